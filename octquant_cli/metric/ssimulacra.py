"""An approximation of SSIMULACRA 2.1, Jon Sneyers's measure of perceived quality, in Pillow alone.

The metric halves the picture several times in linear light, and converts each scale to the XYB
colour space. It compares local means and variances there (SSIM), and looks for edges that were
added or lost. The score is a weighted sum of the mean and the 4-norm of each such map.

For speed, this version drops the terms of little weight, takes local means by resizing instead of
by a Gaussian blur, and evaluates the fine scales only at a grid of samples.
"""

from collections.abc import Callable, Iterable, Iterator
from math import cbrt, ceil
from operator import add, sub
from typing import Any, NamedTuple, TypeAlias, cast

from PIL import Image, ImageMath

from ..engine.oklab import decode_srgb

Plane: TypeAlias = Image.Image


def compute(formula: Callable[..., Any], *planes: Plane) -> Plane:
    """Apply a formula to every pixel. It may use + - * / ** and abs."""
    named: dict[str, Any] = {str(number): plane for number, plane in enumerate(planes)}
    result: Plane = ImageMath.lambda_eval(lambda x: formula(*map(x.get, named)), **named)
    return result


def linear(plane: Plane, scale: float, offset: float = 0.0) -> Plane:
    """`scale * plane + offset`, four times as fast as `compute` is with constants."""
    return plane.point(lambda value: value * scale + offset)


def mean(plane: Plane) -> float:
    # Pillow sums in single precision, so the rows are averaged first.
    rows = plane.reduce((plane.width, 1))
    return cast("float", rows.reduce(rows.size).getpixel((0, 0)))


def mean_of_fourth_powers(plane: Plane) -> float:
    return mean(compute(lambda x: (square := x * x) * square, plane))


class Weights(NamedTuple):
    """Of the terms for one channel at one scale. All but the first are 4-norms."""

    mean_ssim: float = 0
    ssim: float = 0
    added_edges: float = 0
    lost_edges: float = 0


WEIGHTS = {
    ("Y", 0): Weights(ssim=7.467, lost_edges=17.446),
    ("Y", 1): Weights(ssim=6.684, lost_edges=1.028),
    ("X", 2): Weights(ssim=1.842, added_edges=11.441),
    ("Y", 2): Weights(225.205, 19.213),
    ("X", 3): Weights(ssim=1.879, added_edges=10.949),
    ("Y", 3): Weights(176.393, 24.433),
    ("B", 3): Weights(ssim=8.827, added_edges=23.192),
    ("Y", 4): Weights(ssim=34.779, added_edges=44.836),
    ("B", 4): Weights(95.108, added_edges=171.267),
}
SSIM_CONSTANT = 0.0009
# How linear red, green and blue excite the long, medium and short cones, and a bias for all three.
CONES = (0.30, 0.622, 0.078), (0.23, 0.692, 0.078), (0.2434227, 0.2047674, 0.5518099)
BIAS = 0.0037931
# Shrinking by this factor with a triangle filter averages as a Gaussian of sigma 1.5 does.
WINDOW = 3.5
SAMPLED_SCALES = 3  # The coarser scales have too few pixels to be sampled.
PADDING = 5  # The metric takes the pixels left and right of the picture for zero.

_LIGHTS = [decode_srgb(level / 255) for level in range(256)]
# The mean of the long and medium cones, half their difference, and the short one; each with a bias.
_MIXES = [
    ([(long + medium) / 2 for long, medium in zip(*CONES[:2], strict=True)], BIAS),
    ([(long - medium) / 2 for long, medium in zip(*CONES[:2], strict=True)], 0.0),
    (list(CONES[2]), BIAS),
]
_BLACK = BIAS ** (1 / 3)

# The mean of each term's map, before any fourth root. Those of a picture's parts can be averaged.
Means: TypeAlias = list[float]


class Original:
    """What can be worked out from an opaque original alone, for any number of comparisons."""

    def __init__(self, image: Image.Image) -> None:
        self._planes = [_Statistics(plane, key) for key, plane in _xyb_planes(image)]

    def compare(self, result: Image.Image) -> Means:
        """`result` is in mode RGB or, which is faster, in mode P."""
        pairs = zip(self._planes, _xyb_planes(result), strict=True)
        return [term for original, (_, plane) in pairs for term in original.compare(plane)]


def score(means: Means) -> float:
    """100 is the same picture. At 90 a flicker test shows no difference, and at 70 little shows."""
    weights = [weight for four in WEIGHTS.values() for weight in four]
    terms = zip(weights, means, [1, 1 / 4, 1 / 4, 1 / 4] * len(WEIGHTS), strict=True)
    total = 0.9562382616834844 * sum(w * max(value, 0) ** root for w, value, root in terms)
    total = 2.326765642916932 * total - 0.02088452118284384 * total**2 + 6.2484966e-05 * total**3
    return float(100 - 10 * total**0.6276336467831387)


