import random
from math import dist

import pytest
from PIL import Image

from octquant_cli.engine.spaces import RGB
from octquant_cli.remap.dither_step import Metric, Step
from octquant_cli.remap.floyd_steinberg import diffuse

# Colours are looked up at the middles of steps of 4 levels. None is midway between two of these.
PALETTE = [(r, g, b, 255) for r in (0, 255) for g in (0, 255) for b in (30, 130)]
WIDEST_GAP = 255


def row_by_row(image, free, kept):
    """Floyd-Steinberg as it is usually written, in the same quarters of a level."""
    (width, height), owed, indices = image.size, {}, {}
    for y in range(height):
        for x in range(width):
            if not free.getpixel((x, y)):
                continue
            wanted = [
                4 * v + (owed.get((x, y, c), 0) + 8 >> 4)
                for c, v in enumerate(image.getpixel((x, y)))
            ]
            key = [(value // 16 * 16 + 7.5) / 4 for value in wanted]
            entry = min(PALETTE, key=lambda e: dist(e[:3], key))
            indices[y * width + x] = PALETTE.index(entry)
            for c in range(3):
                error = min(max(wanted[c] - 4 * entry[c], -4 * WIDEST_GAP), 4 * WIDEST_GAP)
                error -= int((error * (1 - kept) + 0.5) // 1)
                for across, down, share in ((1, 0, 7), (-1, 1, 3), (0, 1, 5), (1, 1, 1)):
                    at = x + across, y + down, c
                    owed[at] = owed.get(at, 0) + share * error
    return indices


@pytest.mark.parametrize(
    ("strength", "leak", "kept"),
    [(1, False, 1), (1, True, 63 / 64), (0.75, True, 0.75), (1 / 32, False, 1 / 32)],
)
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (2, 9), (3, 9), (9, 1), (41, 27), (6, 40)])
def test_slanted_lines_give_the_result_of_the_usual_scan(size, strength, leak, kept):
    chance, count = random.Random(1), size[0] * size[1]
    image = Image.frombytes("RGB", size, chance.randbytes(3 * count))
    free = Image.frombytes("L", size, bytes([255, *chance.choices([255, 0], [19, 1], k=count)]))
    step = Step(PALETTE, Metric(RGB), strength, keep_tone=True, leak=leak)
    found, expected = (
        diffuse(image, free, step, lambda _: None),
        row_by_row(image, free, kept),
    )
    assert {at: found[at] for at in expected} == expected
