"""Lossy LZW with error diffusion: this is where -p picks the indices of an animation.

LZW spends one code on the longest phrase of indices that it has seen before. So this keeps the
dictionary that the encoder will build, and lets a phrase run on while some entry that continues it
is good enough. Deflate gains from the same repeats.

Long stretches of fixed pixels, which are nearly all of a screen recording, are not visited. Past
such a stretch the dictionary only approximates the encoder's.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from typing import TypeAlias

from PIL import Image

from ...engine.color import Color
from .candidates import EVERY_LANE, FRACTION_BITS, LANE_BITS, OFFSET, Candidates, aim_at, in_lanes

_Phrase: TypeAlias = dict[int, "_Phrase"]  # A trie node: the symbols that may follow.

KEEP = 256  # In a phrase: leave the pixel as it is on screen.
MOST_CODES = 4096
FEW_CHILDREN = 8
# A pixel's distortion budget is the loss that it may take to save a code, in these steps of a
# squared gap. A pixel with no budget takes the index that it is given.
BUDGET_STEP = 1 / 32
HOLD = 0.5  # The further share of its budget that it may lose by staying as it is.
BUSY_SHARE = 1 / 3  # If this share of an image has a budget, every pixel is visited.
_SPAN = re.compile(b"[^\0]+(?:\0{1,3}[^\0]+)*")  # Pixels with a budget, across short gaps.
# Five eighths of the error are passed on: half to the right, the rest below and below left.
_RIGHT, _BELOW, _SHARE_BITS = 10, 5, 5
_BIAS = EVERY_LANE * (OFFSET << FRACTION_BITS + _SHARE_BITS)
_WHOLE = EVERY_LANE * ((1 << LANE_BITS - _SHARE_BITS) - 1)


class LossyLzw:
    def __init__(self, palette: Sequence[Color], most_budget: float) -> None:
        self._candidates = Candidates(palette, most_budget * (1 + HOLD))
        self._aims = list(map(aim_at, palette))
        self._first_code = (1 << min(max(len(palette).bit_length(), 2), 8)) + 2

    def choose(
        self, image: Image.Image, given: bytes, budgets: bytes, screen: bytes | None
    ) -> bytes:
        """The indices for an image, whose pixels are all opaque where they have a budget."""
        width, aims, cells = image.width, self._aims, self._candidates
        colors, mask, result = in_lanes(image), cells.cell_mask, bytearray(given)
        starts: list[_Phrase] = [{} for _ in range(KEEP + 1)]
        phrase: _Phrase = {}
        code, done = self._first_code - 1, 0  # The first pixel ends no phrase.
        row, from_above, to_below = -1, [_BIAS] * width, [_BIAS] * width
        for span in _spans(budgets, width):
            top, left = divmod(span.start, width)
            if top != row:
                from_above = to_below if top == row + 1 else [_BIAS] * width
                row, to_below = top, [_BIAS] * width
            if span.start != done:
                phrase = {}
            done, length = span.stop, span.stop - span.start
            shown_here = [-1] * length if screen is None else screen[span]
            owed, indices, errors, error = from_above[left : left + length], bytearray(), [], 0
            for color, index, steps, shown, above in zip(
                colors[span], given[span], budgets[span], shown_here, owed, strict=True
            ):
                if steps:
                    aim = color + (_RIGHT * error + above >> _SHARE_BITS & _WHOLE)
                    candidates, limit = cells[aim & mask], steps * BUDGET_STEP
                    # The default is what is on screen if that costs nothing, else the nearest entry
                    # (-1). Any choice that continues the phrase within the limit beats it.
                    staying = candidates.get(shown, inf) - HOLD * limit
                    index = shown if staying <= 0 else -1
                    if staying <= limit and KEEP in phrase:
                        index, limit = shown, staying
                    elif staying <= 0:
                        limit += staying
                    if index < 0:
                        index = next(iter(candidates))
                    # The nearest candidate that continues the phrase, from the shorter of the two.
                    if len(phrase) < FEW_CHILDREN:
                        for other in phrase:
                            if other in candidates and candidates[other] < limit and other != shown:
                                index, limit = other, candidates[other]
                    else:
                        for other, loss in candidates.items():
                            if loss >= limit:
                                break
                            if other in phrase and other != shown:
                                index = other
                                break
                    error = aim - aims[index]
                else:
                    error = 0
                indices.append(index)
                errors.append(error)
                symbol = KEEP if index == shown else index
                if symbol in phrase:
                    phrase = phrase[symbol]
                    continue
                if code < MOST_CODES:
                    phrase[symbol], code = {}, code + 1
                else:
                    starts, code = [{} for _ in starts], self._first_code
                phrase = starts[symbol]
            errors.append(error)
            result[span] = indices
            to_below[left : left + length] = [_BELOW * (a + b) + _BIAS for a, b in pairwise(errors)]
        return bytes(result)


def _spans(budgets: bytes, width: int) -> Iterator[slice]:
    """The parts of rows to visit, in order."""
    is_busy = budgets.count(0) <= (1 - BUSY_SHARE) * len(budgets)
    for start in range(0, len(budgets), width):
        if is_busy:
            yield slice(start, start + width)
        else:
            yield from (
                slice(*span.span()) for span in _SPAN.finditer(budgets, start, start + width)
            )
