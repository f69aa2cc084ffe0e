import random

import pytest

from octquant_cli.engine import figures
from octquant_cli.engine.color import unpack
from octquant_cli.engine.quality import PARTS, Content
from octquant_cli.engine.refined import RefinedDesigner
from octquant_cli.engine.spaces import RGB

from ..support import CLEAR, histogram_of, random_colors, squared_distance


def capped(counts):
    """The obvious way: lower the cap until no count is more than its part."""
    cap = max(counts)
    for _ in range(3000):
        cap = max(sum(min(count, cap) for count in counts) / PARTS, min(counts))
    return [min(count, cap) for count in counts]


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_mean_with_capped_weights(seed):
    chance = random.Random(seed)
    colors = random_colors(seed, chance.choice([4, 60]), alpha=seed % 2)
    for color in [CLEAR, *chance.sample(colors, 3)]:
        colors += [color] * chance.choice([0, 30, 900])
    histogram = histogram_of(colors)
    color_map = RefinedDesigner(histogram, RGB).color_map(3)
    rows = [row for row in color_map.rows() if row[0]]
    weights = capped([count for _, count, _ in rows])
    errors = [squared_distance(unpack(c), unpack(color_map.entries[i])) for c, _, i in rows]
    wanted = sum(w * e for w, e in zip(weights, errors, strict=True)) / sum(weights)
    total = figures.measure(color_map, len(colors)).total
    found = Content(histogram).mean_error(total, color_map, lambda color: color)
    assert found == pytest.approx(wanted, rel=1e-3, abs=1e-6)
