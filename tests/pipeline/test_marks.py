"""In place, a marked file is not reduced again by a search for the same or a higher target."""

import shutil
from pathlib import Path

import pytest

from ..films import apng
from ..metric import pictures
from ..support import frames, png_chunks, record, run, write_png


def drawn(name):
    """Paletted, with too many colours to be indexed art."""
    apng(pictures.filmed(2 if name.startswith("film") else 1, (48, 32), step=4))
    Path("film.png").rename("drawn.png")
    run("-c", 200, "drawn.png", "-o", name)
    return name


def mark_as_the_release_did(name, target):
    if name.endswith(".png"):
        header, *rest = png_chunks(name)
        write_png(name, [header, (b"ocQT", bytes([target])), *rest])
    else:
        extension = b"!\xff\x0boctquantQ01\x01" + bytes([target, 0])
        Path(name).write_bytes(Path(name).read_bytes()[:-1] + extension + b";")


@pytest.mark.parametrize("name", ["still.png", "film.png", "film.gif"])
def test_a_mark_of_the_release_keeps_its_meaning(name):
    mark_as_the_release_did(drawn(name), 60)
    before = frames(name)
    for search in ("--quality 60", "-p --quality 70", "--look 60", "--look 50-75.5", "--lossy"):
        record(*search.split(), "--in-place", name)
        assert frames(name) == before, search
    for search in ("--quality 59", "--look 59.5"):
        shutil.copy(name, copy := f"copy-{name}")
        record(*search.split(), "--in-place", copy)
        assert frames(copy) != before, search


@pytest.mark.parametrize(
    ("name", "target"), [("still.png", "75"), ("still.gif", "75.5"), ("film.gif", "75")]
)
def test_the_mark_of_look(name, target):
    run("--look", target, "--check", drawn(name), status=4)
    assert record("--look", target, "--in-place", name)["status"] == "written"
    once, shown = Path(name).read_bytes(), frames(name)
    for search in (f"--look {target}", "--look 90", f"--look 70-{target} --min-saving 5%"):
        assert run(*search.split(), "--check", name).stdout == b""
        assert run(*search.split(), "--in-place", name).stderr == b""
        assert Path(name).read_bytes() == once, search
    for search in ("--quality 81", "-p --quality 85", "--look 85 --strip", "--quality 81"):
        record(*search.split(), "--in-place", name)
        assert frames(name) == shown, search
    assert record("--look", 50, "--in-place", name)["output_bytes"] < len(once)


def test_the_mark_is_private_and_unsafe_to_copy(photo):
    run("--look", 80, "--strip", photo, "out.png")
    (kind,) = {kind for kind, _ in png_chunks("out.png")} - {b"IHDR", b"PLTE", b"IDAT", b"IEND"}
    assert [chr(letter).islower() for letter in kind] == [True, True, False, False]
    assert kind != b"ocQT"  # The release would take it for a quality.
