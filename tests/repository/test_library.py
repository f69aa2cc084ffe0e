import inspect
import pydoc
import subprocess
import sys
from pathlib import Path

import pytest

import octquant_cli
from octquant_cli import OctquantError
from octquant_cli.repository.config import LISTS, Choices

from .project import changed_by, contents, put, screenshot, shrink_records


def test_the_records_are_those_of_the_json(capfd):
    put("a.png", "old/b.png", "tests/c.png", data=screenshot())
    put("d.png", data="damaged")
    put(".octquant.toml", data='exclude = ["old/", "nothing"]\nlook = 0.5')
    records = octquant_cli.shrink(".", dry_run=True, look=(50, 60), jobs=1)
    assert capfd.readouterr() == ("", "")
    lines = shrink_records(".", "--dry-run", "--look", "50-60", status=1).values()
    assert [record.status for record in records] == ["measured", "failed", "skipped", "skipped"]
    for record, line in zip(records, lines, strict=True):
        palette = line.pop("palette")
        assert {key: getattr(record, key) for key in line} == line
        assert palette == (record.palette and [f"#{bytes(c[:3]).hex()}" for c in record.palette])


def test_it_writes_and_the_command_undoes():
    put("a.png", "b.png", data=screenshot())
    before = contents()
    assert octquant_cli.shrink([]) == []
    overrides = [{"paths": ["a.png"], "look": 91}]
    octquant_cli.shrink([Path()], exclude=["b.png"], overrides=overrides)
    assert b"ocLK" + bytes([91]) in contents()["a.png"]
    assert changed_by("--undo") == {"a.png"}
    assert contents() == before


@pytest.mark.parametrize("keywords", [{"look": 101}, {"exclude": "a"}, {"colors": 0}, {"jobs": 0}])
def test_a_wrong_keyword_raises(keywords):
    with pytest.raises(OctquantError, match=next(iter(keywords))):
        octquant_cli.shrink(".", **keywords)


def test_a_script_without_a_guard_may_use_several_cores():
    put("a.png")
    put("b.png", data=screenshot())
    put("build.py", data="import octquant_cli as o; print(*(r.status for r in o.shrink(jobs=2)))")
    result = subprocess.run([sys.executable, "build.py"], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("written written\n", "")


def test_every_key_is_a_keyword_and_help_shows_the_api():
    assert {*Choices._fields, *LISTS} <= inspect.signature(octquant_cli.shrink).parameters.keys()
    assert set(octquant_cli.__all__) <= set(dir(octquant_cli))
    shown = pydoc.render_doc(octquant_cli, renderer=pydoc.plaintext)
    assert all(f"{name}(" in shown for name in octquant_cli.__all__)
