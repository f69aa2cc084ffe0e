import random
from itertools import pairwise

import pytest

from octquant_cli.remap.still import cooccurrence


@pytest.mark.parametrize("seed", range(10))
def test_a_shuffled_ramp_is_found_again(seed):
    chance = random.Random(seed)
    ramp = chance.sample(range(40), 40)
    touches = [(chance.randint(1, 99), *pair) for pair in pairwise(ramp)]
    assert cooccurrence.order(range(40), touches) in (ramp, ramp[::-1])


def test_entries_that_touch_nothing_stay_and_strangers_are_ignored():
    assert cooccurrence.order(range(2, 6), [(9, 0, 2), (9, 3, 3)]) == [2, 3, 4, 5]
