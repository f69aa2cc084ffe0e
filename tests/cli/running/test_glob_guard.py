import os
import resource
import shutil
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.cli.running.glob_guard import suspects

from ...support import listing, refusal, run


def draw(name, mode="RGB", size=(8, 8), color="red", kind=None):
    Path(name).parent.mkdir(exist_ok=True)
    Image.new("RGB", size, color).convert(mode).save(name, kind)
    return name


@pytest.mark.parametrize(
    ("second", "others", "is_suspected"),
    [
        ({}, "", True), ({}, "c.png", True), ({"mode": "L"}, "", True),
        ({"kind": "JPEG"}, "", True), ({"name": "b.PNG"}, "", True),
        ({"name": "d/b.png"}, "", False), ({"name": "b.apng"}, "", False),
        ({"name": "a.png"}, "", False), ({"color": "blue"}, "", False),
        ({"mode": "P"}, "", False), ({"mode": "P", "size": (4, 4)}, "", False),
        ({"mode": "P", "size": (8, 9)}, "", True), ({"mode": "P", "size": (8, 9)}, "c.png", False),
        ({"mode": "P", "size": (8, 9)}, "c.gif .c.png c.PNG b.png~", True),
    ],
)  # fmt: skip
def test_what_is_taken_for_a_second_input(second, others, is_suspected):
    """The first is blue, of 8 by 8 pixels, and its result of 4 by 4."""
    for name in others.split():
        Path(name).touch()
    assert suspects(draw("a.png", color="blue"), draw(**{"name": "b.png", **second}), (4, 4)) is (
        is_suspected
    )


def test_gifs_are_told_by_size_and_what_is_no_picture_is_not_guarded():
    assert suspects(draw("a.gif", size=(8, 9)), draw("b.gif", size=(9, 8)), (8, 9))
    assert not suspects("a.gif", draw("b.gif", size=(8, 9), color="blue"), (8, 9))
    for content in (b"", b"GIF"):
        Path("b.gif").write_bytes(content)
        assert not suspects("a.gif", "b.gif", (8, 9))


def test_the_second_file_is_kept_under_a_free_name(photo, sprite):
    os.chmod(sprite, 0o640), os.utime(sprite, (9, 9))
    original = Path(sprite).read_bytes()
    Path("sprite.png~").write_text("older")
    (warning,) = run("-f", photo, sprite).stderr.decode().splitlines()
    assert all(word in warning for word in ("sprite.png~2", "--in-place", "--out-dir", " -o"))
    assert (Path("sprite.png~2").read_bytes(), Path("sprite.png~").read_text()) == (
        original,
        "older",
    )
    assert (os.stat("sprite.png~2").st_mode & 0o777, os.path.getmtime("sprite.png~2")) == (0o640, 9)
    assert Path(sprite).read_bytes() == run(photo, "-").stdout
    assert run(photo, sprite).stderr == b""
    assert len(listing()) == 4


@pytest.mark.parametrize("option", ["-o", "-n", "--dry-run"])
def test_no_copy_is_made_unless_the_guard_is_needed(photo, sprite, option):
    assert run(photo, option, sprite).stderr == b""
    assert listing() == [photo, sprite]


@pytest.mark.parametrize("room", [50, 999], ids=["for nothing", "for the copy alone"])
def test_a_failure_leaves_the_folder_as_it_was(photo, room):
    before = Path(draw("b.png")).read_bytes()
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))}
    assert "too large" in refusal(photo, "b.png", **limit)
    assert (listing(), Path("b.png").read_bytes()) == (["b.png", photo], before)


def test_a_copy_of_the_input_is_simply_replaced(photo):
    assert run(photo, shutil.copy(photo, "copy.png")).stderr == b""
    assert listing() == ["copy.png", photo]
