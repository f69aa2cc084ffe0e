import struct

import pytest
from PIL import Image, ImageCms, ImageFile

from octquant_cli import OctquantError
from octquant_cli.metadata import matrix_profile, profiles
from octquant_cli.metadata.sorting import DAMAGED_PROFILE

from ..samples import drawing
from ..support import CLEAR, pixels, record, run
from .building import opened, pam, saved, shown

BITFIELDS_4444 = struct.pack("<3I2HI20x4I", 56, 1, 1, 1, 16, 3, 0xF00, 0xF0, 0xF, 0xF000)
JPEG = saved(Image.new("L", (8, 8)), "JPEG")

RED, BLUE = (255, 0, 0, 255), (0, 0, 255, 255)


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


def words(*values):
    return struct.pack(f"<{len(values)}H", *values)


@pytest.mark.parametrize(
    ("bits", "alpha_bits", "data", "expected"),
    [
        (16, 1, words(0xFC00, 0x001F), [RED, CLEAR]),
        (16, 1, words(0x7C00, 0x001F), [RED, BLUE]),
        (16, 0, words(0xFC00, 0x001F), [RED, BLUE]),
        (32, 0, bytes([0, 0, 255, 0, 255, 0, 0, 0]), [RED, BLUE]),
        (32, 0, bytes([0, 0, 255, 255, 255, 0, 0, 0]), [RED, CLEAR]),
        (32, 8, bytes([0, 0, 255, 0, 255, 0, 0, 0]), [CLEAR, CLEAR]),
    ],
)
def test_tga_alpha(bits, alpha_bits, data, expected):
    header = struct.pack("<2xB9x2H2B", 2, 2, 1, bits, alpha_bits)
    run("-", "out.png", input=header + data + bytes(26))
    assert pixels("out.png") == expected


@pytest.mark.parametrize(("red", "expected"), [(0xFC00, [RED, CLEAR]), (0x7C00, [RED, BLUE])])
def test_tga_alpha_in_a_colour_map(red, expected):
    header = struct.pack("<x2B2HB4x2H2B", 1, 1, 0, 2, 16, 2, 1, 8, 0)
    run("-", "out.png", input=header + words(red, 0x001F) + b"\0\1" + bytes(26))
    assert pixels("out.png") == expected


def test_the_smallest_bmp():
    run("-", "out.png", input=struct.pack("<2s8x2I4H", b"BM", 26, 12, 1, 1, 1, 24) + b"\0\0\xff\0")
    assert pixels("out.png") == [RED]


def test_bmp_with_an_alpha_bit_and_a_profile():
    profile = matrix_profile.build(matrix_profile.PRIMARIES[12], None)
    masks = 0x7C00, 0x3E0, 0x1F, 0x8000
    header = struct.pack("<3I2HI20x4I", 124, 1, 2, 1, 16, 3, *masks)
    header += struct.pack("<4s52x2I4x", b"DEBM", 132, len(profile))
    rows = words(0x001F, 0, 0xFC00, 0)  # From the bottom up.
    run("-", "out.png", input=struct.pack("<2s8xI", b"BM", 138) + header + rows + profile)
    assert pixels("out.png") == [RED, CLEAR]
    assert Image.open("out.png").info["icc_profile"] == profile


@pytest.mark.parametrize(
    "page",
    [
        b"P2 2 1 1\n1 0\n",
        b"P4 9 1\nP4",
        b"P5 2 1 # note\n65535\nP5 1",
        b"P6 1 1 255\nP6 ",
        b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 1\nMAXVAL 255\nENDHDR\nP7",
    ],
)
def test_a_second_pnm_page_gives_a_warning(page):
    assert run("-", "out.png", input=page).stderr == b""
    assert b"the first was used" in run("-", "out.png", input=page * 2).stderr


def jpeg_with(*parts, before=b"\xff\xdb"):
    """Each part of the profile is its number, how many there are, and its data."""
    file = saved(Image.new("RGB", (8, 8)), "JPEG")
    contents = (b"ICC_PROFILE\0" + bytes([number, count]) + data for number, count, data in parts)
    segments = b"".join(b"\xff\xe2" + (2 + len(each)).to_bytes(2) + each for each in contents)
    return file.replace(before, segments + before, 1)


@pytest.mark.parametrize("before", [b"\xff\xdb", b"\xff\xda"])  # The tables, or the pixels.
def test_a_jpegs_profile_is_kept_or_else_its_loss_is_told(before):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    first, second = (1, 2, profile[:200]), (2, 2, profile[200:])
    picture, said = opened(jpeg_with(second, first, before=before))
    assert (profiles.embedded(picture.metadata.color), said) == (profile, [])
    for half in first, second:
        picture, said = opened(jpeg_with(half, before=before))
        assert (picture.metadata.color, said) == ([], [DAMAGED_PROFILE])


@pytest.mark.parametrize(("kind", "complaint"), [(b"DEBM", "damaged"), (b"KNIL", "another file")])
def test_a_bmps_profile_that_is_not_there_is_told(kind, complaint):
    header = struct.pack("<3I2HI36x4s52x2I4x", 124, 1, 1, 1, 24, 0, kind, 128, 500)
    _, (warning,) = opened(struct.pack("<2s8xI", b"BM", 138) + header + bytes(4))
    assert complaint in warning
