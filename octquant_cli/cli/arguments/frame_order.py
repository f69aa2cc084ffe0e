"""The order of frames by their names, in which shot2.png comes before shot10.png."""

import re
from collections.abc import Sequence
from itertools import pairwise

_DIGITS = re.compile(r"([0-9]+)")


def natural_key(name: str) -> tuple[list[str | int], str]:
    parts = _DIGITS.split(name)  # Text and numbers alternate, so like is compared with like.
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], name


def misplaced_by_a_glob(names: Sequence[str]) -> tuple[str, str] | None:
    """Two neighbours that are in alphabetical order, but whose numbers fall.

    Names that repeat, or also fall alphabetically as in 9 8 7, were put in their order on purpose.
    """
    falling = [
        (first, second)
        for first, second in pairwise(names)
        if _DIGITS.sub("0", first) == _DIGITS.sub("0", second)
        and natural_key(first) > natural_key(second)
    ]
    is_reversed = any(len(first) == len(second) and first > second for first, second in falling)
    if is_reversed or len(set(names)) < len(names):
        return None
    return next((pair for pair in falling if pair[0] < pair[1]), None)
