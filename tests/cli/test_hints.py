"""Each refusal gives a line to type, and that line works."""

import os
import re
import shlex
from pathlib import Path

import pytest
from PIL import Image

from ..support import in_shell, run, words_of


@pytest.fixture(autouse=True)
def pictures(in_scratch_folder):
    os.mkdir("my shots")
    for number, name in enumerate(["a.png", "b.png", "c d.png", "-e.png", "my shots/f.JPG"]):
        Image.new("RGB", (4, 4), (50 * number, 0, 0)).save(name)


def suggestions(said):
    lines = re.findall(r"(?:^  |try: |as in: )(octquant [^\r\n]*)", said.decode(), re.MULTILINE)
    return [line for line in lines if "[OPTIONS]" not in line]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("-c 9 a.png", ["-c 9 a.png a-small.png", "--in-place -c 9 a.png"]),
        ("--strip -- -e.png", ["--strip -- -e.png -e-small.png", "--in-place --strip -- -e.png"]),
        ("'my shots/f.JPG'", ["'my shots/f.JPG' 'my shots/f-small.png'"]),
        (".", ["shrink .", "--out-dir out ."]),
        ("a.png b.png 'c d.png'",
         ["--out-dir out a.png b.png 'c d.png'", "--in-place a.png b.png 'c d.png'"]),
        ("a.png b.png o.gif", ["--fps 10 a.png b.png -o o.gif", "--out-dir out a.png b.png"]),
        ("-o o.gif a.png b.png", ["--out-dir out a.png b.png", "--fps 10 a.png b.png -o o.gif"]),
        ("--fps 5 a.png b.png", ["--fps 5 a.png b.png -o out.gif"]),
        ("--out-dir out 'my shots'", ["--out-dir out 'my shots'/*.JPG"]),
        ("-q 80 a.png o.png", ["--quality 80 a.png o.png"]),
        ("a.png -q 60-80 -o o.png", ["a.png --quality 60-80 -o o.png"]),
        ("--dither a.png o.png", ["--dither floyd-steinberg a.png o.png"]),
        ("a.png o.png --dither", ["a.png o.png --dither floyd-steinberg"]),
        ("--loop --fps 9 a.png b.png -o o.gif", ["--loop 0 --fps 9 a.png b.png -o o.gif"]),
    ],
)  # fmt: skip
def test_a_refusal_suggests_lines_that_run(words, expected):
    suggested = suggestions(run(*shlex.split(words), status=None).stderr)
    if os.name == "nt":
        expected = [line.replace("'/*.JPG", "\\*.JPG'").replace("'", '"') for line in expected]
        expected = [re.sub(r"-e\S+", r'"\g<0>"', line) for line in expected]
    assert suggested == [f"octquant {line}" for line in expected]
    for line in suggested:
        result = in_shell(line) if os.name == "nt" else run(*words_of(line))
        assert (result.returncode, result.stderr) == (0, b"")


@pytest.mark.parametrize("words", ["o.png", "-c 9 -o o.png", "-c 9"])
def test_a_picture_piped_in_without_a_dash(words):
    (line,) = suggestions(in_shell(f"cat a.png | octquant {words}").stderr)
    assert in_shell(f"cat a.png | {line}{'' if 'o.png' in words else ' > o.png'}").returncode == 0
    assert Image.open("o.png").mode == "P"


def test_a_suggested_output_is_no_existing_file():
    Path("a-small.png").touch()
    assert suggestions(in_shell("octquant a.png").stderr)[0] == "octquant a.png a-small2.png"


def test_quiet_before_a_count_of_colours_is_no_slip():
    assert in_shell("octquant -q 80 a.png -o o.png").returncode == 0
