import shlex
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from ..support import refusal, run, tool

SVG = b'<svg xmlns="http://www.w3.org/2000/svg" width="8" height="6"><circle r="5"/></svg>'
PROLOG = b'\xef\xbb\xbf<?xml version="1.0"?>\n<!-- ' + b"A long note. " * 30 + b"-->\n"


def follow_advice(name):
    """Run the suggested command line, with `octquant` standing for the code under test."""
    converter, ours = refusal(name, "out.png").partition("as in: ")[2].split(" | octquant ")
    program, *words = shlex.split(converter)
    converted = subprocess.run([tool(program), *words], capture_output=True, check=True)
    assert run(*shlex.split(ours), input=converted.stdout).stderr == b""


def test_the_advice_for_an_svg_works():
    Path("in.svg").write_bytes(PROLOG + SVG)
    follow_advice("in.svg")
    assert Image.open("out.png").size == (8, 6)


def test_the_advice_for_a_pdf_works():
    Image.new("RGB", (30, 20), "red").save("in.pdf", resolution=150)
    follow_advice("in.pdf")
    assert Image.open("out.png").size == (30, 20)


def video(name):
    drawn = "-f", "lavfi", "-i", "testsrc=s=32x32:r=20:d=0.5"
    subprocess.run([tool("ffmpeg"), "-v", "error", *drawn, name], check=True)


@pytest.mark.parametrize("suffix", ["mp4", "mov", "webm", "mkv", "avi"])
def test_a_video_is_refused_with_the_ffmpeg_line(suffix):
    video(f"in.{suffix}")
    assert refusal(f"in.{suffix}", "out.gif").endswith(
        "ffmpeg -i in.mp4 -vf fps=10 -f image2pipe -c:v ppm - "
        "| octquant --look 75 --fps 10 - -o out.gif"
    )


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (PROLOG + SVG, "is an SVG"),
        (b"<html>" + SVG, "is not a PNG"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "is not a PNG"),
        (b"Set free", "is not a PNG"),
    ],
    ids=["svg", "html", "heic", "text"],
)
def test_a_pipe_gets_the_advice_only_if_it_suits(data, cause):
    assert cause in refusal("-", "out.png", input=data)
