import json
import sys
from pathlib import Path

import pytest

from octquant_cli.cli.running import job

from ...support import refusal, run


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


def lfs_pointer(name, line_end="\n"):
    lines = "version https://git-lfs.github.com/spec/v1", f"oid sha256:{'5' * 64}", "size 99", ""
    Path(name).write_bytes(content := line_end.join(lines).encode())
    return content


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "arguments",
    ["--in-place a.png", "--check a.png", "-f --ext .png a.png", "--out-dir out .", "--dry-run .",
     "--shared-palette --in-place a.png photo.png", "--shared-palette -j 2 --out-dir out ."],
)  # fmt: skip
def test_a_git_lfs_pointer_is_skipped_in_place_and_in_a_folder(arguments, line_end, photo):
    content = lfs_pointer("a.png", line_end)
    done = run("--json", *arguments.split())
    assert b"warning" in done.stderr
    assert b"a.png: is a Git LFS pointer" in done.stderr
    first, *others = (json.loads(line)["status"] for line in done.stdout.splitlines())
    assert (first, set(others) - {"written", "measured"}) == ("skipped", set())
    assert (Path("a.png").read_bytes(), Path("out/a.png").exists()) == (content, False)


@pytest.mark.parametrize(
    "arguments", ["a.png b.png", "--out-dir out a.png", "--palette a.png photo.png b.png"]
)
def test_a_git_lfs_pointer_that_is_named_fails(arguments, photo):
    lfs_pointer("a.png")
    assert "a.png: is a Git LFS pointer" in refusal(*arguments.split())
