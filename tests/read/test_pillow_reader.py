import struct

import pytest
from PIL import Image, ImageFile

from octquant_cli import OctquantError

from ..samples import drawing
from ..support import pixels, record, run
from .building import pam, saved, shown


def grays(*levels):
    return [(level, level, level, 255) for level in levels]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"P1 2 1\n1 0", grays(0, 255)),
        (b"P2\n# note\n3 1\n15\n0 5 15", grays(0, 85, 255)),
        (b"P5 3 1 65535\n\0\0\x40\x40\xff\xff", grays(0, 64, 255)),
        (b"P5 2 1 1023\n\1\x55\3\xff", grays(85, 255)),
        (b"Pf 1 1 1.0\n\x3e\x4c\xcc\xcd", grays(51)),
        (b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nENDHDR\n\1\2\3\4", [(1, 2, 3, 4)]),
        (b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 1000\nENDHDR\n\0\xc8\3\xe8", grays(51)),
    ],
)
def test_the_pnm_family_is_scaled(data, expected):
    run("-", "out.png", input=data)
    assert pixels("out.png") == expected


@pytest.mark.parametrize("name", ["in.jpg", "in.tif"])
def test_cmyk(name):
    Image.new("CMYK", (8, 8), (0, 255, 255, 0)).save(name)
    run(name, "out.png")
    assert set(pixels("out.png")) == {(255, 0, 0, 255)}


def test_a_phone_jpeg_with_a_second_picture_is_a_still():
    image = drawing.landscape(16, 16)
    image.save("in.jpg", "MPO", save_all=True, append_images=[image.rotate(90)])
    assert record("in.jpg", "out.png")["frames"] == 1


BITFIELDS_4444 = struct.pack("<3I2HI20x4I", 56, 1, 1, 1, 16, 3, 0xF00, 0xF0, 0xF, 0xF000)
JPEG = saved(Image.new("L", (8, 8)), "JPEG")


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"PF 1 1 1.0\n" + bytes(12), "colour"),
        (struct.pack("<2s8xI", b"BM", 70) + BITFIELDS_4444 + bytes(4), "bitfields"),
        (JPEG.replace(b"\xc0\0\x0b\x08", b"\xc1\0\x0b\x0c"), "12-bit"),
        (pam(1, 1, 5, 255, bytes(5), "TUPLTYPE CMYK_ALPHA\n"), "CMYK in 5 channels"),
    ],
)
def test_a_layout_that_cannot_be_read_is_named_and_not_called_damaged(data, name):
    with pytest.raises(OctquantError, match=rf"^is \w+ in a layout that cannot be read: {name}"):
        shown(data)


@pytest.mark.parametrize("kind", ["JPEG", "BMP", "TIFF", "PPM"])
def test_a_program_that_lets_pillow_load_half_a_picture_gets_none_from_us(kind, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.raises(OctquantError, match="ends too soon"):
        shown(saved(drawing.landscape(32, 32), kind)[:-60])
