"""What rides along with a picture is kept, named or stripped, but never lost in silence."""

import io
import re
import zipfile
import zlib
from pathlib import Path

import pytest
from PIL import Image, ImageCms, ImageOps

from octquant_cli.pipeline import lossless
from octquant_cli.read.source import Source

from ..read.building import chunk, opened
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
        with_chunks(name, (b"caBX" if kind == "C2PA" else kind.encode(), b"data"))


@pytest.mark.parametrize("kind", ["default image", "16-bit", "C2PA", "dSIG", "pCAL", "mkTS"])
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
        _, first, (kind, _), *rest, _ = png_chunks(output)
        assert (first, kind, rest) == (gamma, b"eXIf", image_data)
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


IN_PLACE = ["-c 8", "--look 60", "--lossless", "--resize 50%", "shrink"]


@pytest.fixture
def small():
    """It has few colours and is packed badly, so that every form of the command rewrites it."""
    drawing.landscape(48, 32).quantize(40).convert("RGB").save("small.png", compress_level=0)
    return "small.png"


def rewrite(name, form):
    before = Path(name).read_bytes()
    result = run(*form.split(), *["--in-place"] * (form[0] == "-"), name)
    assert len(Path(name).read_bytes()) < len(before)
    return result.stderr.decode()


def exif_chunk(form, tags):
    """With a position, as eXIf or as ImageMagick's text."""
    (exif := Image.Exif()).update(tags)
    exif.get_ifd(0x8825)[0x12] = "Private place"
    if form == "eXIf":
        return b"eXIf", exif.tobytes()[6:]
    text = f"\nexif\n{len(exif.tobytes()):8}\n{exif.tobytes().hex()}\n"
    return b"zTXt", b"Raw profile type exif\0\0" + zlib.compress(text.encode())


@pytest.mark.parametrize("form", IN_PLACE)
def test_chunks_that_cannot_be_parsed_stay_byte_for_byte_in_place(small, form):
    diagram = chunk(b"zTXt", b"mxGraphModel\0\0" + zlib.compress(b"<mxGraphModel/>", wbits=-15))
    early = [diagram[:-4] + b"oops", chunk(b"iCCP", b"a\0\0b"), chunk(b"eXIf", b"no TIFF")]
    early += [chunk(b"gAMA", b"short"), chunk(b"saFe", b"data")[:-4] + b"oops"]
    late = chunk(b"tEXt", b"no keyword")
    file = Path(small).read_bytes()
    Path(small).write_bytes(
        file[:33] + diagram + b"".join(early) + file[33:-12] + late + file[-12:]
    )
    rewrite(small, form)
    before, _, after = Path(small).read_bytes().partition(b"IDAT")
    assert [each for each in (diagram, *early) if before.count(each) != 1] == []
    assert after.endswith(late + file[-12:])


@pytest.mark.parametrize("place", ["eXIf", "text", "late"])
@pytest.mark.parametrize("form", IN_PLACE)
def test_the_artist_and_the_copyright_stay_and_a_position_does_not(small, form, place):
    credits = {315: "A. Painter", 33432: "CC0"}
    chunks = png_chunks(small)
    tag = exif_chunk(place.replace("late", "eXIf"), credits | {271: "Private camera"})
    chunks.insert(-1 if place == "late" else 1, tag)
    write_png(small, chunks)
    assert "warning" not in rewrite(small, form)
    assert dict(Image.open(small).getexif()) == credits


@pytest.mark.parametrize("place", ["eXIf", "text"])
@pytest.mark.parametrize("form", ["--lossless", "--lossless --strip", "shrink", "shrink --strip"])
def test_the_stored_pixels_and_their_orientation_stay(small, form, place):
    stored = Image.open(small).point(lambda value: value // 128 * 255)
    stored.save(small, compress_level=0)
    with_chunks(small, exif_chunk(place, {274: 6, 315: "A. Painter"}))
    rewrite(small, form)
    result = Image.open(small)
    assert (result.size, pixels(result)) == (stored.size, pixels(stored))
    assert dict(result.getexif()) == {274: 6} | ({} if "strip" in form else {315: "A. Painter"})
    assert (b"eXIf" in dict(png_chunks(small))) == (place == "eXIf")


def test_a_stereo_pair_and_a_scale_stay_until_the_pixels_move(small):
    with_chunks(small, *(geometry := [(b"sTER", b"\1"), (b"sCAL", b"\x010.5\x000.5")]))
    assert rewrite(small, "-c 8") == ""
    assert png_chunks(small)[2:4] == geometry
    assert "(sTER, sCAL)" in rewrite(small, "--crop 9x9")
    assert [kind for kind, _ in png_chunks(small)] == [b"IHDR", b"PLTE", b"IDAT", b"IEND"]


@pytest.mark.parametrize("more", ["-c 8", "--look 60 --strip", "--lossless --delay 9"])
def test_a_gif_keeps_its_aspect_and_an_applications_data(film, more):
    file = Path(film).read_bytes()
    Path(film).write_bytes(file[:12] + b"\x71" + file[13:])
    with_extensions(film, (data := b"!\xff\x0bMGKIPTC0000\6Credit\0") + b"!\xce\4name\0")
    said = run(*more.split(), "--in-place", film).stderr
    file, is_kept = Path(film).read_bytes(), "--strip" not in more
    assert (file[12], data in file, b"extension 0xCE" in said) == (0x71, is_kept, is_kept)


def hdr_profile():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return b"iCCP", b"PQ\0\0" + zlib.compress(profile + b"cicp\0\0\0\0\x09\x10\0\1")


@pytest.mark.parametrize("tag", [(b"cICP", b"\x09\x10\0\1"), (b"cICP", b"\x09\x12\0\1"), None])
def test_hdr_is_left_by_shrink_and_its_look_is_doubted(small, tag):
    with_chunks(small, tag or hdr_profile())
    before = Path(small).read_bytes()
    run("shrink", small)
    assert Path(small).read_bytes() == before
    assert b"HDR" in run("--look", 85, small, "out.png").stderr
    assert run("-c", 8, small, "-o", "out.png").stderr == b""


def stripped(name):
    return lossless.stripped(Source.read(io.BytesIO(Path(name).read_bytes()), 10**6, pytest.fail))


@pytest.mark.parametrize("name", ["still.png", "film.png", "film.gif"])
def test_stripping_a_finished_file_removes_a_position_from_everywhere(name):
    first, *rest = drawing.film(1 if "still" in name else 3, drawing.landscape(40, 24))
    first.save(name, save_all=True, append_images=rest, duration=50, loop=3)
    run("--look", 60, "--in-place", name)
    finished = Path(name).read_bytes()
    if name.endswith("gif"):
        with_extensions(name, COMMENT + XMP)
    else:
        *chunks, end = png_chunks(name)
        xmp = b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0<exif:GPSLatitude/>"
        places = [
            exif_chunk("eXIf", {}),
            exif_chunk("text", {}),
            xmp,
            (b"exIf", exif_chunk("eXIf", {})[1]),
        ]
        write_png(name, [*chunks[:2], *places, *chunks[2:], *places, end])
    assert opened(Path(name).read_bytes())[0].frame_count == len(rest) + 1
    assert stripped(name) == finished


def test_a_cameras_exif_holds_shrink_back_unless_it_is_to_be_stripped(small):
    with_chunks(small, exif_chunk("eXIf", {271: "Private camera" * 80}))
    run("shrink", small)
    assert b"Private place" in Path(small).read_bytes()
    run("shrink", "--strip", "--check", small, status=4)
    rewrite(small, "shrink --strip")
    assert b"Private" not in Path(small).read_bytes()
