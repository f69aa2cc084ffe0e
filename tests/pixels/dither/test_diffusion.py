import random

import pytest
from PIL import Image

from octquant_cli.engine.color import pack
from octquant_cli.engine.spaces import RGB
from octquant_cli.pixels.dither import step
from octquant_cli.pixels.dither.diffusion import diffuse


def row_by_row(image, palette, strength, limit):
    """Floyd-Steinberg as it is usually written, in the same quarters of a level."""
    (width, height), owed, indices = image.size, {}, []
    for y in range(height):
        for x in range(width):
            wanted = [
                4 * v + (owed.get((x, y, c), 0) + 8 >> 4)
                for c, v in enumerate(image.getpixel((x, y)))
            ]
            key = [min(max(value + 2 >> 2, 0), 255) for value in wanted]
            entry = min(
                palette, key=lambda e: sum((a - b) ** 2 for a, b in zip(e, key, strict=True))
            )
            indices.append(palette.index(entry))
            for c in range(3):
                error = min(max(wanted[c] - 4 * entry[c], -4 * limit), 4 * limit)
                error = error * int(32 * strength) + 16 >> 5
                for across, down, share in ((1, 0, 7), (-1, 1, 3), (0, 1, 5), (1, 1, 1)):
                    at = x + across, y + down, c
                    owed[at] = owed.get(at, 0) + share * error
    return bytes(indices)


@pytest.mark.parametrize("strength", [1, 0.75])
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (2, 9), (3, 9), (9, 1), (31, 17), (6, 40)])
def test_slanted_lines_give_the_result_of_the_usual_scan(size, strength):
    # A grid of odd steps, so that no colour lies midway between two entries.
    palette = [(r, g, b) for r in (0, 255) for g in (0, 255) for b in (30, 131)]
    image = Image.frombytes("RGB", size, random.Random(1).randbytes(3 * size[0] * size[1]))
    one_step = step.Step([pack(*entry) for entry in palette], RGB, strength, keep_tone=True)
    found = diffuse(image, Image.new("L", size, 255), one_step, lambda _: None)
    assert found == row_by_row(image, palette, strength, limit=101)
