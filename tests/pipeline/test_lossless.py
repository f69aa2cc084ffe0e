"""--lossless keeps every pixel, and in place indexed art keeps its indices and its palette."""

import io
import os
import random
import zlib
from itertools import chain
from pathlib import Path

import png
import pytest
from PIL import Image

from octquant_cli import Options, quantize_file
from octquant_cli.picture import Picture
from octquant_cli.pipeline.convert import Conversion
from octquant_cli.pipeline.settings import Settings
from octquant_cli.read.source import Source
from octquant_cli.write import gif

from .. import films
from ..metric import pictures
from ..support import frames, pixels, png_chunks, record, run, write_png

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
    assert run(*line, "--check", "art.png").stdout == b""
    assert run(*line, "--in-place", "art.png").stderr == b""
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
    run("--look", 85, "--in-place", "art.png")
    assert Image.open("art.png").tobytes() == before


def raw(path):
    """Every pixel, with the colours under alpha 0."""
    return Image.open(path).convert("RGBA").tobytes()


@pytest.mark.parametrize("seed", range(8))
def test_lossless_keeps_every_pixel_and_every_hidden_colour(seed):
    chance = random.Random(seed)
    colors = films.distinct_colors(chance.choice([2, 17, 256]), seed)
    colors = [(*color[:3], chance.choice([0, 0, 90, 255, 255])) for color in colors]
    films.noise((48, 48), colors, seed).save("in.png", compress_level=0)
    before = raw("in.png")
    assert record("--lossless", "--in-place", "in.png")["status"] == "written"
    assert (Image.open("in.png").mode, raw("in.png")) == ("P", before)
    once = Path("in.png").read_bytes()
    assert run("--lossless", "--in-place", "in.png").stderr == b""
    assert Path("in.png").read_bytes() == once


def test_lossless_keeps_what_does_not_fit():
    hidden = [(*color[:3], 0) for color in films.distinct_colors(256)]
    films.noise((32, 32), [*hidden, (1, 2, 3)]).save("hidden.png", compress_level=0)
    Image.frombytes("I;16", (64, 64), b"\1\2\3\2" * 2048).save("deep.png", compress_level=0)
    for name in ("hidden.png", "deep.png"):
        before = Path(name).read_bytes()
        assert run("--lossless", "--in-place", name).stderr == b""
        assert Path(name).read_bytes() == before == quantize_file(name, lossless=True).data
    assert b"cannot stand in" in run("--lossless", "deep.png", "out.gif", status=3).stderr


def stills_with_their_own_tables(seed, count=4):
    """Over 256 colours in all. Holes open and close, unless the seed is even."""
    names = [f"{number}.gif" for number in range(count)]
    for number, name in enumerate(names):
        chance, entries = random.Random(seed * 9 + number), 256 if number % 2 else 120
        indices = bytes(chance.choices(range(entries), k=24 * 20))
        image = Image.frombytes("P", (24, 20), indices)
        image.putpalette(chance.randbytes(3 * entries))
        image.paste(0, (number, 2, number + 9, 12))
        image.save(name, optimize=False, **({"transparency": 0} if seed % 2 else {}))
    return names


@pytest.mark.parametrize("seed", range(4))
def test_lossless_gifs_stay_exact_when_joined_retimed_and_cut(seed):
    names = stills_with_their_own_tables(seed)
    film = list(map(pixels, names))
    assert len({*chain(*film)}) > 256
    assert run("--lossless", "--delay", 5, *names, "-o", "film.gif").stderr == b""
    assert frames("film.gif") == [(frame, 50) for frame in film]
    assert films.by_ffmpeg(Path("film.gif").read_bytes(), (24, 20)) == film
    for words, expected in {
        "": [(frame, 50) for frame in film],
        "--delay 9 --loop 2": [(frame, 90) for frame in film],
        "--fps 10": [(film[0], 100), (film[2], 100)],
        "--trim 0.1-": [(film[2], 50), (film[3], 50)],
    }.items():
        assert run("--lossless", *words.split(), "film.gif", "-o", "out.gif").stderr == b""
        assert frames("out.gif") == expected, words
        assert os.path.getsize("out.gif") <= os.path.getsize("film.gif")


@pytest.mark.parametrize("seed", range(12))
def test_tables_for_each_frame_show_any_film_exactly(seed):
    film = films.at_random(seed)
    picture = Picture(film[0].size, lambda: ((frame, 1) for frame in film), len(film))
    data = gif.with_local_tables(picture, pytest.fail)
    assert films.by_ffmpeg(data, film[0].size) == list(map(pixels, film))


def converted(name, **more):
    settings = Settings(Options(method="perceptual"), look=(0, 50), replaces_input=True, **more)
    with open(name, "rb") as file:
        source = Source.read(file, 10**6, pytest.fail)
        return Conversion(source, settings, pytest.fail).finish().data


def test_a_search_can_keep_one_hidden_colour(sprite):
    image = Image.open(sprite)
    image.paste((40, 160, 30, 0), mask=image.getchannel("A").point(lambda alpha: 255 * (not alpha)))
    image.save(sprite)
    result = Image.open(io.BytesIO(converted(sprite, keeps_hidden_color=True))).convert("RGBA")
    assert {color for _, color in result.getcolors() if not color[3]} == {(40, 160, 30, 0)}


def test_any_paletted_png_can_keep_its_palette():
    before = write(64)
    after = converted("art.png", keeps_palette=True)
    assert len(after) < len(before)
    assert indices_and_palette(after) == indices_and_palette(before)


@pytest.mark.parametrize("lossless", [False, True])
@pytest.mark.parametrize(("colors", "depth"), [(2, 8), (3, 4), (3, 2), (13, 4), (64, 8)])
def test_a_paletted_png_can_keep_its_depth(colors, depth, lossless):
    before = write(colors, bitdepth=depth)
    after = converted("art.png", keeps_palette=True, keeps_depth=True, lossless=lossless)
    assert png.Reader(bytes=after).read()[3]["bitdepth"] == depth
    assert indices_and_palette(after) == indices_and_palette(before)
