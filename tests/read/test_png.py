import random
import struct
import subprocess
import zlib
from pathlib import Path

import png
import pytest
from PIL import Image

from octquant_cli import OctquantError
from octquant_cli.read.png import _SENTINEL

from ..support import (
    CLEAR,
    frames,
    listing,
    pixels,
    png_chunks,
    records,
    refusal,
    run,
    tool,
    write_png,
)
from .building import chunk, gray_png, opened, shown


def by_pypng(path):
    """The pixels as another decoder reads them, with 16 bits cut to their high 8."""
    _, _, rows, info = png.Reader(filename=str(path)).read()
    bits, planes, found = info["bitdepth"], info["planes"], []
    for row in map(list, rows):
        for samples in (tuple(row[x : x + planes]) for x in range(0, len(row), planes)):
            values = [v >> 8 if bits == 16 else v * 255 // (2**bits - 1) for v in samples]
            if planes == 1 and not info["greyscale"]:
                values = list(info["palette"][samples[0]])
            elif info["greyscale"]:
                values = values[:1] * 2 + values
            pixel = (*values, 255 * (samples != info.get("transparent")))[:4]
            found.append(pixel if pixel[3] else CLEAR)
    return found


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(
    ("bits", "planes"), [(1, 1), (2, 1), (4, 1), *((b, p) for b in (8, 16) for p in (1, 2, 3, 4))]
)
def test_every_depth_and_type_with_a_colour_key(bits, planes, interlace):
    chance, has_alpha = random.Random(bits), planes in (2, 4)
    rows = [[chance.randrange(2**bits) for _ in range(7 * planes)] for _ in range(5)]
    rows[1][:planes] = [value ^ 1 for value in rows[0][:planes]]  # All but the key, in its low bit.
    key = None if has_alpha else tuple(rows[0][:planes])
    writer = png.Writer(
        7,
        5,
        greyscale=planes < 3,
        alpha=has_alpha,
        bitdepth=bits,
        transparent=key,
        interlace=interlace,
    )
    with open("in.png", "wb") as file:
        writer.write(file, rows)
    run("in.png", "out.png")
    assert pixels("out.png") == by_pypng("in.png")


def test_rows_missing_from_a_well_formed_file_are_noticed(photo):
    header, *data, end = png_chunks(photo)
    rows = zlib.decompress(b"".join(part for _, part in data))
    write_png("short.png", [header, (b"IDAT", zlib.compress(rows[: -(96 * 3 + 1)])), end])
    assert "short.png: is a damaged" in refusal("short.png", "out.png")


@pytest.mark.parametrize(("kind", "planes"), [(0, 1), (4, 2), (2, 3), (6, 4)])
@pytest.mark.parametrize("color", [bytes(4), bytes(_SENTINEL)])
def test_no_colour_of_the_last_pixel_hides_or_feigns_a_missing_row(kind, planes, color):
    header = b"IHDR", struct.pack(">IIBBBBB", 2, 3, 8, kind, 0, 0, 0)
    for name, rows in (("whole.png", 3), ("short.png", 2)):
        data = zlib.compress((b"\0" + color[:planes] * 2) * rows)
        write_png(name, [header, (b"IDAT", data), (b"IEND", b"")])
    run("whole.png", "out.png")
    assert pixels("out.png") == by_pypng("whole.png")
    assert "short.png: is a damaged" in refusal("short.png", "out.png")


def test_a_damaged_comment_is_only_a_warning(photo):
    header, *rest = png_chunks(photo)
    write_png("in.png", [header, (b"tEXt", b"Title\0dusk"), (b"zTXt", b"Note\0\0nonsense"), *rest])
    Path("in.png").write_bytes(Path("in.png").read_bytes().replace(b"dusk", b"dawn"))
    assert run("in.png", "out.png").stderr.count(b"warning: in.png: its") == 2
    assert run("-q", "in.png", "out.png").stderr == b""
    assert Image.open("out.png").text == {}


def test_apng_disposal_blending_and_a_hidden_first_image():
    red, half_blue = (255, 0, 0, 255), (0, 0, 255, 128)
    chunks = [
        (b"IHDR", struct.pack(">IIBBBBB", 2, 1, 8, 6, 0, 0, 0)),
        (b"acTL", struct.pack(">II", 4, 2)),
    ]
    chunks.append((b"IDAT", zlib.compress(b"\0" + b"\x77" * 8)))
    layers = [
        ([red, red], 0, 0, 0),
        ([half_blue], 0, 2, 1),
        ([half_blue], 1, 1, 0),
        ([CLEAR], 0, 0, 1),
    ]
    for n, (row, left, disposal, over) in enumerate(layers):
        control = struct.pack(">5I2H2B", 2 * n, len(row), 1, left, 0, n + 1, 0, disposal, over)
        data = zlib.compress(b"\0" + b"".join(map(bytes, row)))
        chunks += [(b"fcTL", control), (b"fdAT", (2 * n + 1).to_bytes(4) + data)]
    write_png("in.png", [*chunks, (b"IEND", b"")])
    run("in.png", "out.png")
    shown = [[red, red], [(127, 0, 128, 255), red], [red, half_blue], [red, CLEAR]]
    assert frames("out.png") == list(zip(shown, (10, 20, 30, 40), strict=True))
    assert Image.open("out.png").info["loop"] == 2


def test_pngsuite(corpus):
    files = sorted((corpus / "pngsuite").glob("*.png"))
    found = records("--out-dir", "out", *files, status=1)
    assert [r["status"] == "failed" for r in found] == [path.name[0] == "x" for path in files]
    assert len(listing("out")) == 162
    for name in listing("out"):
        expected = by_pypng(corpus / "pngsuite" / name)
        assert len(set(expected)) > 256 or by_pypng(f"out/{name}") == expected, name
    subprocess.run([tool("pngcheck"), "-q", *listing("out")], cwd="out", check=True)


GRAYS = [(64, 64, 64, 255), (128, 128, 128, 255)]


def frame(control_number, data_number, level):
    return [
        (b"fcTL", struct.pack(">5I2H2B", control_number, 2, 1, 0, 0, 1, 10, 0, 0)),
        (b"fdAT", data_number.to_bytes(4) + zlib.compress(bytes([0, level, level]))),
    ]


@pytest.mark.parametrize(
    "late",
    [
        [(b"tRNS", b"\0\x40")],
        [(b"gAMA", (100000).to_bytes(4))],
        [(b"cHRM", bytes(range(32)))],
        [(b"sRGB", b"\0")],
        [(b"iCCP", b"name\0\0" + zlib.compress(b"profile"))],
        [(b"cICP", b"\x0c\x0d\0\1")],
        [(b"pHYs", struct.pack(">IIB", 9, 9, 1))],
        [(b"eXIf", b"MM\0*\0\0\0\x08" + struct.pack(">3HI2HI", 1, 274, 3, 1, 2, 0, 0))],
        [(b"acTL", struct.pack(">II", 2, 0)), *frame(0, 1, 7), *frame(2, 3, 9)],
    ],
    ids=lambda late: late[0][0],
)
def test_chunks_after_the_image_data_are_ignored_with_a_warning(late):
    warning = f"its {late[0][0].decode()} chunk comes after the image data, and was ignored"
    assert shown(gray_png(after=late)) == ([GRAYS], [warning])
    assert not any(opened(gray_png(after=late))[0].metadata)


@pytest.mark.parametrize("numbers", [(0, 1, 2, 3), (2, 3, 0, 1), (0, 1, 3, 4), (0, 1, 1, 2)])
def test_an_animations_chunks_must_be_numbered_in_order(numbers):
    film = [*frame(*numbers[:2], 7), *frame(*numbers[2:], 9)]
    file = gray_png([(b"acTL", struct.pack(">II", 2, 0))], film)
    if numbers == (0, 1, 2, 3):
        assert [found[0][0] for found in shown(file)[0]] == [7, 9]
    else:
        with pytest.raises(OctquantError, match=r"damaged.*out of order"):
            shown(file)


def test_image_data_is_not_squeezed_into_a_smaller_first_frame():
    narrow = b"fcTL", struct.pack(">5I2H2B", 0, 1, 1, 0, 0, 1, 10, 0, 0)
    with pytest.raises(OctquantError, match="first frame is not of the picture's size"):
        shown(gray_png([(b"acTL", struct.pack(">II", 1, 0)), narrow]))


def test_apples_variant_is_refused_by_its_name():
    file = gray_png()
    with pytest.raises(OctquantError, match=r"^is PNG in a layout that cannot be read: .*CgBI"):
        shown(file[:8] + chunk(b"CgBI", b"\x50\0\x20\2") + file[8:])
