import random

import pytest
from PIL import Image, ImageChops, ImageStat

from octquant_cli.engine.color import pack
from octquant_cli.pixels.perceptual_space import SPACE
from octquant_cli.remap.still import diffusion
from octquant_cli.remap.still.chooser import Chooser, rate_costs, typical_gap

GRAYS = range(80, 180, 12)
POINTS = {index: SPACE.point(pack(gray, gray, gray)) for index, gray in enumerate(GRAYS)}


def diffused(image, free=None, per_bit=0.0, strength=1.0):
    costs = rate_costs([999] + [99] * 255, per_bit)
    gap = typical_gap(list(POINTS.values()), list(POINTS.values()))
    chooser = Chooser(POINTS, gap, costs, costs)
    plain, free = Image.new("L", image.size, 8), free or Image.new("L", image.size, 255)
    indices = diffusion.diffuse(image.convert("RGB"), plain, free, chooser, strength, by_paeth=True)
    return indices.point([*GRAYS, *[0] * (256 - len(GRAYS))])


@pytest.mark.parametrize("size", [(1, 1), (1, 9), (9, 1), (2, 2), (3, 20), (20, 3)])
def test_every_pixel_of_any_shape_is_visited(size):
    levels = bytes(random.Random(0).choices(GRAYS[:8], k=size[0] * size[1]))
    assert diffused(Image.frombytes("L", size, levels)).tobytes() == levels


@pytest.mark.parametrize("level", [95, 110, 125, 149])
def test_full_strength_keeps_the_tone(level):
    result = diffused(Image.new("L", (48, 48), level))
    assert ImageStat.Stat(result).mean[0] == pytest.approx(level, abs=0.6)


def test_a_price_makes_fewer_changes():
    def changes(image):
        return sum(ImageChops.difference(image, ImageChops.offset(image, 1, 0)).histogram()[1:])

    flat = Image.new("L", (48, 48), 109)
    assert changes(diffused(flat, per_bit=0.2)) < 0.6 * changes(diffused(flat))


def test_held_pixels_stay_and_pass_on_no_error():
    image, free = Image.new("L", (20, 20), 104), Image.new("L", (20, 20), 255)
    image.paste(0, (5, 5, 15, 15))
    free.paste(0, (5, 5, 15, 15))
    assert sorted(diffused(image, free).getcolors()) == [(100, GRAYS[8]), (300, 104)]
