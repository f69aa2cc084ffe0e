from pathlib import Path

import pytest
from PIL import Image

from ..samples import drawing
from ..support import pixels, record, run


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


@pytest.mark.parametrize("mode", ["I;16", "I;16B"])
def test_sixteen_bit_tiff_is_scaled(mode):
    Image.new(mode, (1, 1), 257 * 77).save("in.tif")
    run("in.tif", "out.png")
    assert pixels("out.png") == grays(77)
    assert "dpi" not in Image.open("out.png").info


@pytest.mark.parametrize("name", ["in.jpg", "in.tif"])
def test_cmyk(name):
    Image.new("CMYK", (8, 8), (0, 255, 255, 0)).save(name)
    run(name, "out.png")
    assert set(pixels("out.png")) == {(255, 0, 0, 255)}


def test_a_phone_jpeg_with_a_second_picture_is_a_still():
    image = drawing.landscape(16, 16)
    image.save("in.jpg", "MPO", save_all=True, append_images=[image.rotate(90)])
    assert record("in.jpg", "out.png")["frames"] == 1


def test_a_warning_names_the_page_or_the_size_used():
    image = drawing.landscape(32, 32)
    image.save("pages.tif", save_all=True, append_images=[image])
    image.save("sizes.ico", sizes=[(16, 16), (32, 32)])
    assert b"the first was used" in run("pages.tif", "out.png").stderr
    assert b"32x32, was used" in run("sizes.ico", "out.png").stderr
    assert Path("out.png").exists()
