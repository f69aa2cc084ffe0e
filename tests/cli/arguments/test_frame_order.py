import os
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.cli.arguments.frame_order import misplaced_by_a_glob

from ...support import frames
from ..in_process import run


def draw(*names):
    for number, name in enumerate(names):
        Image.new("L", (8, 8), 64 * number).save(name)


def levels(path):
    return [shown[0][0] for shown, _ in frames(path)]


@pytest.mark.parametrize("output", ["-o frames/o.gif", "frames/o.gif"])
def test_a_folder_plays_stills_of_any_format_in_natural_order(output):
    os.mkdir("frames")
    draw("frames/shot1.bmp", "frames/shot2.png", "frames/shot10.JPG", "frames/shot011.tif")
    Path("frames/notes.txt").touch()
    for _ in range(2):
        assert run("--fps", 10, "frames", *output.split()) == ("", "")
        assert levels("frames/o.gif") == [0, 64, 128, 192]


def test_names_keep_their_order_with_a_warning():
    draw("s1.png", "s10.png", "s2.png")
    warning = run("--delay", 10, "s1.png", "s10.png", "s2.png", "-o", "o.gif")[1]
    assert "s10.png plays before s2.png" in warning
    assert levels("o.gif") == [0, 64, 128]


@pytest.mark.parametrize("names", ["1 2 10", "10 9 8", "1 2 3 2", "a10 b2", "9 10 9"])
def test_an_order_that_no_glob_leaves_gives_no_warning(names):
    assert misplaced_by_a_glob([f"{name}.png" for name in names.split()]) is None
