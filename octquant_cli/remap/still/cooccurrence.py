"""Co-occurrence order: entries that are neighbours in the picture get close indices.

A filtered row then holds small differences. This modifies Zeng's reindexing method. Every
entry starts as a chain of its own, and the two chains that touch most for their lengths are joined
until one is left. Growing a single chain from one pair, as Zeng does, gave files 3% larger.
"""

from collections import defaultdict
from collections.abc import Iterable
from heapq import heapify, heappop, heappush
from typing import TypeAlias

Ties: TypeAlias = dict[int, dict[int, int]]  # How often each entry touches each other one.


def order(entries: Iterable[int], touches: Iterable[tuple[int, int, int]]) -> list[int]:
    """`touches` holds a count and two entries. Those that touch no other stay in their order."""
    chains = {entry: [entry] for entry in entries}
    ties: Ties = {entry: defaultdict(int) for entry in chains}
    for count, one, other in touches:
        if one != other and one in chains and other in chains:
            ties[one][other] += count
            ties[other][one] += count
    between = {entry: dict(tied) for entry, tied in ties.items()}  # The same for chains.

    def pair(one: int, other: int) -> tuple[float, int, int]:
        return -between[one][other] / (len(chains[one]) * len(chains[other])), one, other

    heap = [pair(one, other) for one in chains for other in between[one] if one < other]
    heapify(heap)
    while heap:
        _, one, other = best = heappop(heap)
        if one not in chains or other not in chains or best != pair(one, other):
            continue  # One of them has grown since.
        chains[one] = _joined(chains[one], chains.pop(other), ties)
        for third, count in between.pop(other).items():
            del between[third][other]
            if third != one:
                between[one][third] = between[third][one] = between[one].get(third, 0) + count
        for third in between[one]:
            heappush(heap, pair(one, third))
    return [entry for chain in chains.values() for entry in chain]


def _joined(first: list[int], second: list[int], ties: Ties) -> list[int]:
    """Each chain is turned so that its entries which touch the other lie toward the join."""
    if len(first) > len(second):
        first, second = second, first
    places = {entry: place for place, entry in enumerate(second)}
    total = in_first = in_second = 0
    for place, entry in enumerate(first):
        for other in ties[entry].keys() & places.keys():
            count = ties[entry][other]
            total += count
            in_first += count * place
            in_second += count * places[other]
    if 2 * in_first < total * (len(first) - 1):
        first = first[::-1]
    if 2 * in_second > total * (len(second) - 1):
        second = second[::-1]
    return first + second
