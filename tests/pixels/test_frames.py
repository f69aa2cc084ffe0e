"""The boxes of change, and the histogram that is counted from them, against plain loops."""

import random

import pytest
from PIL import Image

from octquant_cli.picture import Disposal
from octquant_cli.pixels import counting
from octquant_cli.pixels.frames import Layer, changed_frames, composed

from .. import films
from ..read.building import gif_image, gif_start, opened
from ..support import histogram_of, pixels

WIDTH, HEIGHT = 20, 14


def gif_at_random(seed):
    """Patches with every disposal, some transparent, some reaching over the screen's edge."""
    chance, file = random.Random(seed), gif_start(WIDTH, HEIGHT)
    for number in range(chance.randint(3, 12)):
        disposal, is_transparent = chance.randrange(5), chance.random() < 0.5
        file += b"!\xf9\x04" + bytes([disposal << 2 | is_transparent, 5, 0, chance.randrange(4), 0])
        left, top = chance.randrange(WIDTH - 2), chance.randrange(HEIGHT - 2)
        width, height = chance.randint(1, 7), chance.randint(1, 6)
        if chance.random() < (0.1 if number else 0.6):
            left, top, width, height = 0, 0, WIDTH, HEIGHT
        indices = chance.choices(range(chance.randint(1, 4)), k=width * height)
        file += gif_image(left, top, width, height, indices)
    return file + b";"


def apng_at_random(seed):
    return films.apng(films.at_random(seed, translucent=True))


@pytest.mark.parametrize("make", [gif_at_random, apng_at_random])
def test_the_box_holds_every_changed_pixel(make):
    for seed in range(60):
        picture, before = opened(make(seed))[0], None
        width, whole = picture.size[0], (0, 0, *picture.size)
        for (image, box, _), (wanted, _) in zip(
            changed_frames(picture), picture.frames(), strict=True
        ):
            now = wanted.mode, wanted.convert("RGBA").tobytes()
            assert image == wanted
            if before is None or before[0] != now[0]:
                assert box == whole
            else:
                changed = [
                    n // 4 for n, (a, b) in enumerate(zip(before[1], now[1], strict=True)) if a != b
                ]
                xs, ys = [at % width for at in changed], [at // width for at in changed]
                assert box == ((min(xs), min(ys), max(xs) + 1, max(ys) + 1) if xs else None), seed
            before = now


@pytest.mark.parametrize("make", [gif_at_random, apng_at_random])
def test_the_histogram_of_an_animation(make):
    for seed in range(40):
        picture, told = opened(make(seed))[0], []
        every = [pixel for image, _ in picture.frames() for pixel in pixels(image)]
        found = counting.count(changed_frames(picture), told.append)
        assert sorted(found) == sorted(histogram_of(every)), seed
        assert sum(told) == len(every)


ROW = 6


@pytest.mark.parametrize("seed", range(20))
def test_frames_match_a_plain_player_even_if_they_are_held(seed):
    chance, layers, canvas, expected = random.Random(seed), [], [0] * ROW, []
    for value in range(1, 9):
        left, right = sorted(chance.sample(range(ROW + 1), 2))
        disposal, width = chance.choice(list(Disposal)), right - left
        layers.append(Layer(Image.new("L", (width, 1), value), (left, 0), 1, disposal, False))
        expected.append(canvas[:left] + [value] * width + canvas[right:])
        if disposal != Disposal.RESTORE:
            canvas[left:right] = [value * (disposal == Disposal.KEEP)] * width
    held = list(composed(Image.new("L", (ROW, 1)), layers))
    assert [list(image.tobytes()) for image, _ in held] == expected
