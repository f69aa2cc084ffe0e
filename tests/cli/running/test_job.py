import sys
from pathlib import Path

import pytest

from octquant_cli.cli.running import job


@pytest.fixture
def module(monkeypatch):
    """The name of a module that has not been imported."""
    Path("latecomer.py").write_text("")
    monkeypatch.syspath_prepend(Path.cwd())
    yield "latecomer"
    sys.modules.pop("latecomer", None)


@pytest.mark.filterwarnings("error")  # Which an exception in a thread would raise.
def test_modules_are_imported_meanwhile_and_a_failure_is_left_for_later(module):
    with job._importing_meanwhile([module, "no_such_module"]):
        pass
    assert module in sys.modules


def test_the_work_goes_on_without_a_thread(module, monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(job.Thread, "start", refuse)
    with job._importing_meanwhile([module]):
        assert module not in sys.modules
