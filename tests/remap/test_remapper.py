from octquant_cli.engine.color import chebyshev
from octquant_cli.remap import remapper


def grays(*levels):
    return [(level, level, level, 255) for level in levels]


def test_the_typical_gap_ignores_repeats_and_the_transparent_entry():
    points = grays(0, 10, 30, 100)
    assert remapper.gaps_to_neighbors(points, points, chebyshev) == [10, 10, 20, 70]
    assert remapper.median_gap(points, points, chebyshev) == 20
    assert remapper.median_gap(grays(7), grays(7, 7)) == 0


def test_the_widest_gap_may_lie_between_two_clumps():
    assert remapper.widest_gap(grays(255, 0, 10, 245, 20)) == 225
    assert remapper.widest_gap(grays(9, 9)) == 0
