import random
from io import BytesIO

import pytest
from PIL import Image, ImageCms

from octquant_cli import quantize_file
from octquant_cli.metadata.matrix_profile import PRIMARIES, build, is_srgb

LITTLE_CMS = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.mark.parametrize(
    ("profile", "is_replaced"),
    [
        (LITTLE_CMS, True),
        (build(PRIMARIES[12], None), False),
        (build(PRIMARIES[1], 1 / 2.2), False),
    ],
    ids=["sRGB", "Display P3", "gamma 2.2"],
)
def test_only_an_srgb_profile_becomes_the_srgb_chunk(profile, is_replaced):
    Image.new("RGB", (4, 4), (200, 9, 90)).save("in.png", icc_profile=profile)
    info = Image.open(BytesIO(quantize_file("in.png").data)).info
    assert (info.get("srgb"), info.get("icc_profile")) == (
        (0, None) if is_replaced else (None, profile)
    )


def test_a_damaged_profile_raises_nothing():
    chance = random.Random(1)
    for _ in range(300):
        profile = bytearray(LITTLE_CMS)
        profile[chance.randrange(128, len(profile))] = chance.randrange(256)
        assert is_srgb(bytes(profile)) in (True, False)
        assert not is_srgb(bytes(profile[: chance.randrange(300)]))
