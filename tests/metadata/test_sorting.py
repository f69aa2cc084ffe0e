import struct
import zlib
from pathlib import Path

import pytest
from PIL import Image, PngImagePlugin

from octquant_cli import quantize_file

from ..read.building import gray_png, opened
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


def chunks_after(file, **settings):
    result = quantize_file(file, **settings)
    Path("out.png").write_bytes(result.data)
    assert result.warnings == ()
    return png_chunks("out.png")


def test_unknown_chunks_are_carried_on_their_side_if_they_are_safe_to_copy():
    safe = [(b"oFFs", bytes(9)), (b"grAb", b"offsets!"), (b"npTc", b"1"), (b"npTc", b"2")]
    never = [(b"prIV", b"unsafe"), (b"bKGD", b"\0\0"), (b"abcd", b"reserved"), (b"zxIf", b"place")]
    never.append((b"eXIf", b"MM\0*\0\0\0\x08" + bytes(6)))
    file = gray_png([*never, *safe], [(b"laTe", b"after"), *never])
    found = chunks_after(file)
    assert (found[2:6], found[6][0]) == (safe, b"IDAT")
    assert found[7:] == [(b"laTe", b"after"), (b"IEND", b"")]
    stripped = chunks_after(file, strip=True)
    assert [kind for kind, _ in stripped] == [b"IHDR", b"PLTE", b"IDAT", b"IEND"]


def test_the_chunks_of_hdr_stay_together_before_the_palette():
    hdr = [(b"cICP", b"\x09\x10\0\1"), (b"mDCV", bytes(range(24))), (b"cLLI", bytes(range(8)))]
    found = chunks_after(gray_png(hdr))
    assert (found[1:4], found[4][0]) == (hdr, b"PLTE")


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        (b"tEXt", b"\0no keyword"),
        (b"tEXt", b"no separator"),
        (b"tEXt", b"k" * 80 + b"\0too long a keyword"),
        (b"zTXt", b"\0\0" + zlib.compress(b"no keyword")),
        (b"iTXt", b"Title\0\0\0en\0no translated keyword"),
    ],
    ids=range(5),
)
def test_text_without_a_sound_keyword_is_dropped(kind, data):
    longest = b"tEXt", b"k" * 79 + b"\0dusk"
    picture, said = opened(gray_png([(kind, data), longest]))
    assert picture.metadata.other == [longest]
    assert said == [f"its {kind.decode()} chunk is damaged and was ignored"]


def test_the_limit_on_text_is_for_all_chunks_together(monkeypatch):
    monkeypatch.setattr("octquant_cli.metadata.png_chunks.MOST_INFLATED", 2 << 20)
    texts = [(b"zTXt", b"%d\0\0" % n + zlib.compress(bytes(1 << 20))) for n in range(3)]
    picture, said = opened(gray_png(texts[:1], [*texts[1:], (b"tEXt", b"Title\0dusk")]))
    assert picture.metadata.other == [*texts[:2], (b"tEXt", b"Title\0dusk")]
    assert said == ["its text past the limit of 2 MiB was ignored"]


def test_damaged_text_is_charged_too(monkeypatch):
    monkeypatch.setattr("octquant_cli.metadata.png_chunks.MOST_INFLATED", 2 << 20)
    damaged = b"zTXt", b"Note\0\0" + zlib.compress(bytes(1 << 20))[:-4] + bytes(4)
    _, said = opened(gray_png([damaged] * 3))
    assert "damaged" in said[0]
    assert "limit" in said[2]


def test_imagemagicks_exif_in_text_turns_the_picture():
    exif = Image.Exif()
    exif[274] = 6
    text = b"Raw profile type exif\0\nexif\n  32\n" + exif.tobytes().hex("\n", 9).encode()
    picture, said = opened(gray_png(after=[(b"tEXt", text)]))
    assert (picture.size, picture.metadata.other, said) == ((1, 2), [], [])
