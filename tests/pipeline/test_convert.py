"""Targets, size limits and palettes, and what becomes of a rejected result."""

import os
import random
import struct
import zlib
from math import log10
from pathlib import Path
from statistics import fmean

import pytest
from PIL import Image

from ..support import image_of, listing, pixels, record, refusal, run, squared_distance, write_png


@pytest.mark.parametrize("target", [20, 50, 65])
def test_quality_is_reached_with_the_fewest_colours(photo, target):
    found = record("--quality", target, photo, "out.png")
    assert (
        record("-c", found["colors"] - 1, photo, "less.png")["quality"] < target <= found["quality"]
    )


@pytest.mark.parametrize("options", ["--dither ordered", "--method classic", "--format gif"])
def test_quality_is_that_of_the_final_file(photo, options):
    found = record("--quality", "30-30", *options.split(), photo, "out")
    assert (found["status"], found["quality"] >= 30, found["colors"] < 256) == (
        "written",
        True,
        True,
    )


@pytest.mark.parametrize(
    ("change", "options"),
    [("--background white", ""), ("--background white", "--format gif"), ("--colorspace gray", "")],
)
def test_quality_does_not_count_a_change_that_was_asked_for(sprite, change, options):
    found = record("--quality", "50-50", *change.split(), *options.split(), sprite, "out")
    image = Image.open(sprite)
    if "gray" in change:
        asked = image.convert("LA")
    else:
        asked = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
    mean = fmean(map(squared_distance, pixels(asked), pixels("out")))
    assert found["status"] == "written"
    assert 32.6 < 10 * log10(3 * 255**2 / mean) < 38  # Quality 50 is 32.7 dB.


def test_an_input_that_fits_the_size_is_not_made_worse():
    palette = random.Random(0).randbytes(768)
    # Filtered by the row above, which octquant does not try, it packs far better.
    rows = b"\0" + bytes(256) + (b"\2" + bytes(range(256))) * 199
    header = struct.pack(">IIBBBBB", 256, 200, 8, 3, 0, 0, 0)
    chunks = (b"IHDR", header), (b"PLTE", palette), (b"IDAT", zlib.compress(rows)), (b"IEND", b"")
    write_png("in.png", chunks)
    before = Path("in.png").read_bytes()
    assert record("--strict", "--max-size", "5k", "--in-place", "in.png")["status"] == "kept"
    assert Path("in.png").read_bytes() == before
    assert record("-c", 9, "--max-size", "5k", "in.png", "out.png")["colors"] <= 9


def test_quality_100_is_lossless_where_the_picture_fits(photo):
    run("-c", 40, photo, "few.png")
    assert record("--quality", "100-100", "few.png", "out.png")["colors"] == 40


@pytest.mark.parametrize(("size", "limit"), [("600", 600), ("1.5k", 1500), ("0.003M", 3000)])
@pytest.mark.parametrize("output", ["out.png", "out.gif"])
def test_the_size_fits_and_is_nearly_used(photo, size, limit, output):
    found = record("--max-size", size, photo, output)
    one_more = record("-c", found["colors"] + 1, photo, f"more{output}")
    assert os.path.getsize(output) <= limit
    assert os.path.getsize(output) >= 0.9 * limit or one_more["output_bytes"] > limit


def test_a_rejected_result_gives_way_to_the_input(photo):
    result = run("-c", 2, "--quality", "90-95", photo, "out.png")
    assert Path("out.png").read_bytes() == Path(photo).read_bytes()
    assert b"warning: photo.png: the result has quality" in result.stderr
    found = record("-c", 2, "--quality", "90-95", "-", "out.png", input=Path(photo).read_bytes())
    assert (found["status"], found["output_bytes"], found["quality"]) == (
        "kept",
        found["input_bytes"],
        100,
    )


def test_an_output_never_grows():
    Image.new("1", (8, 8)).save("in.png")
    before = os.stat("in.png")
    assert record("--skip-if-larger", "--in-place", "in.png")["status"] == "kept"
    assert os.stat("in.png").st_ino == before.st_ino


@pytest.mark.parametrize(
    "arguments",
    ["--strict -c 2 --quality 90-95 out.png", "-c 2 --quality 90-95 out.gif",
     "--max-size 20 out.png",
     "--max-size 900 --quality 90-95 out.png"],
)  # fmt: skip
def test_status_3_and_nothing_written_when_the_input_cannot_stand_in(photo, arguments):
    assert "nothing was written" in refusal(photo, *arguments.split(), status=3)
    assert listing() == [photo]


def test_a_rejection_says_why_the_input_cannot_stand_in(photo):
    Image.open(photo).save("really-jpeg.png", "JPEG")
    line = refusal("-c", 2, "--quality", "70-90", "--out-dir", "out", "really-jpeg.png", status=3)
    assert "cannot stand in, being JPEG" in line


@pytest.mark.parametrize("bits", ["5551", "4444", "333"])
def test_a_saved_palette_gives_the_pixels_of_the_shared_run(sprite, photo, bits):
    shared = "-c", 12, "--shared-palette", "--save-palette", "p.png"
    run(*shared, "--bits", bits, "--out-dir", "first", sprite, photo)
    lines = [("--bits", bits), *[("--alpha-threshold", 128)] * (bits == "5551")]
    for line in lines:
        assert run("--palette", "p.png", *line, "--out-dir", "again", sprite, photo).stderr == b""
        for name in (sprite, photo):
            assert Path("again", name).read_bytes() == Path("first", name).read_bytes()


def test_a_palette_off_the_grid_is_refused(photo):
    assert "#010203" in refusal("--palette", "000,010203", "--bits", 5, photo, "o.png", status=2)


def test_a_palette_without_soft_entries_takes_a_threshold_and_a_matte():
    image_of([(0, 0, 0, 39), (0, 0, 0, 40), (0, 0, 0, 255)]).save("soft.png")
    line = "--alpha-threshold", 40, "--matte", "white", "soft.png", "out.png"
    assert run("--palette", "black,white,red", *line).stderr == b""
    assert pixels("out.png") == [(0, 0, 0, 0), (255, 255, 255, 255), (0, 0, 0, 255)]
    assert b"keeps its alpha" in run("--palette", "black,00000080", *line).stderr


def test_a_named_palette_that_doubles_its_bits_warns(sprite, photo):
    assert b"--background" in run("--palette", "gray16", sprite, "out.png").stderr
    for line in ("gray16", photo), ("web", sprite), ("gray16", "--background", "red", sprite):
        assert run("--palette", *line, "-o", "out.png").stderr == b""
