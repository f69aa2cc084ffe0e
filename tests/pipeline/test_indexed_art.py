"""Under --look in place, indexed art keeps its indices and its palette."""

import zlib
from pathlib import Path

import png
import pytest
from PIL import Image

from ..cli.in_process import record, run
from ..metric import pictures
from ..support import pixels, png_chunks, write_png

WIDTH, HEIGHT = 61, 45


def write(colors, extra=(), soft=False, interlace=False, bitdepth=8):
    """Stored without compression. Its entries lie so close that any search would merge some."""
    palette = [(100 + n % 8, 90 + n // 8, 80, 255) for n in range(colors)][::-1]
    if soft:
        palette = [(9, 8, 7, 0), (*palette[1][:3], 128), *palette[2:]]
    palette += [palette[-1] if each == "repeated" else (1, 2, 3, 255) for each in extra]
    used = colors + extra.count("repeated")
    rows = [[(x // 2 + y * 7 + x * y // 9) % used for x in range(WIDTH)] for y in range(HEIGHT)]
    settings = {"bitdepth": bitdepth, "interlace": interlace, "compression": 0}
    with open("art.png", "wb") as file:
        png.Writer(WIDTH, HEIGHT, palette=palette, **settings).write(file, rows)
    return Path("art.png").read_bytes()


def indices_and_palette(data):
    *_, rows, info = png.Reader(bytes=data).read()
    return list(map(list, rows)), [(*entry, 255)[:4] for entry in info["palette"]]


ART = {
    "two colours": {"colors": 2, "bitdepth": 1},
    "three in eight bits": {"colors": 3},
    "sixteen": {"colors": 16, "bitdepth": 4},
    "unused": {"colors": 40, "extra": ("unused",) * 3},
    "repeated": {"colors": 40, "extra": ("repeated",)},
    "few used of many": {"colors": 3, "extra": ("unused",) * 253},
    "transparent": {"colors": 12, "soft": True},
}


@pytest.mark.parametrize(("more", "interlace"), [("", False), ("--strip", True)])
@pytest.mark.parametrize("kind", ART)
def test_it_is_only_packed_better(kind, more, interlace):
    before = write(**ART[kind], interlace=interlace)
    line = "--look", 60, *more.split()
    run(*line, "--check", "art.png", status=4)
    found = record(*line, "--in-place", "art.png")
    after = Path("art.png").read_bytes()
    assert indices_and_palette(after) == indices_and_palette(before)
    assert found["output_bytes"] == len(after) < len(before)
    assert (found["status"], found["look"], found["mean_error_per_pixel"]) == ("written", 100, 0)
    assert run(*line, "--check", "art.png") == run(*line, "--in-place", "art.png") == ("", "")
    assert Path("art.png").read_bytes() == after


def test_any_other_paletted_png_may_be_reduced_but_not_by_p_alone():
    before = write(17)
    assert record("-p", "--in-place", "art.png")["status"] == "kept"
    assert Path("art.png").read_bytes() == before
    assert record("--look", 60, "--in-place", "art.png")["colors"] < 17


def test_a_copy_of_it_may_be_reduced():
    write(16)
    assert record("--look", 60, "art.png", "out.png")["colors"] < 16


def test_fewer_colors_are_given_when_asked_for():
    write(16)
    record("--look", 99, "-c", 4, "--in-place", "art.png")
    assert len(set(pixels("art.png"))) <= 4


@pytest.mark.parametrize("strip", [False, True])
def test_metadata_goes_only_under_strip(strip):
    write(9)
    header, *rest = png_chunks("art.png")
    write_png("art.png", [header, text := (b"tEXt", b"Author\0Ada"), *rest])
    record("--look", 85, *["--strip"] * strip, "--in-place", "art.png")
    assert (text in png_chunks("art.png")) != strip


def test_a_picture_that_exif_turns_still_shows_the_same():
    (exif := Image.Exif())[274] = 6
    pictures.photo((40, 30)).quantize(8).save("art.png", exif=exif, compress_level=0)
    before = Path("art.png").read_bytes()
    assert record("--look", 60, "--in-place", "art.png")["status"] == "kept"
    assert Path("art.png").read_bytes() == before


def test_min_saving_applies():
    before = write(16)
    assert record("--look", 85, "--min-saving", "1M", "--in-place", "art.png")["status"] == "kept"
    assert Path("art.png").read_bytes() == before


def test_an_index_beyond_the_palette_loses_nothing():
    header = bytes([0, 0, 0, 200, 0, 0, 0, 1, 8, 3, 0, 0, 0])
    data = zlib.compress(b"\0" + bytes([0, 1, 1, 7] * 50), 0)
    write_png("art.png", [(b"IHDR", header), (b"PLTE", b"abcxyz"), (b"IDAT", data), (b"IEND", b"")])
    before = Image.open("art.png").tobytes()
    run("--look", 85, "--in-place", "art.png", status=None)
    assert Image.open("art.png").tobytes() == before