class _Statistics:
    def __init__(self, plane: Plane, key: tuple[str, int]) -> None:
        self._plane, self._weights = plane, WEIGHTS[key]
        self._is_sampled = key[1] < SAMPLED_SCALES
        self._size = ceil(plane.width / WINDOW), ceil(plane.height / WINDOW)
        self._mean = self._blurred(plane)
        squares = self._blurred(compute(lambda x: x * x, plane))
        variance = compute(lambda squares, mean: squares - mean * mean, squares, self._mean)
        self._masking = linear(variance, 2, SSIM_CONSTANT)
        self._edges = compute(lambda x, mean: x - mean, self._sampled(plane), self._mean)

    def compare(self, plane: Plane) -> Means:
        """SSIM is written in terms of the error, which is exact enough and needs one blur less."""
        weights, error = self._weights, compute(sub, plane, self._plane)
        shift, squares = self._blurred(error), self._blurred(compute(lambda x: x * x, error))
        ssim = compute(_dissimilarity, shift, squares, self._masking)
        means = [
            weights.mean_ssim and mean(ssim),
            weights.ssim and mean_of_fourth_powers(ssim),
            0,
            0,
        ]
        if weights.added_edges or weights.lost_edges:
            gain = compute(_edge_gain, self._edges, self._sampled(error), shift)
            sign = 1 if weights.added_edges else -1
            twice = compute(lambda x: abs(x) + x if sign > 0 else abs(x) - x, gain)
            means[2 if sign > 0 else 3] = mean_of_fourth_powers(twice) / 16
        return means

    def _sampled(self, plane: Plane) -> Plane:
        return plane.resize(self._size, Image.Resampling.NEAREST) if self._is_sampled else plane

    def _blurred(self, plane: Plane) -> Plane:
        width, height = plane.size
        if self._is_sampled:
            return plane.resize(self._size, Image.Resampling.BILINEAR)
        # Shrinking and enlarging each do half of the blurring.
        padded = plane.crop((-PADDING, 0, width + PADDING, height))
        small = padded.resize(
            [ceil(side / 2.45) for side in padded.size], Image.Resampling.BILINEAR
        )
        return small.resize(padded.size, Image.Resampling.BILINEAR).crop(
            (PADDING, 0, PADDING + width, height)
        )


def _dissimilarity(shift: Any, squares: Any, masking: Any) -> Any:
    variance = squares - (shifted := shift * shift)
    return shifted + variance / (masking + variance)


def _edge_gain(edges: Any, error: Any, shift: Any) -> Any:
    before = abs(edges)
    return (abs(edges + error - shift) - before) / (before + 1)


def _xyb_planes(image: Image.Image) -> Iterator[tuple[tuple[str, int], Plane]]:
    """The planes in the order of WEIGHTS. The two finest weigh little, and are simplified."""
    finest, cones = _of_indices(image) if image.mode == "P" else _of_rgb(image)
    yield ("Y", 0), finest
    yield ("Y", 1), finest.reduce(2)
    for scale in (2, 3, 4):
        cones = cones if scale == 2 else [cone.reduce(2) for cone in cones]
        long = _cube_root(compute(add, *cones[:2]))
        medium = _cube_root(compute(sub, *cones[:2]))
        y = linear(compute(add, long, medium), 0.5)
        if ("X", scale) in WEIGHTS:
            yield ("X", scale), linear(compute(sub, long, medium), 7, 0.42)
        yield ("Y", scale), linear(y, 1, 0.01 - _BLACK)
        if ("B", scale) in WEIGHTS:
            yield ("B", scale), linear(compute(sub, _cube_root(cones[2]), y), 1, 0.55)


def _of_rgb(image: Image.Image) -> tuple[Plane, list[Plane]]:
    """Y at full size, and the three _MIXES at a quarter of the size."""
    (shares, _), *others = _MIXES
    tables = ([share * light + BIAS / 3 for light in _LIGHTS] for share in shares)
    parts = [channel.point(t, "F") for channel, t in zip(image.split(), tables, strict=True)]
    finest = _sum(parts)
    lights = [linear(p.reduce(4), 1 / s, -BIAS / 3 / s) for p, s in zip(parts, shares, strict=True)]
    cones = (_sum(map(linear, lights, mix, [bias / 3] * 3)) for mix, bias in others)
    return _cube_root(finest), [finest.reduce(4), *cones]


def _of_indices(image: Image.Image) -> tuple[Plane, list[Plane]]:
    """`_of_rgb` for a paletted image, where all the arithmetic is done on the palette."""
    lights = [_LIGHTS[level] for level in image.getpalette() or ()]
    colors = list(zip(lights[0::3], lights[1::3], lights[2::3], strict=True))
    tables = [
        [bias + a * r + b * g + c * blue for r, g, blue in colors] + [1.0] * (256 - len(colors))
        for (a, b, c), bias in _MIXES
    ]
    finest = image.point(list(map(cbrt, tables[0])), "F")
    return finest, [image.point(table, "F").reduce(4) for table in tables]


def _sum(planes: Iterable[Plane]) -> Plane:
    return compute(lambda r, g, b: r + g + b, *planes)


def _cube_root(plane: Plane) -> Plane:
    return compute(lambda x: x ** (1 / 3), plane)
