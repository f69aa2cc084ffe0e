import os
import shutil
from pathlib import Path

import pytest
from PIL import Image, ImageDraw

from ..support import limit, listing, posix_only, refusal, run


def draw(name, mode="RGB", size=(8, 8), color="red", kind=None):
    Path(name).parent.mkdir(exist_ok=True)
    Image.new("RGB", size, color).convert(mode).save(name, kind)
    return name


def dialog(text="Save the changes?", button="navy"):
    image = Image.new("RGB", (320, 160), "whitesmoke")
    pen = ImageDraw.Draw(image)
    pen.rectangle((0, 0, 320, 24), "dimgray"), pen.rectangle((220, 120, 300, 145), button)
    pen.text((20, 60), text, "black")
    return image


def is_backed_up(*arguments):
    target = Path(arguments[-1])
    before, backup = target.read_bytes(), Path(f"{target}~")
    warning = run(*arguments).stderr.decode()
    assert ("second input" in warning) == backup.exists()
    return backup.exists() and backup.read_bytes() == before


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ({}, True), ({"mode": "L"}, True), ({"kind": "JPEG"}, True), ({"name": "b.PNG"}, True),
        ({"name": "d/b.png"}, True), ({"mode": "P"}, True), ({"mode": "P", "size": (8, 9)}, True),
        ({"name": "b.apng"}, False), ({"name": "a.png"}, False), ({"color": "blue"}, False),
        ({"mode": "P", "color": "blue"}, False), ({"mode": "P", "name": "d/b.png"}, False),
    ],
)  # fmt: skip
def test_what_is_taken_for_a_second_input(second, expected):
    first = draw("a.png", color="blue")
    assert is_backed_up(first, draw(**{"name": "b.png", **second})) is expected


@pytest.mark.parametrize("extension", ["png", "gif"])
@pytest.mark.parametrize(
    "other",
    [{"text": "Save the charges?!"}, {"text": "Speichern?"}, {"text": ""}, {"button": "teal"}],
)
def test_a_similar_screenshot_is_not_taken_for_a_result(extension, other):
    dialog().quantize().save(f"a.{extension}"), dialog(**other).quantize().save(f"b.{extension}")
    assert is_backed_up("-p", f"a.{extension}", f"b.{extension}")


@pytest.mark.parametrize("texts", ["a ab xyz", "a ab", "a ab abc abcd"])
def test_recordings_that_begin_alike_are_told_apart(texts):
    for name, words in ("a.gif", "a ab abc"), ("b.gif", texts):
        first, *rest = map(dialog, words.split())
        first.save(name, save_all=True, append_images=rest, duration=100)
    assert is_backed_up("a.gif", "b.gif")
    os.unlink("b.gif~")
    assert not is_backed_up("-c", 2, "a.gif", "b.gif")
    assert not is_backed_up("-c", 8, "a.gif", "b.gif")


@pytest.mark.parametrize("source", ["photo.png", "sprite.png", "dialog.png"])
@pytest.mark.parametrize(
    "options",
    ["-c 16", "-c 2", "-c 4 --dither floyd-steinberg", "-c 16 --dither ordered", "-p -c 16",
     "--colorspace gray", "--background red", "--resize 50%", "--resize 70x20! -c 8"],
)  # fmt: skip
def test_an_earlier_result_is_simply_replaced(source, options, photo, sprite):
    dialog().save("dialog.png")
    run(*options.split(), source, "b.png")
    assert not is_backed_up("-c", 64, source, "b.png")


@pytest.mark.parametrize(
    ("source", "age", "expected"),
    [("de/a.gif", 9, True), ("de/a.gif", -9, False), ("a.gif", 9, False), ("de/b.gif", 9, False)],
)
def test_a_paletted_namesake_is_guarded_unless_the_input_was_redrawn(source, age, expected):
    changed = os.path.getmtime(draw("en/a.gif")) - age
    os.utime(draw(source, color="blue"), (changed, changed))
    assert is_backed_up(source, "en/a.gif") is expected


@pytest.mark.parametrize("content", [b"", b"GIF", b"GIF89a" + bytes(20)])
def test_what_cannot_be_read_is_guarded_unless_it_is_empty(content):
    Path("b.gif").write_bytes(content)
    assert is_backed_up(draw("a.gif"), "b.gif") is bool(content)


def test_the_second_file_is_kept_under_a_free_name(photo, sprite):
    os.chmod(sprite, 0o640), os.utime(sprite, (9, 9))
    mode = os.stat(sprite).st_mode
    original = Path(sprite).read_bytes()
    Path("sprite.png~").write_text("older")
    (warning,) = run("-f", photo, sprite).stderr.decode().splitlines()
    assert all(word in warning for word in ("sprite.png~2", "--in-place", "--out-dir", " -o"))
    assert (Path("sprite.png~2").read_bytes(), Path("sprite.png~").read_text()) == (
        original,
        "older",
    )
    assert (os.stat("sprite.png~2").st_mode, os.path.getmtime("sprite.png~2")) == (mode, 9)
    assert Path(sprite).read_bytes() == run(photo, "-").stdout
    assert run(photo, sprite).stderr == b""
    assert len(listing()) == 4


@pytest.mark.parametrize("option", ["-o", "-n", "--dry-run"])
def test_no_copy_is_made_unless_the_guard_is_needed(photo, sprite, option):
    assert run(photo, option, sprite).stderr == b""
    assert listing() == [photo, sprite]


@pytest.mark.parametrize("room", [50, 999], ids=["for nothing", "for the copy alone"])
@posix_only
def test_a_failure_leaves_the_folder_as_it_was(photo, room):
    before = Path(draw("b.png")).read_bytes()
    assert "too large" in refusal(photo, "b.png", preexec_fn=limit("FSIZE", room))
    assert (listing(), Path("b.png").read_bytes()) == (["b.png", photo], before)


def test_a_copy_of_the_input_is_simply_replaced(photo):
    assert run(photo, shutil.copy(photo, "copy.png")).stderr == b""
    assert listing() == ["copy.png", photo]
