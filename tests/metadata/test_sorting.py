import struct

import pytest
from PIL import Image, PngImagePlugin

from ..support import image_of, pixels, png_chunks, run

A, B, C, D, E, F = ((40 * n, 0, 0, 255) for n in range(6))
# How the stored rows "ABC" and "DEF" are shown under each EXIF orientation.
SHOWN = {
    1: "ABCDEF",
    2: "CBAFED",
    3: "FEDCBA",
    4: "DEFABC",
    5: "ADBECF",
    6: "DAEBFC",
    7: "FCEBDA",
    8: "CFBEAD",
}


@pytest.mark.parametrize("name", ["in.png", "in.webp", "in.tif"])
@pytest.mark.parametrize("orientation", SHOWN)
def test_orientation_is_applied_once_and_not_copied(name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    image_of([A, B, C, D, E, F], 3).save(name, exif=exif, lossless=True)
    run(name, "out.png")
    assert "".join("ABCDEF"[pixel[0] // 40] for pixel in pixels("out.png")) == SHOWN[orientation]
    assert not Image.open("out.png").getexif()


@pytest.mark.parametrize("name", ["in.jpg", "in.tif"])
def test_resolution_turns_with_the_picture(name):
    exif = Image.Exif()
    exif[274] = 6
    Image.new("RGB", (8, 16)).save(name, exif=exif, dpi=(100, 200))
    run(name, "out.png")
    assert Image.open("out.png").info["dpi"] == pytest.approx((200, 100), abs=0.02)


@pytest.mark.parametrize("name", ["in.jpg", "in.webp", "in.avif"])
def test_resolution_comes_from_exif_and_is_never_made_up(name):
    exif = Image.Exif()
    for tags, chunk in ({271: "maker"}, None), ({282: 20, 283: 30, 296: 3}, (2000, 3000, 1)):
        exif.update(tags)
        Image.new("RGB", (8, 8)).save(name, exif=exif)
        run(name, "out.png")
        found = dict(png_chunks("out.png")).get(b"pHYs")
        assert (found and struct.unpack(">IIB", found)) == chunk


@pytest.mark.parametrize("form", ["<tiff:Orientation>{}</", 'tiff:Orientation="{}"'])
def test_xmp_is_kept_with_its_orientation_undone(form):
    exif, info = Image.Exif(), PngImagePlugin.PngInfo()
    exif[274] = 6
    info.add_itxt("XML:com.adobe.xmp", "rights " + form.format(6), zip=True)
    image_of([A, B]).save("in.png", pnginfo=info, exif=exif)
    run("in.png", "out.png")
    assert Image.open("out.png").text == {"XML:com.adobe.xmp": "rights " + form.format(1)}


def test_damaged_exif_is_only_a_warning():
    Image.new("RGB", (8, 8)).save("in.jpg", exif=b"Exif\0\0nonsense")
    assert b"warning: in.jpg: its EXIF" in run("in.jpg", "out.png").stderr


def test_text_gamma_and_resolution_are_kept_unless_stripped():
    info = PngImagePlugin.PngInfo()
    info.add(b"gAMA", (45455).to_bytes(4))
    info.add_text("Title", "Dusk")
    info.add_text("Note", "long " * 99, zip=True)
    info.add_itxt("Place", "東京", zip=True)
    image_of([A, B]).save("in.png", pnginfo=info, dpi=(300, 300))
    run("in.png", "out.png")
    assert Image.open("out.png").info == Image.open("in.png").info
    run("--strip", "in.png", "out.png")
    assert [kind for kind, _ in png_chunks("out.png")] == [b"IHDR", b"PLTE", b"IDAT", b"IEND"]
    assert pixels("out.png") == [A, B]
