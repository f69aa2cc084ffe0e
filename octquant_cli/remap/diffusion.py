"""How -p dithers a still: error diffusion with a rate-distortion choice of each index."""

from array import array
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, repeat
from math import dist, log2, sqrt
from operator import sub
from typing import Any, TypeAlias

from PIL import Image, ImageChops, ImageFilter, ImageMath

from ..engine import arrays, swar
from ..engine.spaces import Point
from ..pixels import strips
from ..pixels.perceptual_space import PerceptualSpace
from . import remapper

# Rate-distortion choice of an entry, for many pixels at once: how -p dithers a still.
#
# Each pixel takes the entry with the least sum of distortion (squared distance) and rate cost (the
# bits that the index will take in the file, times what a bit is worth).
#
# Lengths are in gaps, the typical distance from an entry to its neighbour, so the same constants
# suit any number of colours. A coordinate has twelve bits. Its top eight name a cell, one gap wide.
# Its low eight are enough for a short distance, so that squaring is a `bytes.translate`. Four
# entries are tried: the three nearest to the cell, and the one that the file predicts. All 256 gain
# under 1%.

CELL_BITS = 4
STEPS = 1 << CELL_BITS  # To a gap.
MARGIN = 4 * STEPS  # Room on both sides of the entries, for the error that a pixel is owed.
LEAST_GAP = 1.1  # So that an axis has fewer than 256 cells.
GAPS_SAMPLED = 65
COST_OF_GAP = 16  # Costs are bytes, in which a squared gap comes to this much.
OUT_OF_REACH = 80  # An entry that costs this much in distance is taken only for being the nearest.
HIGHEST_RATE_COST = 40  # Added to OUT_OF_REACH, it must stay below 128.
FAR = 5  # In gaps: well out of reach, but not so far that eight bits wrap round.
BLOCK = 3  # Cells to a side of the blocks that narrow the search for candidates.

SIGNED = [*range(128), *range(-128, 0)]  # What each byte means, as a difference.
_SQUARES = bytes(min(round(COST_OF_GAP * (n / STEPS) ** 2), OUT_OF_REACH) for n in SIGNED)
_IS_FAR = bytes(255 * (abs(cells) > FAR) for cells in SIGNED)
_FIRST_COSTS = bytes(min(cost, OUT_OF_REACH) for cost in range(256))
_OTHER_COSTS = bytes(cost if cost < OUT_OF_REACH else 128 for cost in range(256))
_CAPPED = bytes(min(cost, 127) for cost in range(256))

Place: TypeAlias = tuple[float, ...]


