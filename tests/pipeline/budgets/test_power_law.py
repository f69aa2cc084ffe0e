from math import log2

import pytest

from octquant_cli.pipeline.budgets import power_law


def counted(function):
    calls = []
    return lambda colors: calls.append(colors) or function(colors), calls


@pytest.mark.parametrize("exponent", [-0.6, -0.85, -1.5])
@pytest.mark.parametrize("answer", [1, 2, 9, 32, 33, 100, 255, 256])
def test_the_fewest_colours_are_found_in_few_attempts(answer, exponent):
    error_of, calls = counted(lambda colors: 5000 * colors**exponent)
    limit = 5000 * (answer - 0.3) ** exponent
    assert power_law.fewest_within_error(error_of, limit, 1, 256, attempts=7) == answer
    assert len(calls) <= 5


def test_an_error_out_of_reach_gives_the_most_colours():
    assert power_law.fewest_within_error(lambda colors: 99, 1, 1, 200, attempts=2) == 200


@pytest.mark.parametrize("limit", [0, 0.5])
def test_a_picture_that_is_lossless_or_bad(limit):
    assert power_law.fewest_within_error(lambda n: 900 * (n < 14), limit, 1, 14, attempts=7) == 14


@pytest.mark.parametrize("limit", range(50, 9000, 431))
@pytest.mark.parametrize(
    "size_of", [lambda n: int(99 + 400 * log2(n) ** 1.5), lambda n: 100 + 3 * n + 3000 * (n > 16)]
)
def test_the_size_fits_and_is_nearly_used(size_of, limit):
    colors = power_law.most_within_size(size_of, limit, 1, 256)
    assert size_of(colors) <= limit or (colors == 1 and limit < 99)
    assert size_of(colors) >= 0.9 * limit or colors == 256 or size_of(colors + 1) > limit
