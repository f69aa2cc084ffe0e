"""What both forms of the report say, and which files they may replace."""

import time
from pathlib import Path

import pytest

from octquant_cli.errors import OctquantError
from octquant_cli.repository.reasons import Reason
from octquant_cli.repository.report import check

from .runs import failure, left, result, write

in_both_forms = pytest.mark.parametrize("path", ["r.html", "r.md"])
FINISHED = left("done.png", Reason.FINISHED, original_bytes=6000)


@in_both_forms
def test_it_says_what_was_run_and_what_came_of_it(path):
    entries = [result("a.png"), left("b.png", evidence="read by c.py:41"), failure("d.png")]
    text, _ = write(path, entries, unhandled={"JPEG": 3, "SVG": 0})
    assert "4.0 kB → 1.0 kB, 75% saved. 1 failed, 1 left alone." in text
    for part in "1 file shrunk", "shop", "abc1234", "look 70-85", "c.py:41", "d.png: is damaged":
        assert part in text
    assert time.strftime("%Y-") in text
    assert ": 3 JPEG." in text


@in_both_forms
def test_warnings_come_first_then_shortfalls_then_the_worst_spot(path):
    entries = [
        result("4.png", spot=0.2),
        result("3.png", spot=0.9),
        result("2.png", spot=0.1, look=49.9)._replace(target=50),
        result("1.png", spot=0.0, warnings=("1.png: lost its signature",)),
    ]
    text, _ = write(path, entries)
    assert sorted("1234", key=lambda name: text.rindex(f"{name}.png")) == list("1234")
    assert "lost its signature" in text
    assert text.count("short of") == text.count("49.9 is short of 50") == 1


@in_both_forms
def test_since_a_revision_a_finished_file_counts_with_the_saving_in_its_mark(path):
    text, _ = write(path, [FINISHED], since="main", is_dry=True)
    assert "1 file shrunk on this branch" in text
    assert "6.0 kB → 500 B, 92% saved." in text
    assert "left alone" not in text.lower()
    text, _ = write(path, [FINISHED, result("a.png", status="measured")], since="x", is_dry=True)
    assert "1 file would be shrunk; 1 file shrunk on this branch" in text
    assert "10.0 kB → 1.5 kB, 85% saved." in text
    assert "0 files shrunk" in write(path, [FINISHED])[0]


@in_both_forms
@pytest.mark.parametrize("is_dry", [False, True])
def test_a_run_without_results_keeps_the_report_of_a_real_run(path, is_dry):
    first, _ = write(path, [result("a.png")])
    text, warning = write(path, [FINISHED], is_dry=is_dry)
    assert text == first
    assert warning.startswith(f"{path}: was kept")
    text, warning = write(path, [result("other.png")])
    assert ("other.png" in text, warning) == (True, None)


@in_both_forms
def test_the_report_of_a_dry_run_is_always_replaced(path):
    write(path, [result("a.png", status="measured")], is_dry=True)
    text, warning = write(path, [FINISHED], is_dry=True)
    assert ("0 files would be shrunk" in text, warning) == (True, None)


@in_both_forms
def test_only_an_earlier_report_or_an_empty_file_is_replaced(path):
    released = '<!DOCTYPE html>\n<html lang="en">\n<title>octquant shrink: 2 files shrunk</title>'
    for text in "", released:
        Path(path).write_text(text)
        assert "a.png" in write(path, [result("a.png")])[0]
    Path(path).write_text(
        "<title>octquant shrink: a guide</title>\noctquant shrink: 2 files shrunk"
    )
    with pytest.raises(OctquantError, match="not an earlier report"):
        check(path)


@pytest.mark.parametrize(("path", "cause"), [("r.txt", ".html or .md"), ("no/r.md", "folder")])
def test_a_bad_name_is_refused(path, cause):
    with pytest.raises(OctquantError, match=cause):
        check(path)
