"""Merge neighbouring colours into octree leaves, so that k-means has fewer points.

One depth does not suit every picture, nor even every part of one: a deep tree is slow on a
colourful photo, and a shallow one merges the close shades of a dark sky. So unless a depth is
given, the leaves are made deepest where the pixels are densest, up to a budget.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, islice, repeat
from operator import mul, truediv
from typing import NamedTuple

from .. import arrays, bytewise
from ..octree.classification import MAX_DEPTH, Batch
from ..parallel import ParallelMap

MIN_PARALLEL_COLORS = 120_000  # From this many colours a second process pays off.


class Leaves(NamedTuple):
    opaque: bool
    codes: Sequence[int]
    counts: Sequence[int]
    means: list[list[float]]  # Axis by axis.


def at_depth(batch: Batch, depth: int, parallel_map: ParallelMap = map) -> Leaves:
    least_gap = 4 * (MAX_DEPTH - depth) + 1
    return _cut(batch, _gaps(batch).translate(_at_least(least_gap)), parallel_map)


def within_budget(batch: Batch, budget: int, parallel_map: ParallelMap = map) -> Leaves:
    if len(batch) <= budget:
        return _cut(batch, b"\1" * (len(batch) - 1), parallel_map)
    scores = _scores(batch)
    least = bisect_left(
        range(255), True, key=lambda score: scores.translate(_at_least(score)).count(1) < budget
    )
    return _cut(batch, scores.translate(_at_least(least)), parallel_map)


def _at_least(least: int) -> bytes:
    return bytes(least) + b"\1" * (256 - least)


def _scores(batch: Batch) -> bytes:
    """For each gap between consecutive colours, a byte that estimates the error of merging them.

    That error is about the gap's width to the fifth power, times the density of pixels around it:
    the counts on both sides, over the spacing of the colours nearby. The score is four times its
    logarithm, summed from the tables below.
    """
    gaps = _gaps(batch)
    widths, closeness, is_far = map(gaps.translate, _GAP_TABLES[batch.opaque])
    count_bits = bytewise.bit_lengths(batch.counts.tobytes(), batch.counts.itemsize)
    counts, padded = count_bits.translate(_COUNT_SCORES), bytes(2) + closeness + bytes(2)
    nearby = [padded[start : start + len(gaps)] for start in (0, 1, 3, 4)]  # Two on either side.
    return bytewise.select(is_far, is_far, bytewise.add(widths, counts[1:], counts[:-1], *nearby))


def _gap_tables(log_volumes: list[int], far: int) -> list[bytes]:
    """Tables for a gap's width, closeness and being far, from log2 of the volume it divides."""
    capped = [min(volume, 15) for volume in log_volumes]  # The cap keeps the score within a byte.
    widths, closeness = [7 * v for v in capped], [5 * (15 - v) // 4 for v in capped]
    is_far = [255 * (volume > far) for volume in log_volumes]
    return [bytes(table).ljust(256) for table in (widths, closeness, is_far)]


# Colours in different cubes of the first few levels are never merged, or an accent could be lost.
_GAP_TABLES = {
    True: _gap_tables([gap - gap // 4 for gap in range(33)], far=15),
    False: _gap_tables([3 * gap // 4 for gap in range(33)], far=18),
}
_COUNT_SCORES = bytes(2 * min(bits, 18) for bits in range(256))


def _gaps(batch: Batch) -> bytes:
    """For each colour and the next, the bit length of the XOR of their Morton codes."""
    codes = batch.codes.tobytes()
    return bytewise.bit_lengths(bytewise.xor(codes[4:], codes[:-4]), 4)


def _cut(batch: Batch, is_cut: bytes, parallel_map: ParallelMap) -> Leaves:
    """The leaves that result from cutting the batch at every gap that is marked in `is_cut`."""
    if 0 not in is_cut:
        means = [[value / batch.unit for value in axis] for axis in batch.axes]
        return Leaves(batch.opaque, batch.codes, batch.counts, means)
    sizes = [len(closed) + 1 for closed in is_cut.split(b"\1")]
    weights = batch.counts.tolist()

    def leaf_sums(axis: Sequence[int] | None) -> list[int]:
        values = iter(weights) if axis is None else map(mul, weights, axis)
        return list(map(sum, map(islice, repeat(values), sizes)))

    map_ = parallel_map if len(batch) >= MIN_PARALLEL_COLORS else map
    *sums, counts = map_(leaf_sums, [*batch.axes, None])
    divisors = counts if batch.unit == 1 else [count * batch.unit for count in counts]
    means = [list(map(truediv, axis, divisors)) for axis in sums]
    starts = list(accumulate(sizes[:-1], initial=0))
    return Leaves(batch.opaque, arrays.gather(batch.codes, starts), counts, means)
