from octquant_cli.pixels.dither import gaps


def grays(*levels):
    return [(level, level, level, 255) for level in levels]


def test_the_typical_gap_ignores_repeats_and_the_transparent_entry():
    assert gaps.typical([(0, 0, 0, 0), *grays(0, 0, 0, 0, 10, 100)]) == 10
    assert gaps.typical([(0, 0, 0, 0), *grays(7)]) == 255


def test_the_widest_gap_may_lie_between_two_clumps():
    assert gaps.widest(grays(255, 0, 10, 245, 20)) == 225
    assert gaps.widest(grays(9, 9)) == 0