def typical_gap(points: Sequence[Point], among: Sequence[Point]) -> float:
    """`gaps.typical` from a sample of the points, and no less than the cells allow."""
    return max(remapper.median_gap(points[:: len(points) // GAPS_SAMPLED + 1], among), LEAST_GAP)


def rate_costs(counts: Sequence[float], per_bit: float) -> bytes:
    """The cost of each residual, from how often it occurs. `per_bit` is in squared gaps."""
    bits = [log2((max(counts) + 1) / (count + 1)) for count in counts]
    return bytes(min(round(per_bit * COST_OF_GAP * some), HIGHEST_RATE_COST) for some in bits)


class Chooser(dict[int, bytes]):
    """As a dictionary, it gives the three candidates for a cell, the nearest first."""

    def __init__(self, points: dict[int, Point], gap: float, calm: bytes, busy: bytes) -> None:
        """`points` has the entries that may be chosen. `calm` and `busy` are `rate_costs`."""
        self.gap, self.scale, self._calm_costs = gap, STEPS / gap, calm
        self._surcharges = bytes(map(sub, busy, calm))
        self.extents = [(min(axis), max(axis)) for axis in zip(*points.values(), strict=True)][:3]
        lows = [low for low, _ in self.extents]
        places = {
            index: [MARGIN + round((point[axis] - lows[axis]) * self.scale) for axis in range(3)]
            for index, point in points.items()
        }
        self._open = bytes(index if index in points else min(points) for index in range(256))
        axes = list(zip(*map(places.__getitem__, self._open), strict=True))
        self.low_bytes = [bytes(value & 255 for value in axis) for axis in axes]
        self._cells = [bytes(value >> CELL_BITS for value in axis) for axis in axes]
        # In cells, and measured so that the middle of a cell lies at its number.
        self._places = {i: tuple((v + 0.5) / STEPS - 0.5 for v in at) for i, at in places.items()}
        self._blocks: dict[Place, tuple[list[int], list[Place]]] = {}

    def choose(self, low_bytes: bytes, cells: bytes, predicted: bytes, busy: bytes) -> bytes:
        """An index for each pixel. `low_bytes` and `cells` have three axes and a pad byte each."""
        count, read = len(predicted), swar.from_bytes
        found = b"".join(map(self.__getitem__, memoryview(cells).cast("I")))
        tried = b"".join([found[0::3], found[1::3], found[2::3], predicted.translate(self._open)])
        # One subtraction serves for all: first the three axes, then the prediction's three cells.
        ours = [low_bytes[axis::4] * 4 for axis in range(3)] + [cells[a::4] for a in range(3)]
        theirs = [*map(tried.translate, self.low_bytes), *map(predicted.translate, self._cells)]
        apart = swar.subtract(b"".join([*ours, tried]), b"".join([*theirs, predicted * 4]))
        # `apart` now has runs of `count` bytes: four candidates for each of the three axes, the
        # three cell distances of the predicted entry, and the four candidates' residuals.
        size = 4 * count
        squares = apart[: 3 * size].translate(_SQUARES)
        far, residuals = apart[3 * size : -size].translate(_IS_FAR), apart[-size:]
        total = read(squares[:size]) + read(squares[size:-size]) + read(squares[-size:])
        # The predicted entry is the last candidate. If it is far, its cost is set to the maximum.
        total |= (read(far[:count]) | read(far[count:-count]) | read(far[-count:])) << 24 * count
        costs = swar.to_bytes(total, size)
        costs = costs[:count].translate(_FIRST_COSTS) + costs[count:].translate(_OTHER_COSTS)
        charges = read(residuals.translate(self._calm_costs))
        charges += read(residuals.translate(self._surcharges)) & read(busy * 4)
        costs = swar.to_bytes(read(costs) + charges, size)
        # With the cost above the index in one lane, the least lane holds the answer.
        both = read(arrays.interleave([tried, costs.translate(_CAPPED)], 2))
        return swar.to_bytes(_lesser_half(_lesser_half(both, 2 * count), count), 2 * count)[::2]

    def __missing__(self, key: int) -> bytes:
        x, y, z = key & 255, key >> 8 & 255, key >> 16 & 255
        block = x // BLOCK, y // BLOCK, z // BLOCK
        indices, places = self._blocks.get(block) or self._near(block)
        middle = float(x), float(y), float(z)
        ranked = sorted(zip(map(dist, places, repeat(middle)), indices, strict=True))[:3]
        near = [index for distance, index in ranked if distance < FAR] or [ranked[0][1]]
        candidates = self[key] = bytes(near * 3)[:3]
        return candidates

    def _near(self, block: Place) -> tuple[list[int], list[Place]]:
        """The entries that may be candidates in some cell of a block."""
        middle = tuple(at * BLOCK + (BLOCK - 1) / 2 for at in block)
        distances = list(map(dist, self._places.values(), repeat(middle)))
        reach = sorted(distances)[:3][-1] + (BLOCK - 1) * sqrt(3)
        near = list(compress(self._places, map(reach.__ge__, distances)))
        self._blocks[block] = near, [self._places[index] for index in near]
        return self._blocks[block]


def _lesser_half(vector: int, count: int) -> int:
    """Lane by lane, the lesser of the first `count` 16-bit lanes and the next."""
    guards, mask = _guards_and_mask(count)
    first = vector & mask
    return first - swar.excess(guards + first - (vector >> 16 * count), guards, 15)


@lru_cache(maxsize=4)
def _guards_and_mask(count: int) -> tuple[int, int]:
    return swar.ones(count, 2) << 15, (1 << 16 * count) - 1


# Error diffusion with a rate-distortion choice of each index, one wavefront at a time.
#
# A pixel depends on its left neighbour and the three above it, for the error that it is owed and
# for the index that the file predicts. So the pixels on a line x + 2y = constant can be chosen
# together. In a picture with a rim of one pixel, such a wavefront and each of its neighbours is a
# plain slice.

# A larger error than two gaps marks an edge, and carrying it would only make speckles.
ERROR_LIMIT = 2 * STEPS
# The left and upper neighbours each pass on two shares of their error, and the corners one. An
# error is a byte from 0 to twice this, so that all six shares fit a byte too.
NO_ERROR = 21
# Texture hides a streak if its steps from pixel to pixel are, on average, this share of a gap.
BUSY = 0.5

_ERRORS = bytes(NO_ERROR + round(NO_ERROR * min(max(n / ERROR_LIMIT, -1), 1)) for n in SIGNED)


def diffuse(
    image: Image.Image,
    nearest: Image.Image,
    free: Image.Image,
    space: PerceptualSpace,
    chooser: Chooser,
    strength: float,
    by_paeth: bool,
) -> Image.Image:
    """Indices in mode L. Pixels that are not free keep their nearest, and pass on no error.

    Unless `by_paeth`, the file is taken to predict the index on the left.
    """
    (width, height), row = image.size, image.width + 2
    pixels = _coordinates(_with_rim(image), space, chooser)
    frees = strips.to_bytes(_with_rim(free))
    busy = strips.to_bytes(_with_rim(_busy(image, chooser.gap)))
    indices = bytearray(strips.to_bytes(_with_rim(nearest)))
    errors = array("I", bytes([NO_ERROR] * 4)) * len(indices)
    owed_for = bytes(
        MARGIN + round(strength * ERROR_LIMIT * (shares / (6 * NO_ERROR) - 1))
        for shares in range(256)
    )
    read, write = swar.from_bytes, swar.to_bytes
    for number in range(width + 2 * (height - 1)):
        top, bottom = max((number - width) // 2 + 1, 0), min(number // 2, height - 1)
        first, count = row + 1 + number + top * width, bottom - top + 1
        line, left, above, before, after = [
            slice(first - back, first - back + count * width, width)
            for back in (0, 1, row, row + 1, row - 1)
        ]
        free_here = frees[line]
        if 255 not in free_here:
            continue
        shares = 2 * (read(errors[left]) + read(errors[above]))
        shares += read(errors[before]) + read(errors[after])
        wanted = read(pixels[line]) + read(
            arrays.widen(write(shares, 4 * count).translate(owed_for), 2)
        )
        low_bytes = write(wanted, 8 * count)[::2]
        predicted = bytes(indices[left])
        if by_paeth:
            predicted = swar.paeth_predictions(
                predicted, bytes(indices[above]), bytes(indices[before])
            )
        cells = write(wanted >> CELL_BITS, 8 * count)[::2]
        chosen = chooser.choose(low_bytes, cells, predicted, busy[line])
        shown = arrays.interleave([*map(chosen.translate, chooser.low_bytes), low_bytes[3::4]], 4)
        missed = swar.subtract(low_bytes, bytes(shown))
        if 0 in free_here:
            chosen = swar.select(bytes(free_here), chosen, bytes(indices[line]))
            missed = write(read(missed) & read(arrays.interleave([free_here] * 3, 4)), 4 * count)
        indices[line], errors[line] = chosen, array("I", missed.translate(_ERRORS))
    return Image.frombuffer("L", (row, height + 1), indices).crop((1, 1, width + 1, height + 1))


def _busy(image: Image.Image, gap: float) -> Image.Image:
    luma = image.convert("L")
    steps = ImageChops.difference(luma, ImageChops.offset(luma, 1))
    # Steps are capped, so that one edge does not make the calm beside it count as texture.
    steps = steps.point([min(round(64 * level / (BUSY * gap)), 255) for level in range(256)])
    return steps.filter(ImageFilter.BoxBlur(2)).point([0] * 64 + [255] * 192)


def _with_rim(image: Image.Image) -> Image.Image:
    return image.crop((-1, -1, image.width + 1, image.height))


def _coordinates(image: Image.Image, space: PerceptualSpace, chooser: Chooser) -> "array[int]":
    """A word for each pixel, with a 16-bit lane for each axis, in steps from the lowest entry.

    They are clipped to the outermost entries, since an error beyond it could never be paid back.
    """
    words = array("Q")
    for strip in strips.of_image(image):
        quarters = array("H", bytes(8 * strip.width * strip.height))
        for axis, plane in enumerate(space.planes(strip.split())):
            steps = _steps(plane, *chooser.extents[axis], chooser.scale)
            quarters[axis::4] = array("H", steps.convert("I").convert("I;16").tobytes())
        words.frombytes(quarters.tobytes())
    return words


def _steps(plane: Image.Image, low: float, high: float, scale: float) -> Any:
    """Values below zero are clipped by the conversion that follows."""
    capped = ImageMath.lambda_eval(lambda named: named["min"](named["x"], high), x=plane)
    return capped.point(lambda value: value * scale + (0.5 - low * scale))
