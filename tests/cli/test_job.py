import io
import json
import os
import shutil
from pathlib import Path

import pytest
from PIL import Image

from ..support import frames, listing, native, refusal, run


def lfs_pointer(name, line_end="\n"):
    lines = "version https://git-lfs.github.com/spec/v1", f"oid sha256:{'5' * 64}", "size 99", ""
    Path(name).write_bytes(content := line_end.join(lines).encode())
    return content


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "arguments",
    ["--in-place a.png", "--check a.png", "-f --ext .png a.png", "--out-dir out .", "--dry-run .",
     "--shared-palette --in-place a.png photo.png", "--shared-palette -j 2 --out-dir out ."],
)  # fmt: skip
def test_a_git_lfs_pointer_is_skipped_in_place_and_in_a_folder(arguments, line_end, photo):
    content = lfs_pointer("a.png", line_end)
    done = run("--json", *arguments.split())
    assert b"warning" in done.stderr
    assert b"a.png: is a Git LFS pointer" in done.stderr
    first, *others = (json.loads(line)["status"] for line in done.stdout.splitlines())
    assert (first, set(others) - {"written", "measured"}) == ("skipped", set())
    assert (Path("a.png").read_bytes(), Path("out/a.png").exists()) == (content, False)


@pytest.mark.parametrize(
    "arguments", ["a.png b.png", "--out-dir out a.png", "--palette a.png photo.png b.png"]
)
def test_a_git_lfs_pointer_that_is_named_fails(arguments, photo):
    lfs_pointer("a.png")
    assert "a.png: is a Git LFS pointer" in refusal(*arguments.split())


FILM = [Image.new("RGB", (4, 4), (25 * number, 0, 0)) for number in range(10)]


@pytest.fixture
def film():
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
def test_each_animation_is_retimed_by_itself(film, options, expected, form, output):
    shutil.copy("a.gif", "b.gif")
    run(*options.split(), *form.split())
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


def test_a_warning_about_frames_is_given_once():
    for number, frame in enumerate(FILM[:4]):
        frame.save(f"{number}.png", icc_profile=b"no profile" if number else None)
    (warning,) = run("--fps", 5, ".", "-o", "o.gif").stderr.decode().splitlines()
    assert warning.startswith(native("octquant: warning: ./1.png and 2 more frames: "))
