import os

import pytest

from octquant_cli import Options
from octquant_cli.cli import command
from octquant_cli.cli.options import DECLARED
from octquant_cli.cli.values import look_for
from octquant_cli.pipeline.editing import Timing
from octquant_cli.pipeline.settings import Settings

from ..support import record, run


@pytest.fixture
def settings_for(monkeypatch):
    def find(line):
        plans = []
        monkeypatch.setattr(command.Run, "__init__", lambda _, plan, tasks: plans.append(plan))
        monkeypatch.setattr(command.Run, "finish", lambda _: 0)
        run(*line.split())
        return plans[0].settings

    return find


@pytest.mark.parametrize(
    ("options", "look", "method", "dither"),
    [
        ("--look 85", (0, 85), "perceptual", "none"),
        ("--look 70.5-85.25", (70.5, 85.25), "perceptual", "none"),
        ("--look 0", (0, 0), "perceptual", "none"),
        ("--lossy", (0, look_for(20)), "perceptual", "none"),
        ("--lossy=80 -c 9 --dither ordered", (0, look_for(80)), "perceptual", "none"),
        ("--lossy=0 --dither ordered", None, "refined", "ordered"),
    ],
)
def test_a_look_target_implies_the_perceptual_method(settings_for, options, look, method, dither):
    found = settings_for(f"{options} a b")
    assert (found.look, found.options.method, found.options.dither) == (look, method, dither)


@pytest.mark.parametrize(
    ("line", "measures"),
    [("a b", False), ("--dry-run a", True), ("--check a", False), ("--compare c a b", True)],
)
def test_the_look_is_measured_where_it_is_shown(settings_for, line, measures):
    assert settings_for(line).reports_look == measures


def test_resize_auto_is_no_geometry(settings_for):
    found = settings_for("--resize AUTO --max-size 2k a b")
    assert (found.resizes_to_fit, found.options.resize) == (True, None)


def test_check_honours_the_least_saving(photo):
    saved = os.path.getsize(photo) - record(photo, "out.png")["output_bytes"]
    share = 100 * saved // os.path.getsize(photo)
    for amount, status in (saved, 4), (saved + 1, 0), (f"{share}%", 4), (f"{share + 1}%", 0):
        listed = run("--check", "--min-saving", amount, photo, status=status).stdout.decode()
        assert listed == (f"{photo}\n" if status else "")


def test_every_declaration_names_a_field_and_options_that_exist():
    owners = {"options": Options, "timing": Timing, "settings": Settings}
    for option in DECLARED.values():
        assert {other.partition("=")[0] for other in option.contradicts} <= DECLARED.keys()
        if option.to:
            owner, field = option.to.split(".")
            assert field in owners[owner].__annotations__


@pytest.mark.parametrize(
    ("text", "expected"),
    [("2-7.5", (2, 7.5)), ("2-", (2, None)), ("-.5", (0, 0.5)), ("1/4 - 1", (0.25, 1))],
)
def test_either_end_of_a_trim_may_be_open(text, expected):
    assert command.command.make_context("octquant", ["--trim", text]).params["trim"] == expected
