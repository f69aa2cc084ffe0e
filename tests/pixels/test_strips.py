import random

import pytest
from PIL import Image

from octquant_cli.pixels import strips


@pytest.mark.parametrize("mode", ["L", "P", "RGBA"])
def test_the_bytes_are_those_that_pillow_gives(mode):
    data = random.Random(mode).randbytes(7 * 5 * Image.getmodebands(mode))
    assert strips.to_bytes(Image.frombytes(mode, (7, 5), data)) == data


def test_hidden_colours_are_made_alike_and_the_image_is_left_alone():
    data = bytes([1, 2, 3, 0, 4, 5, 6, 1])
    image = Image.frombytes("RGBA", (2, 1), data)
    assert strips.rgba_bytes(image) == bytes([0, 0, 0, 0, 4, 5, 6, 1])
    assert strips.rgba_bytes(image.convert("RGB")) == bytes([1, 2, 3, 255, 4, 5, 6, 255])
    assert image.tobytes() == data
