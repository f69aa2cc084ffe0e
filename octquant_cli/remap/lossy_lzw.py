"""Lossy LZW with error diffusion: this is where -p picks the indices of an animation.

LZW spends one code on the longest phrase of indices that it has seen before. So this keeps the
dictionary that the encoder will build, and lets a phrase run on while some entry that continues it
is good enough. Deflate gains from the same repeats.

Long stretches of fixed pixels, which are nearly all of a screen recording, are not visited. Past
such a stretch the dictionary only approximates the encoder's.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, product, repeat
from math import dist, inf, log2, sqrt
from statistics import median
from typing import TypeAlias

from PIL import Image

from ..engine.color import OPAQUE, Color, unpack
from ..engine.spaces import OKLAB, Triple
from ..picture import Box
from . import remapper

# A colour is one integer here, so that one addition moves all three channels. Each has a SWAR lane
# of three bytes, with the level in the middle one. That leaves room for fractions and overshoot.
LANE_BITS, FRACTION_BITS = 24, 8
EVERY_LANE = 1 | 1 << LANE_BITS | 1 << 2 * LANE_BITS
OFFSET = 512  # Levels added to every channel, which keep it positive whatever error it carries.
# Colours are looked up in cells, whose side is about this share of the gap between entries.
CELL_SHARE = 0.4
LARGEST_CELL_BITS = 3
BLOCK_BITS = 4  # The cells in a block of this side search the same few entries.
MOST_CELLS = 1 << 17
# In Oklab. Entries further apart than this are too unlike for one to stand in for the other.
WIDEST_GAP = 8.0

_Phrase: TypeAlias = dict[int, "_Phrase"]  # A trie node: the symbols that may follow.

KEEP = 256  # In a phrase: leave the pixel as it is on screen.
MOST_CODES = 4096
FEW_CHILDREN = 8
# A pixel's allowance is the loss that it may take to save a code, in these steps of a
# squared gap. A pixel with no allowance takes the index that it is given.
ALLOWANCE_STEP = 1 / 32
HOLD = 0.5  # The further share of its allowance that it may lose by staying as it is.
BUSY_SHARE = 1 / 3  # If this share of an image has an allowance, every pixel is visited.
_SPAN = re.compile(b"[^\0]+(?:\0{1,3}[^\0]+)*")  # Pixels with an allowance, across short gaps.
_RUNS = [re.compile(re.escape(bytes([symbol])) + b"*").match for symbol in range(256)]
# Five eighths of the error are passed on: half to the right, the rest below and below left.
_RIGHT, _BELOW, _SHARE_BITS = 10, 5, 5
_BIAS = EVERY_LANE * (OFFSET << FRACTION_BITS + _SHARE_BITS)
_WHOLE = EVERY_LANE * ((1 << LANE_BITS - _SHARE_BITS) - 1)


def in_lanes(image: Image.Image) -> memoryview:
    """The pixels of an RGB or RGBA image."""
    words = bytearray(8 * image.width * image.height)
    for channel in range(3):
        words[1 + 3 * channel :: 8] = image.getchannel(channel).tobytes()
    return memoryview(words).cast("Q")


def aim_at(color: Color) -> int:
    levels = unpack(color)[:3]
    return (
        sum(level + OFFSET << LANE_BITS * lane for lane, level in enumerate(levels))
        << FRACTION_BITS
    )


class Candidates(dict[int, dict[int, float]]):
    """For a colour that a pixel aims at, the opaque entries that it might take, nearest first.

    The key is `aim & cell_mask`. Each entry comes with its loss: how much more squared error it
    leaves than the nearest, in squared gaps.
    """

    def __init__(self, palette: Sequence[Color], most_loss: float) -> None:
        first_indices = {entry: index for index, entry in reversed(list(enumerate(palette)))}
        opaque = {i: unpack(entry)[:3] for entry, i in first_indices.items() if entry >= OPAQUE}
        self._points = {index: OKLAB.from_rgb(*rgb) for index, rgb in sorted(opaque.items())}
        self._unit = min(_gap(list(self._points.values())), WIDEST_GAP) ** 2
        self._reach = most_loss * self._unit
        side = CELL_SHARE * _gap(list(opaque.values()))
        self._cell_bits = min(max(round(log2(side)), 0), LARGEST_CELL_BITS)
        self.cell_mask = EVERY_LANE * ((1 << LANE_BITS) - (1 << FRACTION_BITS + self._cell_bits))
        self._blocks: dict[tuple[int, ...], tuple[list[int], list[Triple]]] = {}

    def __missing__(self, cell: int) -> dict[int, float]:
        if len(self) >= MOST_CELLS:
            self.clear()
        middle = (1 << self._cell_bits >> 1) - OFFSET
        rgb = [
            min(max((cell >> LANE_BITS * lane + FRACTION_BITS & 0xFFFF) + middle, 0), 255)
            for lane in range(3)
        ]
        block = tuple(level >> BLOCK_BITS for level in rgb)
        indices, points = self._blocks.get(block) or self._near(block)
        distances = list(map(dist, points, repeat(OKLAB.from_rgb(*rgb))))
        least = min(distances) ** 2
        furthest = sqrt(least + self._reach)
        near = sorted(
            [pair for pair in zip(distances, indices, strict=True) if pair[0] <= furthest]
        )
        found = self[cell] = {index: (far * far - least) / self._unit for far, index in near}
        return found

    def _near(self, block: tuple[int, ...]) -> tuple[list[int], list[Triple]]:
        """The entries that can be within reach of some colour in the block."""
        side = 1 << BLOCK_BITS
        center = OKLAB.from_rgb(*(side * number + side // 2 for number in block))
        corners = product(*((side * number, side * number + side - 1) for number in block))
        radius = max(dist(center, OKLAB.from_rgb(*corner)) for corner in corners)
        distances = {index: dist(center, point) for index, point in self._points.items()}
        furthest = sqrt((min(distances.values()) + radius) ** 2 + self._reach) + radius
        indices = [index for index, far in distances.items() if far <= furthest]
        found = self._blocks[block] = indices, [self._points[index] for index in indices]
        return found


def _gap(points: Sequence[Sequence[float]]) -> float:
    return median(remapper.gaps_to_neighbors(points, points) or [WIDEST_GAP])


class LossyLzw:
    def __init__(self, palette: Sequence[Color], most_allowance: float) -> None:
        self._candidates = Candidates(palette, most_allowance * (1 + HOLD))
        self._aims = list(map(aim_at, palette))
        self._first_code = (1 << min(max(len(palette).bit_length(), 2), 8)) + 2

    def choose(
        self, image: Image.Image, given: bytes, allowances: bytes, screen: bytes | None
    ) -> bytes:
        """The indices for an image, whose pixels are all opaque where they have an allowance."""
        width, aims, cells = image.width, self._aims, self._candidates
        colors, mask, result = in_lanes(image), cells.cell_mask, bytearray(given)
        starts: list[_Phrase] = [{} for _ in range(KEEP + 1)]
        phrase: _Phrase = {}
        code, done = self._first_code - 1, 0  # The first pixel ends no phrase.
        row, from_above, to_below = -1, [_BIAS] * width, [_BIAS] * width
        for span in _spans(allowances, width):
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
                colors[span], given[span], allowances[span], shown_here, owed, strict=True
            ):
                if steps:
                    aim = color + (_RIGHT * error + above >> _SHARE_BITS & _WHOLE)
                    candidates, limit = cells[aim & mask], steps * ALLOWANCE_STEP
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


def lengthened(
    layers: Sequence[bytes],
    errors: Sequence[Sequence[float]],
    least_errors: Sequence[float],
    stay: int | None,
) -> bytearray:
    """Without a dither: replace a symbol only where it would end a phrase that another continues.

    The layers give each pixel's symbol, its index on screen, its source and its allowance.
    `errors[source][index]` may pass the source's least error by the allowance. The symbol `stay`,
    if there is one, stands for the index on screen.
    """
    symbols, shown, sources, allowances = layers
    result, end, at = bytearray(symbols), len(symbols), 0
    drawn = set(symbols if stay is None else symbols.translate(None, bytes([stay])))
    first_code = code = (1 << max(max(drawn).bit_length(), 2)) + 2
    runs: dict[int, list[_Phrase]] = {}  # The phrases that repeat one symbol, by their lengths.
    while True:
        first = symbols[at]
        run = runs.get(first) or runs.setdefault(first, [{}])
        start = at + 1
        if start < end and symbols[start] == first:
            start = _RUNS[first](symbols, at, at + len(run)).end()  # type: ignore[union-attr]
        phrase = run[start - at - 1]
        for at in range(start, end):
            if (symbol := symbols[at]) not in phrase:
                if not (phrase and allowances[at]):
                    break
                source, on_screen, best = sources[at], shown[at], None
                row, limit = errors[source], least_errors[source] + allowances[at]
                for other in phrase:
                    error = row[on_screen if other == stay else other]
                    if error < limit and (other != on_screen or stay is None):
                        best, limit = other, error
                if best is None:
                    break
                symbol = result[at] = best
            phrase = phrase[symbol]
        else:
            return result
        if code < MOST_CODES:
            phrase[symbol], code = {}, code + 1
            if symbol == first and phrase is run[-1]:
                run.append(phrase[symbol])
        else:
            runs, code = {}, first_code


def pin_box_edges(changes: Image.Image, mask: Image.Image, pinned: int) -> Box | None:
    """The box around the changes, with one changed pixel on each side `pinned` in the mask.

    The writer then finds the same box, and so builds the same LZW dictionary.
    """
    box = changes.getbbox()
    if box is None:
        return None
    left, top, right, bottom = box
    for side in (
        (left, top, right, top + 1),
        (left, bottom - 1, right, bottom),
        (left, top, left + 1, bottom),
        (right - 1, top, right, bottom),
    ):
        found = changes.crop(side).getbbox()
        assert found is not None
        mask.putpixel((side[0] + found[0], side[1] + found[1]), pinned)
    return box


def _spans(allowances: bytes, width: int) -> Iterator[slice]:
    """The parts of rows to visit, in order."""
    is_busy = allowances.count(0) <= (1 - BUSY_SHARE) * len(allowances)
    for start in range(0, len(allowances), width):
        if is_busy:
            yield slice(start, start + width)
        else:
            yield from (
                slice(*span.span()) for span in _SPAN.finditer(allowances, start, start + width)
            )
