"""--max-size with --resize auto."""

import os
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.pipeline.dimensions import largest_within

from ..films import apng
from ..metric import pictures
from ..metric.pictures import saved
from ..support import record, run

AUTO = "--resize", "auto", "--max-size"


@pytest.fixture
def large():
    return saved(pictures.filmed(1, (150, 100))[0])


@pytest.mark.parametrize("options", ["", "-p", "--format gif", "--look 60", "--quality 70"])
def test_a_photo_fills_the_budget_and_keeps_its_shape_and_enough_colors(large, options):
    found = record(*options.split(), *AUTO, 1800, large, "out")
    assert 0.7 * 1800 <= os.path.getsize("out") <= 1800
    assert found["width"] < 150
    assert found["height"] == pytest.approx(found["width"] / 1.5, abs=1)
    if "--look" in options:
        assert found["look"] >= 60
    elif "--quality" in options:
        assert found["quality"] >= 70
    else:
        assert found["colors"] >= 24


@pytest.mark.parametrize("output", ["out.gif", "out.png"])
def test_an_animation(output):
    apng(pictures.filmed(4, (90, 60)))
    found = record(*AUTO, 4000, "film.png", output)
    assert 0.7 * 4000 <= os.path.getsize(output) <= 4000
    assert (Image.open(output).n_frames, found["colors"] >= 24) == (4, True)


def test_it_never_enlarges(photo):
    record(*AUTO, "1M", photo, "out.png")
    record(photo, "plain.png")
    assert Path("out.png").read_bytes() == Path("plain.png").read_bytes()


def test_a_large_picture_that_packs_well_keeps_its_size():
    image = Image.new("RGB", (900, 600), "white")
    image.paste("red", (100, 100, 500, 300))
    assert record(*AUTO, 2000, saved(image), "out.png")["width"] == 900


def test_it_is_the_hint_unless_it_was_given(photo):
    assert "--resize auto" in run("--max-size", 60, photo, "out.png", status=3).stderr.decode()
    assert "--resize auto" not in run(*AUTO, 60, photo, "out.png", status=3).stderr.decode()
    assert "--max-size" in run("--resize", "auto", photo, "out.png", status=2).stderr.decode()


@pytest.mark.parametrize("exponent", [0.5, 0.75, 1])
@pytest.mark.parametrize("limit", [2_000, 20_000, 200_000])
def test_the_search_on_a_power_law(limit, exponent):
    def bytes_at(size):
        return 800 + round(1e6 * (size[0] * size[1] / 12e6) ** exponent)

    assert 0.7 * limit <= bytes_at(largest_within(limit, (4000, 3000), bytes_at)) <= limit


def test_a_drawing_that_meets_its_target_at_full_size_is_never_shrunk():
    """Resizing blends its few colours, so every smaller size but the tiniest takes more bytes."""
    tile = pictures.screenshot().quantize(12).convert("RGB")
    image = Image.new("RGB", (1280, 400))
    for corner in ((x, y) for x in range(0, 1280, 320) for y in (0, 200)):
        image.paste(tile, corner)
    limit = record("--look", 85, saved(image), "free.png")["output_bytes"]
    assert limit < 1280 * 400 / 40
    record("--look", 85, *AUTO, limit, "in.png", "out.png")
    assert Path("out.png").read_bytes() == Path("free.png").read_bytes()


@pytest.mark.parametrize("options", ["--look 85 --resize auto", "--resize auto", "--look 85"])
def test_in_place_a_file_that_fits_is_neither_shrunk_nor_spoiled(options):
    """PNG's filters pack this gradient into fewer bytes than a palette alone takes."""
    ramp = bytes(value for y in range(32) for x in range(32) for value in (4 * x, 4 * y, 99))
    Image.frombytes("RGB", (32, 32), ramp).save("in.png", optimize=True)
    before = Path("in.png").read_bytes()
    assert run(*options.split(), "--max-size", 500, "--in-place", "in.png").stderr == b""
    assert Path("in.png").read_bytes() == before
