from collections import Counter

import pytest

from octquant_cli.engine import histogram

from ..support import histogram_of, random_colors


@pytest.mark.parametrize("limit", [10, 1 << 20])
def test_histograms_add_up_in_the_dictionary_and_in_the_table(monkeypatch, limit):
    monkeypatch.setattr(histogram, "DICTIONARY_LIMIT", limit)
    tally, expected = histogram.Tally(), Counter()
    for seed in (1, 2, 1, 3):
        part = histogram_of(random_colors(seed, 200, alpha=True))
        tally.add(part)
        expected.update(dict(iter(part)))
    assert sorted(tally.total()) == sorted(expected.items())


def test_the_table_holds_counts_of_any_size(monkeypatch):
    monkeypatch.setattr(histogram, "DICTIONARY_LIMIT", 1)
    tally, parts = (
        histogram.Tally(),
        {0xFF000000: 128, 0xFFFFFFFF: 3, 0xFF0000FF: 51, 0xFF102030: 1 << 40},
    )
    for _ in range(5):
        tally.add(histogram.Histogram.of(parts))
    assert dict(iter(tally.total())) == {color: 5 * count for color, count in parts.items()}
