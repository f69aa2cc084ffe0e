import random
import re

import pytest
from PIL import Image

from octquant_cli.write import changes


@pytest.mark.parametrize("seed", range(5))
def test_bridging_fills_the_short_gaps_and_no_others(seed):
    chance = random.Random(seed)
    row = bytes(chance.choices([0, 255], [4, 1], k=238)).join([b"\xff"] * 2)
    expected = re.sub(b"\0+", lambda gap: gap[0] if len(gap[0]) > 5 else b"\xff" * len(gap[0]), row)
    found = changes.bridged(Image.frombytes("L", (24, 10), row))
    assert found.convert("L").tobytes() == expected
