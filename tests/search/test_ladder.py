import random
from math import log, log2

import pytest

from octquant_cli.search import targets
from octquant_cli.search.ladder import Ladder, Measure, excess

COLORS = range(1, 257)


def counted(function):
    calls = []
    return lambda rung: calls.append(rung) or function(rung), calls


def fewest(error_of, limit):
    measure = Measure(
        lambda colors: excess(error_of(colors), limit),
        targets.ERROR_SLOPE,
        attempts=targets.ERROR_ATTEMPTS,
    )
    return Ladder(COLORS, log).first_within(measure, log(32))


@pytest.mark.parametrize("exponent", [-0.6, -0.85, -1.5])
@pytest.mark.parametrize("answer", [1, 2, 9, 32, 33, 100, 255, 256])
def test_the_fewest_colours_are_found_in_few_attempts(answer, exponent):
    error_of, calls = counted(lambda colors: 5000 * colors**exponent)
    assert fewest(error_of, 5000 * (answer - 0.3) ** exponent) == answer
    assert len(calls) <= 6


def test_a_limit_out_of_reach_gives_the_last_rung():
    assert fewest(lambda colors: 99, 1) == 256


@pytest.mark.parametrize("limit", [0, 0.5])
def test_a_picture_that_is_exact_or_bad(limit):
    assert 14 <= fewest(lambda colors: 900 * (colors < 14), limit) <= 16


@pytest.mark.parametrize(
    "size_of", [lambda n: int(99 + 400 * log2(n) ** 1.5), lambda n: 100 + 3 * n + 3000 * (n > 16)]
)
def test_the_size_fits_and_is_nearly_used(size_of):
    ladder = Ladder(COLORS[::-1], lambda colors: -log(log(colors + 0.5)))
    for limit in range(50, 9000, 431):
        sizes = {colors: excess(size_of(colors), limit) for colors in COLORS}
        colors = ladder.first_within(Measure(sizes.get, targets.SIZE_SLOPE, targets.SIZE_SLACK))
        assert size_of(colors) <= limit or (colors == 1 and limit < 99)
        assert size_of(colors) >= 0.9 * limit or colors == 256 or size_of(colors + 1) > limit


@pytest.mark.parametrize("seed", range(20))
def test_a_biased_estimate_still_ends_on_a_rung_that_was_tried_and_will_do(seed):
    chance = random.Random(seed)
    ladder = Ladder(range(100), lambda rung: rung / 20)
    answer, bias = chance.uniform(0, 4.5), chance.uniform(-0.4, 0.4)
    true = [0.5 * (answer - n / 20) + chance.uniform(-0.02, 0.02) for n in range(100)]
    trial, calls = counted(true.__getitem__)
    estimate = [value + bias for value in true].__getitem__
    guess = ladder.first_within(Measure(estimate, 0.5, 0.05), 2) / 20
    rung = ladder.confirmed(Measure(trial, 0.5, 0.05), estimate, guess, trials=2)
    assert rung in calls
    assert -0.15 <= true[rung] <= 0
    assert len(calls) <= 3
