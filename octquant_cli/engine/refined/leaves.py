"""Gather a tree's colours into the leaves that the refined method works on.

One depth does not suit every picture, nor even every part of one: a deep tree is slow on a
colourful photo, and a shallow one merges the close shades of a dark sky. So unless a depth is
named, the leaves are made deepest where the pixels are densest, up to a budget.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, islice, repeat
from operator import mul, truediv
from typing import NamedTuple

from .. import arrays, bytewise, lanes
from ..octree.classification import MAX_DEPTH, Run
from ..parallel import ParallelMap

WORTH_SPREADING = 120_000  # Summing so many colours takes long enough to pay for another process.


class Leaves(NamedTuple):
    opaque: bool
    paths: Sequence[int]
    counts: Sequence[int]
    means: list[list[float]]  # Axis by axis.


def at_depth(run: Run, depth: int, spread: ParallelMap = map) -> Leaves:
    least_gap = 4 * (MAX_DEPTH - depth) + 1
    return _cut(run, _gaps(run).translate(_at_least(least_gap)), spread)


def within_budget(run: Run, budget: int, spread: ParallelMap = map) -> Leaves:
    if len(run) <= budget:
        return _cut(run, b"\1" * (len(run) - 1), spread)
    scores = _scores(run)
    least = bisect_left(
        range(255), True, key=lambda score: scores.translate(_at_least(score)).count(1) < budget
    )
    return _cut(run, scores.translate(_at_least(least)), spread)


def _at_least(least: int) -> bytes:
    return bytes(least) + b"\1" * (256 - least)


def _scores(run: Run) -> bytes:
    """For each gap between colours, a byte that says how much error closing it would hide.

    That error is about the width of the gap to the fifth power, times the density of pixels around
    it: the counts on both sides, over the spacing of the colours nearby. The score adds up four
    times the logarithms, with the tables below.
    """
    gaps, (widths, closeness, far) = _gaps(run), _GAP_TABLES[run.opaque]
    counts = bytewise.bit_lengths(run.counts.tobytes(), run.counts.itemsize).translate(
        _COUNT_SCORES
    )
    nearby = lanes.from_bytes(gaps.translate(closeness))
    total = lanes.from_bytes(gaps.translate(widths))
    total += lanes.from_bytes(counts[1:]) + lanes.from_bytes(counts[:-1])
    total += (nearby << 16) + (nearby << 8) + (nearby >> 8) + (nearby >> 16)
    total |= lanes.from_bytes(gaps.translate(far))
    return lanes.to_bytes(total, len(gaps) + 2)[:-2]


def _gap_tables(halvings: list[int], far: int) -> list[bytes]:
    """`halvings` gives, for each gap, the log2 of the volume that it divides."""
    capped = [min(volume, 15) for volume in halvings]  # So that the sum fits a byte.
    return [
        bytes(table).ljust(256)
        for table in (
            [7 * volume for volume in capped],
            [5 * (15 - volume) // 4 for volume in capped],
            [255 * (volume > far) for volume in halvings],
        )
    ]


# Colours in different cubes of the first few levels are never merged, or an accent could be lost.
_GAP_TABLES = {
    True: _gap_tables([gap - gap // 4 for gap in range(33)], far=15),
    False: _gap_tables([3 * gap // 4 for gap in range(33)], far=18),
}
_COUNT_SCORES = bytes(2 * min(bits, 18) for bits in range(256))


def _gaps(run: Run) -> bytes:
    """Between each colour and the next: the highest bit in which their paths differ, from 1."""
    differences = lanes.from_bytes(run.paths[1:]) ^ lanes.from_bytes(run.paths[:-1])
    return bytewise.bit_lengths(lanes.to_bytes(differences, 4 * (len(run) - 1)), 4)


def _cut(run: Run, apart: bytes, spread: ParallelMap) -> Leaves:
    """The leaves that result from cutting the run at every gap that is marked in `apart`."""
    if 0 not in apart:
        means = [[value / run.unit for value in axis] for axis in run.axes]
        return Leaves(run.opaque, run.paths, run.counts, means)
    sizes = [len(closed) + 1 for closed in apart.split(b"\1")]
    weights = run.counts.tolist()

    def leaf_sums(axis: Sequence[int] | None) -> list[int]:
        values = iter(weights) if axis is None else map(mul, weights, axis)
        return list(map(sum, map(islice, repeat(values), sizes)))

    *sums, counts = (spread if len(run) >= WORTH_SPREADING else map)(leaf_sums, [*run.axes, None])
    divisors = counts if run.unit == 1 else [count * run.unit for count in counts]
    means = [list(map(truediv, axis, divisors)) for axis in sums]
    starts = list(accumulate(sizes[:-1], initial=0))
    return Leaves(run.opaque, arrays.gather(run.paths, starts), counts, means)
