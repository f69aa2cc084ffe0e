import io
import os
import weakref
from contextlib import nullcontext
from pathlib import Path

import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from octquant_cli.read.source import Source

from .. import support
from ..support import CLEAR, frames, listing, pixels, record, refusal, run

RED, BLUE = (255, 0, 0, 255), (0, 0, 255, 255)


@pytest.fixture
def stills():
    """Of three formats and modes, and not in the order of their names."""
    Image.new("RGB", (2, 1), "red").save("c.bmp")
    Image.new("RGBA", (2, 1)).save("a.png")
    Image.new("RGB", (2, 1), "blue").save("b.gif")
    return "c.bmp", "a.png", "b.gif"


@pytest.mark.parametrize(
    ("output", "loop", "stored"),
    [("o.gif", "", 0), ("o.png", "", 0), ("o.gif", "--loop 3", 2), ("o.png", "--loop 3", 3),
     ("o.gif", "--loop 1", None)],
)  # fmt: skip
def test_stills_are_joined_in_the_order_given(stills, output, loop, stored):
    """A GIF stores the repeats, and a PNG the plays."""
    found = record("--fps", 12.5, *loop.split(), *stills, "-o", output)
    assert frames(output) == [([color] * 2, 80) for color in (RED, CLEAR, BLUE)]
    assert Image.open(output).info.get("loop") == stored
    assert (found["frames"], found["input_bytes"]) == (3, sum(map(os.path.getsize, stills)))


def test_a_frame_may_come_through_a_pipe_and_all_are_resized(stills):
    words = "--fps", "1/3", "--resize", "50%", "-", "b.gif", "-o", "o.png"
    support.run(*words, input=Path("c.bmp").read_bytes())
    assert frames("o.png") == [([RED], 3000), ([BLUE], 3000)]


def test_a_folder_gives_the_frames_without_the_earlier_result(stills):
    assert [record("--fps", 9, ".", "-o", "all.gif")["frames"] for _ in range(2)] == [3, 3]


def test_one_still_stays_one(stills):
    run("--fps", 9, "b.gif", "-o", "o.png")
    assert (pixels("o.png"), Image.open("o.png").n_frames) == ([BLUE] * 2, 1)


def test_frames_are_no_nine_patches_whatever_their_names(photo):
    os.rename(photo, "frame.9.png")
    result = run("--fps", 9, "--resize", 9, *["frame.9.png"] * 2, "-o", "o.gif")
    assert result.stdout + result.stderr == b""


def test_each_frames_own_gamma_is_applied():
    linear = PngInfo()
    linear.add(b"gAMA", (100_000).to_bytes(4))
    Image.new("RGB", (1, 1), (55, 0, 0)).save("linear.png", pnginfo=linear)
    Image.new("RGB", (1, 1), (55, 0, 0)).save("plain.png")
    run("--fps", 9, "plain.png", "linear.png", "-o", "o.png")
    assert [shown[0][0] for shown, _ in frames("o.png")] == [55, pytest.approx(128, abs=1)]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("tall.png", "is 1x2, but the first frame is 2x1"), ("missing", "No such file"),
     ("cut.png", "is a damaged"), ("film.gif", "is an animation")],
)  # fmt: skip
def test_a_bad_frame_is_named(stills, name, cause):
    Image.new("RGB", (1, 2)).save("tall.png")
    Path("cut.png").write_bytes(Path("a.png").read_bytes()[:45])
    Image.open("b.gif").save("film.gif", save_all=True, append_images=[Image.open("c.bmp")])
    line = refusal("--fps", 9, *stills, name, "-o", "o.gif")
    assert (line.startswith(f"octquant: {name}: {cause}"), "o.gif" in listing()) == (True, False)


def test_limits_and_budgets_hold_for_the_whole(stills):
    assert "11 frames" in refusal("--max-pixels", 2, "--fps", 9, *["a.png"] * 11, "-o", "o.png")
    assert "replace the input a.png" in refusal("--fps", 9, *stills, "-o", "a.png", status=2)
    run("--fps", 9, "-c", 1, "--quality", "99-99", "b.gif", "c.bmp", "-o", "o.gif", status=3)
    assert listing() == sorted(stills)


def test_a_frame_is_let_go_before_the_next_but_one(stills):
    data = Path("a.png").read_bytes()
    source = Source.joined(lambda _: nullcontext((io.BytesIO(data), pytest.fail)), 5, 1, 99)
    seen = []
    for image, _ in source.picture.frames():
        seen.append(weakref.ref(image))
        assert not any(earlier() for earlier in seen[:-2])
    assert len(seen) == 5
