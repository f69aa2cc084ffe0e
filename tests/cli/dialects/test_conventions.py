import os
import shutil
from pathlib import Path

import click
import pytest
from PIL import Image

from octquant_cli.cli.command import command
from octquant_cli.cli.dialects.conventions import translated
from octquant_cli.cli.options import DECLARED, Request

from ...support import listing, pixels, run


def meaning(line):
    options = command.make_context("octquant", line.split()).params
    files, request = translated(options.pop("words"), Request(**options))
    ours = DECLARED.keys() - {"speed", "floyd", "posterize", "nofs"}
    return files, {name: getattr(request, name) for name in ours}


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("-s 2", "--effort high"), ("--speed 3", "--effort normal"), ("-s7", "--effort normal"),
        ("--speed=8", "--effort low"), ("--speed 11", "--effort low"), ("--nofs", ""),
        ("--floyd", "--dither floyd-steinberg"),
        ("--floyd=0", "--dither floyd-steinberg --dither-strength 0"),
        ("--floyd --dither-strength .5", "--dither floyd-steinberg --dither-strength .5"),
        ("--posterize 3", "--bits 5555"), ("--posterize 0", ""),
        ("-Q -80", "--quality 0-80"), ("--quality=80-", "--quality 80-100"),
        ("-", "- -o -"), ("64 -", "-c 64 - -o -"), ("64 a -o b", "-c 64 a -o b"),
        ("-c 8 8 --ext x a b", "-c 8 --ext x a b"), ("256 --in-place -- a", "-c 256 --in-place a"),
        ("-remap p -strip -resize 50%", "--palette p --strip --resize 50%"),
        ("a PNG8:b", "--format png --eight-bits a -o b"), ("png:- gif:-", "--format gif - -o -"),
        ("JPG:a -o Png:b:c", "--format png a -o b:c"),
    ],
)  # fmt: skip
def test_their_words_mean_ours(theirs, ours):
    assert meaning(theirs) == meaning(ours)


@pytest.mark.parametrize(
    "line",
    ["32 a", "32 a b", "--in-place 64", "--in-place a 64", "--in-place 064 a", "--in-place 1999 a",
     "--in-place 32 a", "32 -", "--dry-run -", "a ./PNG8:b", "a C:b", "gif:a b", "a png"],
)  # fmt: skip
def test_names_that_stay_names(line):
    Path("32").touch(), Path("gif:a").touch()
    files, request = meaning(line)
    assert files == [word for word in line.split() if not word.startswith("--")]
    assert request["colors"] is request["output"] is request["format"] is None


@pytest.mark.parametrize(
    "line",
    ["300 a -o b", "8 -c 9 a -o b", "8 --palette bw a -o b", "a PNG32:b", "a jpg:b",
     "a GIF:b --format png"],
)  # fmt: skip
def test_what_cannot_be_meant(line):
    with pytest.raises(click.UsageError):
        meaning(line)


@pytest.mark.parametrize("line", ["64 a", "-f 64 a b"])
def test_a_count_without_a_named_output_says_what_is_missing(line):
    with pytest.raises(click.UsageError, match=r"64 is no file.* --ext"):
        meaning(line)


def test_a_line_for_pngquant(photo, sprite):
    run(
        "--force",
        "--quality=0-80",
        "--speed",
        10,
        "--strip",
        "--ext",
        ".png",
        8,
        "--",
        photo,
        sprite,
    )
    assert [len(set(pixels(name))) for name in listing()] == [8, 8]


def test_a_line_for_imagemagick(photo):
    run(photo, "-resize", "50%", "-strip", "+dither", "-colors", 5, "gif:out.png")
    assert listing() == ["out.png", photo]
    assert (Image.open("out.png").format, Image.open("out.png").size) == ("GIF", (48, 32))


def test_a_lone_dash_is_a_pipe(photo):
    assert run(9, "-", input=Path(photo).read_bytes()).stdout == run("-c9", photo, "-").stdout


def test_ext_names_each_result_after_its_input(photo):
    os.mkdir("a.b")
    inputs = [shutil.copy(photo, name) for name in ("a.b/c.d.PNG", "a.b/e")]
    run("-c", 2, "--ext", "_2.gif", *inputs)
    assert listing("a.b") == ["c.d.PNG", "c.d_2.gif", "e", "e_2.gif"]
    assert Image.open("a.b/e_2.gif").format == "GIF"
