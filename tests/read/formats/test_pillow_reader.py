import pytest
from PIL import Image

from ...samples import drawing
from ...support import pixels, record, run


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
