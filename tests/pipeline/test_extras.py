"""What rides along with a picture is kept, named or stripped, but never lost in silence."""

import io
import re
import zipfile
from pathlib import Path

import pytest
from PIL import Image, ImageOps

from ..samples import drawing
from ..support import frames, pixels, png_chunks, record, run, write_png

COMMENT = b"!\xfe\x07Licence\0"
XMP = b"!\xff\x0bXMP DataXMP<x:xmpmeta/>\1" + bytes(range(255, -1, -1)) + b"\0"
REJECTED = "-c", 2, "--quality", "90-95"


def with_chunks(name, *chunks):
    header, *rest = png_chunks(name)
    write_png(name, [header, *chunks, *rest])


def with_extensions(name, extensions):
    Path(name).write_bytes(Path(name).read_bytes()[:-1] + extensions + b";")


@pytest.fixture
def film():
    first, *rest = drawing.film(3, drawing.landscape(40, 24))
    first.save("film.gif", save_all=True, append_images=rest, duration=50, loop=3)
    return "film.gif"


@pytest.mark.parametrize("more", ["", "-c 8", "--look 60", "--lossless --delay 9"])
def test_a_gif_keeps_its_comments_and_xmp(film, more):
    with_extensions(film, COMMENT + XMP)
    run(*more.split(), film, "-o", "out.gif")
    assert COMMENT + XMP in Path("out.gif").read_bytes()
    assert (Image.open("out.gif").info["comment"], len(frames("out.gif"))) == (b"Licence", 3)
    run(*more.split(), "--strip", film, "-o", "out.gif")
    assert not any(text in Path("out.gif").read_bytes() for text in (b"Licence", b"xmpmeta"))


@pytest.mark.parametrize("more", ["-O2 -d10", "--fps 5 -c 8"])
def test_a_still_gif_that_gets_a_delay_keeps_its_comment(more):
    drawing.landscape(40, 24).save("still.gif", comment=b"Licence")
    run(*more.split(), "still.gif", "-o", "out.gif")
    assert Image.open("out.gif").info["comment"] == b"Licence"


@pytest.mark.parametrize("more", ["-c 8", "--look 60", "--max-size 900"])
def test_what_follows_the_end_stays_in_place(photo, film, more):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as writer:
        writer.writestr("level.txt", "42")
    for name in (photo, film):
        before = Path(name).read_bytes() + archive.getvalue()
        Path(name).write_bytes(before)
        found = record(*more.split(), "--in-place", name, status=None)
        after = Path(name).read_bytes()
        assert (found["status"] == "written") == (after != before)
        assert after == before or found["output_bytes"] == len(after) < len(before)
        assert zipfile.ZipFile(name).read("level.txt") == b"42"
        run("--strip", "--in-place", name)
        assert not zipfile.is_zipfile(name)


@pytest.mark.parametrize("more", ["-c 8", "--resize 400%"])
def test_the_offsets_of_a_zip_archive_still_count_from_the_start_of_the_file(photo, film, more):
    for name in (photo, film):
        with zipfile.ZipFile(name, "a") as writer:
            writer.writestr("level.txt", "42"), writer.writestr("b", "PK\5\6" * 9)
            writer.comment = b"a comment"
        run(*more.split(), "--in-place", name)
        file = Path(name).read_bytes()
        # Python's reader makes up for wrong offsets, so read them as unzip does.
        entries = [found.start() for found in re.finditer(b"PK\1\2", file)]
        places = [file.rindex(b"PK\5\6") + 16, *(entry + 42 for entry in entries)]
        offsets = [int.from_bytes(file[at : at + 4], "little") for at in places]
        assert [file[at : at + 4] for at in offsets] == [b"PK\1\2", b"PK\3\4", b"PK\3\4"]
        assert zipfile.ZipFile(name).read("level.txt") == b"42"


def spoil(name, kind):
    if kind == "default image":
        first, *rest = drawing.film(3, Image.open(name))
        first.save(name, save_all=True, append_images=rest, default_image=True)
    elif kind == "16-bit":
        Image.frombytes("I;16", (64, 4), b"".join(bytes([n, 7]) for n in range(256))).save(name)
    else:
        with_chunks(name, (b"caBX", b"manifest") if kind == "C2PA" else (b"mkTS", bytes(1001)))


@pytest.mark.parametrize("kind", ["default image", "16-bit", "C2PA", "mkTS"])
def test_what_cannot_stay_is_named_in_place(photo, kind):
    spoil(photo, kind)
    assert run(photo, "copy.png").stderr == b""
    assert kind in run("--in-place", photo).stderr.decode()


def test_small_chunks_and_shallow_grey_are_no_loss(photo):
    with_chunks(photo, (b"tIME", bytes(7)), (b"saFe", bytes(5000)))
    Image.frombytes("I;16", (64, 4), b"".join(bytes([n, n]) for n in range(256))).save("grey.png")
    assert run("--in-place", photo, "grey.png").stderr == b""


def test_a_kept_png_is_stripped_of_all_but_what_decides_how_it_is_shown(photo):
    (exif := Image.Exif()).update({274: 6, 271: "Private camera"})
    Image.open(photo).save(photo, exif=exif, dpi=(90, 90))
    with_chunks(photo, (b"tEXt", b"Author\0Private"), gamma := (b"gAMA", (100_000).to_bytes(4)))
    image_data = [chunk for chunk in png_chunks(photo) if chunk[0] == b"IDAT"]
    shown = pixels(ImageOps.exif_transpose(Image.open(photo)))
    Path(photo).write_bytes(Path(photo).read_bytes() + b"Private")
    for output in ("out.png", photo):
        assert record(*REJECTED, "--strip", photo, "-o", output)["status"] == "kept"
        assert b"Private" not in Path(output).read_bytes()
        _, (kind, _), *rest, _ = png_chunks(output)
        assert (kind, rest) == (b"eXIf", [gamma, *image_data])
        assert pixels(ImageOps.exif_transpose(Image.open(output))) == shown


def test_a_marked_gif_loses_a_later_comment_and_nothing_else(film):
    run("--look", 60, "--strip", "--in-place", film)
    finished = Path(film).read_bytes()
    with_extensions(film, COMMENT)
    run("--look", 60, "--strip", "--check", film, status=4)
    assert run("--look", 60, "--strip", "--in-place", film).stderr == b""
    assert Path(film).read_bytes() == finished


def test_the_mark_of_a_file_inside_is_not_the_files_own(photo, film):
    run("--look", 50, "--resize", 8, photo, "inner.png")
    with_chunks(photo, (b"thUm", Path("inner.png").read_bytes()))
    with_extensions(film, b"!\xfe\x11!\xff\x0boctquantL01\1\x32\0\0")
    assert record("--quality", 60, "--in-place", photo)["colors"] < 200
    assert record("--look", 60, "--in-place", film)["status"] == "written"
