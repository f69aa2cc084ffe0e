"""Lossy LZW with error diffusion: this is where -p picks the indices of an animation.

LZW spends one code on the longest phrase of indices that it has seen before. So this keeps the
dictionary that the encoder will build, and lets a phrase run on while some entry that continues it
is good enough. Deflate gains from the same repeats.
"""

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
# A pixel's distortion budget is the loss that it may take to save a code, in these steps of a
# squared gap. A pixel with no budget takes the index that it is given.
BUDGET_STEP = 1 / 32
HOLD = 0.5  # The further share of its budget that it may lose by staying as it is.
# Five eighths of the error are passed on: half to the right, the rest below and below left.
_RIGHT, _BELOW, _SHARE_BITS = 10, 5, 5
_BIAS = EVERY_LANE * (OFFSET << FRACTION_BITS + _SHARE_BITS)
_WHOLE = EVERY_LANE * ((1 << LANE_BITS - _SHARE_BITS) - 1)


class LossyLzw:
    def __init__(self, palette: Sequence[Color], most_budget: float) -> None:
        self._candidates = Candidates(palette, most_budget * (1 + HOLD))
        self._aims = list(map(aim_at, palette))
        self._first_code = (1 << min(max(len(palette).bit_length(), 2), 8)) + 2

    def rows(
        self, colors: Image.Image, given: bytes, budgets: bytes, screen: bytes | None
    ) -> Iterator[bytearray]:
        """The indices for an image, whose pixels are all opaque where they have budget."""
        width, aims, cells, mask = (
            colors.width,
            self._aims,
            self._candidates,
            self._candidates.cell_mask,
        )
        starts: list[_Phrase] = [{} for _ in range(KEEP + 1)]
        phrase: _Phrase = {}
        code = self._first_code - 1  # The first pixel ends no phrase.
        no_errors = from_above = [_BIAS] * width
        for top in range(colors.height):
            span = slice(top * width, (top + 1) * width)
            is_fixed = not any(budgets[span])
            row = no_errors if is_fixed else in_lanes(colors.crop((0, top, width, top + 1)))
            shown_row = [-1] * width if screen is None else screen[span]
            indices, errors, error = bytearray(), [], 0
            for color, index, steps, shown, above in zip(
                row, given[span], budgets[span], shown_row, from_above, strict=True
            ):
                if steps:
                    aim = color + (_RIGHT * error + above >> _SHARE_BITS & _WHOLE)
                    candidates, limit = cells[aim & mask], steps * BUDGET_STEP
                    staying = candidates.get(shown, inf) - HOLD * limit
                    index = shown if staying <= 0 else -1
                    if staying <= limit and KEEP in phrase:
                        index, limit = shown, staying
                    elif staying <= 0:
                        limit += staying
                    for other in candidates:
                        if index < 0:
                            index = other
                        if candidates[other] >= limit:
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
            from_above = (
                no_errors
                if is_fixed
                else [_BELOW * (one + other) + _BIAS for one, other in pairwise(errors)]
            )
            yield indices
