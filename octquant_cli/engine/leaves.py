"""Gather a tree's colours into the leaves that the refined method works on.

One depth does not suit every picture, nor even every part of one: a deep tree is slow on a
colourful photo, and a shallow one merges the close shades of a dark sky. So unless a depth is
named, the leaves are made deepest where the pixels are densest, up to a budget.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, compress
from operator import mul, sub
from typing import NamedTuple

from . import lanes
from .classification import MAX_DEPTH, Run


class Leaves(NamedTuple):
    opaque: bool
    paths: Sequence[int]
    counts: Sequence[int]
    means: list[list[float]]  # Axis by axis.


def at_depth(run: Run, depth: int) -> Leaves:
    least_gap = 4 * (MAX_DEPTH - depth) + 1
    return _cut(run, _gaps(run).translate(_at_least(least_gap)))


def within_budget(run: Run, budget: int) -> Leaves:
    if len(run) <= budget:
        return _cut(run, b"\1" * (len(run) - 1))
    # Merging the colours of a cube hides an error of about density × width⁵. Add up the logarithms,
    # and keep apart the neighbours for which the sum is greatest.
    density = bytes(map(int.bit_length, run.counts))
    width = _gaps(run).translate(_WIDTH_SCORES[run.opaque])
    total = lanes.from_bytes(width) + lanes.from_bytes(density[1:]) + lanes.from_bytes(density[:-1])
    scores = lanes.to_bytes(total, len(width))
    least = bisect_left(
        range(256), True, key=lambda score: scores.translate(_at_least(score)).count(1) < budget
    )
    return _cut(run, scores.translate(_at_least(least)))


def _at_least(least: int) -> bytes:
    return bytes(least) + b"\1" * (256 - least)


# Twice log2 of width⁵ for each gap; twice, as the densities on both sides of the gap are added.
_WIDTH_SCORES = {
    True: bytes(10 * (gap - gap // 4) // 3 for gap in range(33)).ljust(256),
    False: bytes(10 * gap // 4 for gap in range(33)).ljust(256),
}


def _gaps(run: Run) -> bytes:
    """Between each colour and the next: the highest bit in which their paths differ, from 1."""
    differences = lanes.from_bytes(run.paths[1:]) ^ lanes.from_bytes(run.paths[:-1])
    words = memoryview(lanes.to_bytes(differences, 4 * (len(run) - 1))).cast("I")
    return bytes(map(int.bit_length, words))


def _cut(run: Run, apart: bytes) -> Leaves:
    """The leaves that result from cutting the run at every gap that is marked in `apart`."""
    axes, unit = run.axes()
    starts = b"\1" + apart
    edges = starts + b"\1"

    def leaf_sums(values: "map[int] | Sequence[int]") -> list[int]:
        totals = list(compress(accumulate(values, initial=0), edges))
        return list(map(sub, totals[1:], totals))

    weights = run.counts.tolist()
    counts = leaf_sums(weights)
    means = [
        [total / (count * unit) for total, count in zip(sums, counts, strict=True)]
        for sums in (leaf_sums(map(mul, weights, axis)) for axis in axes)
    ]
    return Leaves(run.opaque, list(compress(run.paths, starts)), counts, means)
