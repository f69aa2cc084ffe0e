import os

import pytest

from ...support import record, run


def stamp(path):
    found = os.stat(path)
    return found.st_ino, found.st_mtime_ns


@pytest.mark.parametrize(
    "files",
    ["--in-place photo.png", "photo.png ./photo.png", "--out-dir here photo.png",
     "link.png photo.png", "photo.png -o link.png", "- photo.png"],
)  # fmt: skip
def test_a_file_that_would_get_its_own_bytes_is_not_touched(photo, files):
    os.symlink(photo, "link.png"), os.symlink(".", "here")
    run("-c", 9, "--in-place", photo)
    before = stamp(photo)
    with open(photo, "rb") as stream:
        assert record("-c", 9, *files.split(), stdin=stream)["status"] == "written"
    assert stamp(photo) == before


def test_a_kept_input_is_not_copied_onto_itself(photo):
    before = stamp(photo)
    assert record("-c", 2, "--quality", "99-100", photo, photo)["status"] == "kept"
    assert stamp(photo) == before


def test_another_file_is_written_though_it_has_those_bytes(photo):
    """Or make would find it out of date for ever."""
    run(photo, "once.png"), run("once.png", "twice.png")
    os.utime("twice.png", (9, 9))
    run("once.png", "twice.png")
    assert os.path.getmtime("twice.png") > 9
