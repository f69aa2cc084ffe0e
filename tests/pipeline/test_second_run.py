"""When the output replaces its input, a second run with the same options changes nothing."""

import os
import random
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from ..samples import drawing
from ..support import png_chunks, record, run, tool

# One of each line, or none.
CHOICES = (
    ("-c 5", "-c 16", "-c 64", "--quality 60", "--quality 20-85", "-c 40 --quality 90",
     "--max-size 1500", "--quality 80 --max-size 1800", "--palette web", "--palette bw",
     "--shared-palette -c 30", "--bits 555 --quality 75", "--bits 4444 -c 20",
     "-c 9 --keep-color 808080", "--keep-color ff00ff00 --quality 50", "--look 70",
     "--look 40-60.5 --min-saving 5%", "--look 60 --max-size 900", "--look 50 --bits 555",
     "--lossy=120"),
    ("--colorspace gray", "--colorspace oklab", "--colorspace yuv"),
    ("--dither floyd-steinberg", "--dither ordered"),
    ("--background white", "--resize 30x30", "--effort low", "--tree-depth 4"),
    ("--strip",),
    ("--skip-if-larger",),
)  # fmt: skip


def draw_inputs():
    photo = drawing.landscape(48, 32)
    photo.save("photo.png", dpi=(90, 90))
    photo.save("still.gif")
    drawing.sprite(32).save("sprite.png")
    first, *rest = drawing.film(4, photo)
    for name in ("film.png", "film.gif"):
        first.save(name, save_all=True, append_images=rest, duration=50)
    return sorted(os.listdir())


def state(names):
    return {name: (Path(name).read_bytes(), os.stat(name).st_mtime_ns) for name in names}


@pytest.mark.parametrize("seed", range(35))
def test_with_any_options(seed):
    chance, names = random.Random(seed), draw_inputs()
    first, *others = CHOICES
    chosen = [
        first[seed % len(first)],
        *(chance.choice(c) for c in others if chance.random() < 0.4),
    ]
    if chance.random() < 0.4:
        chosen = [words for words in chosen if not words.startswith(("--dither", "--colorspace"))]
        chosen.append("--method perceptual")
    if chosen[0].startswith("--lo"):  # The search chooses the dither and the colour space.
        chosen = [
            words
            for words in chosen
            if not words.endswith(("steinberg", "ordered", "oklab", "yuv"))
        ]
    if "--shared-palette" in chosen[0]:  # One palette needs one format, and no input left out.
        names, chosen = [n for n in names if "png" in n], [w for w in chosen if "skip" not in w]
    arguments = *" ".join(chosen).split(), "-j1", "--in-place", *names
    status = run(*arguments, status=None).returncode
    once = state(names)
    again = run(*arguments, status=status)
    assert [name for name, found in state(names).items() if found != once[name]] == [], chosen
    assert status or all(b" asks" in line for line in again.stderr.splitlines()), chosen


@pytest.mark.parametrize("more", ["-c 256", "-c 7", "-p", "--dither ordered"])
@pytest.mark.parametrize("bits", ["565", "332", "211", "7724"])
def test_gray_on_a_grid_with_few_true_grays(bits, more):
    names = draw_inputs()
    arguments = "--colorspace", "gray", "--bits", bits, *more.split(), "-j1", "--in-place", *names
    run(*arguments)
    once = state(names)
    run(*arguments)
    assert [name for name, found in state(names).items() if found != once[name]] == []


def test_under_its_own_name_too(photo):
    run("--quality", 60, photo, photo)
    once = state([photo])
    assert record("--quality", 60, photo, f"./{photo}")["status"] == "written"
    assert state([photo]) == once


@pytest.mark.parametrize("name", ["out.png", "out.gif"])
def test_the_mark_skips_only_the_search_and_only_in_place(photo, name):
    colors = record("--quality", 60, "--strip", photo, name)["colors"]
    subprocess.run([tool("pngcheck" if "png" in name else "gifsicle"), name], check=True)
    assert record("--quality", 60, name, f"copy-{name}")["colors"] < colors
    assert record("--quality", 80, "--in-place", name)["colors"] == colors
    assert record("--strip", "--in-place", name)["colors"] == colors
    assert record("--quality", 60, "-c", colors - 1, "--in-place", name)["colors"] == colors - 1
    assert record("--quality", 59, "--in-place", name)["colors"] < colors - 1


def test_the_mark_is_private_unsafe_to_copy_and_only_on_what_lost_something(photo):
    def marks(*arguments):
        run(*arguments, "out.png")
        return [
            (k, data)
            for k, data in png_chunks("out.png")
            if k not in (b"IHDR", b"PLTE", b"IDAT", b"IEND")
        ]

    ((kind, data),) = marks("--quality", "10-60", photo)
    assert ([chr(letter).islower() for letter in kind], data) == ([True, True, False, False], b"<")
    os.rename("out.png", "marked.png")
    assert marks("marked.png") == marks("--quality", 100, "marked.png") == []


def test_an_input_below_the_minimum_still_warns(photo):
    for _ in range(2):
        assert b"warning" in run("-c", 2, "--quality", "80-90", "--in-place", photo).stderr


def test_a_larger_result_is_worth_a_warning_only_elsewhere():
    Image.new("1", (8, 8)).save("in.png")
    assert run("--skip-if-larger", "--in-place", "in.png").stderr == b""
    assert b"warning" in run("--skip-if-larger", "in.png", "out.png").stderr
