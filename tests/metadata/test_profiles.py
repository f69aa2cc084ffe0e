import struct

import pytest
from PIL import Image, ImageCms, PngImagePlugin

from octquant_cli.metadata import matrix_profile

from ..samples import drawing
from ..support import pixels, run

P3 = matrix_profile.PRIMARIES[12]
# sRGB's pure red is (0.9175, 0.2003, 0.1386) in Display P3.
RED_IN_P3, RED = (234, 51, 35), pytest.approx((255, 0, 0, 255), abs=3)


def tagged(color, *chunks):
    info = PngImagePlugin.PngInfo()
    for chunk in chunks:
        info.add(*chunk)
    Image.new("RGB", (1, 1), color).save("in.png", pnginfo=info)


def test_a_profile_is_kept_in_png_and_applied_where_it_cannot_be():
    profile = matrix_profile.build(P3, None)
    Image.new("RGB", (1, 1), RED_IN_P3).save("in.png", icc_profile=profile)
    run("in.png", "kept.png"), run("in.png", "out.gif"), run("--strip", "in.png", "out.png")
    assert Image.open("kept.png").info["icc_profile"] == profile
    assert pixels("kept.png") == [(*RED_IN_P3, 255)]
    assert pixels("out.gif") == pixels("out.png") == [RED]
    assert "icc_profile" not in Image.open("out.png").info


@pytest.mark.parametrize(
    "chunk",
    [(b"cHRM", struct.pack(">8I", *(round(v * 1e5) for v in P3))), (b"cICP", b"\x0c\x0d\0\1")],
)
def test_primaries_are_applied(chunk):
    tagged(RED_IN_P3, chunk)
    run("in.png", "out.gif")
    assert pixels("out.gif") == [RED]


def test_gamma_is_applied():
    tagged((128, 55, 3), (b"gAMA", (100000).to_bytes(4)))
    run("in.png", "out.gif")
    in_srgb = [255 * (1.055 * (value / 255) ** (1 / 2.4) - 0.055) for value in (128, 55, 3)]
    assert pixels("out.gif") == [pytest.approx((*in_srgb, 255), abs=1)]


def test_an_srgb_profile_changes_no_pixel():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    drawing.landscape(16, 16).save("in.png", icc_profile=profile)
    run("in.png", "out.gif")
    assert pixels("out.gif") == pixels("in.png")


def test_a_grey_profile_is_applied():
    linear = matrix_profile.build(P3, 1.0).replace(b"RGB ", b"GRAY").replace(b"rTRC", b"kTRC")
    Image.new("LA", (1, 1), (128, 200)).save("in.png", icc_profile=linear)
    run("in.png", "out.png")
    assert pixels("out.png") == [(188, 188, 188, 200)]
    assert "icc_profile" not in Image.open("out.png").info


def test_a_damaged_profile_is_only_a_warning():
    Image.new("RGB", (1, 1), (9, 8, 7)).save("in.png", icc_profile=b"nonsense")
    assert b"warning: in.png: its colour profile" in run("in.png", "out.gif").stderr
    assert pixels("out.gif") == [(9, 8, 7, 255)]


@pytest.mark.parametrize("codes", [b"\1\x0d\0\0", b"\x0c\x0d\0\0", b"\1\x0d\1\1", b"\x09\x10\0\1"])
def test_code_points_that_cannot_be_applied_are_not_dropped_in_silence(codes):
    tagged((16, 16, 235), (b"cICP", codes))
    assert b"its cICP colour encoding cannot be applied" in run("in.png", "out.gif").stderr
    assert pixels("out.gif") == [(16, 16, 235, 255)]
