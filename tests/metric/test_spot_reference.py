"""The reference judges our meter and the benchmark, so it is checked against sums done by hand."""

import pytest
from PIL import Image, ImageCms

from .spot_reference import in_srgb, readings, spot


def patched(color, patch=None, side=4):
    image = Image.new("RGBA", (15, 12), color)
    image.paste(patch or color, (5, 3, 5 + side, 3 + side))
    return image


def test_each_reading_is_largest_in_the_window_that_changed():
    # 40 levels of blue are 4.56 of Y, 20 of Cb and -3.25 of Cr.
    found = readings(patched((90, 90, 90)), patched((90, 90, 90), (90, 90, 130)))
    assert found[:, 3, 5] == pytest.approx([2.026, 3.420, 0.285], abs=0.001)
    assert found[:, 3, 5].tolist() == found.max((1, 2)).tolist()


def test_contrast_excuses_a_shift():
    # The patch is 16 of the 25 pixels around its window, so the deviation is 0.48 of 100 levels.
    found = readings(patched((0, 0, 0), (100, 100, 100)), patched((0, 0, 0), (112, 112, 112)))
    assert found[1, 3, 5] == pytest.approx(12 / 2**0.5 / (6 * (1 + 48 / 16)))


@pytest.mark.parametrize("level", [40, 230])
def test_the_worse_backdrop_counts_in_a_picture_of_any_size(level):
    clear, solid = (Image.new("RGBA", (1, 2), (level, level, level, a)) for a in (0, 255))
    assert spot(clear, solid) == pytest.approx(190 / 2**0.5 / 6)


def test_gamma_applies_unless_a_profile_does():
    image = Image.new("RGB", (1, 1), (0, 55, 128))
    image.info["gamma"] = 1.0
    assert in_srgb(image).getpixel((0, 0)) == (0, 128, 188, 255)
    image.info["icc_profile"] = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    assert in_srgb(image).getpixel((0, 0)) == (0, 55, 128, 255)
