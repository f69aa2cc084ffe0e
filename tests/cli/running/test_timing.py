import io
import os
import shutil

import pytest
from PIL import Image

from ...support import frames, listing, run
from .. import in_process

FILM = [Image.new("RGB", (4, 4), (25 * number, 0, 0)) for number in range(10)]


@pytest.fixture(autouse=True)
def film(in_scratch_folder):
    FILM[0].save("a.gif", save_all=True, append_images=FILM[1:], duration=100, loop=0)


def timing(path):
    return [delay for _, delay in frames(path)], Image.open(path).info.get("loop")


def piped(images, kind):
    stream = io.BytesIO()
    for image in images:
        image.save(stream, kind)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--fps 5", ([200] * 5, 0)),
        ("--fps 50 --loop 1", ([100] * 10, None)),
        ("--delay 4 --hold 150 --loop 3", ([40] * 9 + [1500], 2)),
    ],
)
@pytest.mark.parametrize(
    ("form", "output"),
    [("a.gif o.gif", "o.gif"), ("a.gif -o a.gif", "a.gif"), ("--in-place a.gif b.gif", "b.gif"),
     ("--out-dir d a.gif b.gif", "d/b.gif")],
)  # fmt: skip
def test_each_animation_is_retimed_by_itself(options, expected, form, output):
    shutil.copy("a.gif", "b.gif")
    in_process.run(*options.split(), *form.split())
    assert timing(output) == expected


@pytest.mark.parametrize("kind", ["PPM", "PNG"])
def test_frames_from_a_pipe(kind):
    run("--fps", 20, "--hold", 100, "-", "-o", "o.gif", input=piped(FILM[:3], kind))
    assert timing("o.gif") == ([50, 50, 1000], 0)
    assert b"--fps" in run("-", "o.gif", input=piped(FILM[:3], kind)).stderr


def test_the_copy_of_a_piped_frame_is_removed():
    os.mkdir("temporary")
    FILM[1].save("1.png")
    environment = {**os.environ, "TMPDIR": os.path.abspath("temporary")}
    run("--delay", 7, "-", "1.png", "-o", "o.gif", input=piped(FILM[:1], "PNG"), env=environment)
    assert (timing("o.gif"), listing("temporary")) == (([70, 70], 0), [])
