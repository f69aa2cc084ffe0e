"""An approximation of SSIMULACRA 2.1, Jon Sneyers's measure of perceived quality, in Pillow alone.

The metric halves the picture several times in linear light, and converts each scale to the XYB
colour space. It compares local means and variances there (SSIM), and looks for edges that were
added or lost. The score is a weighted sum of the mean and the 4-norm of each such map.

For speed, this version drops the terms of little weight, takes local means by resizing instead of
by a Gaussian blur, and evaluates the fine scales only at a grid of samples.
"""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import Any, NamedTuple, TypeAlias

from PIL import Image

from ..engine.oklab import decode_srgb
from .planes import Plane, compute, linear, mean, mean_of_fourth_powers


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
_LUMINANCE = tuple((long + medium) / 2 for long, medium in zip(*CONES[:2], strict=True))
_BLACK = BIAS ** (1 / 3)

# The mean of each term's map, before any fourth root. Those of a picture's parts can be averaged.
Means: TypeAlias = list[float]
Rgb: TypeAlias = Sequence[int]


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
        weights, error = self._weights, compute(lambda a, b: a - b, plane, self._plane)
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
    """The planes in the order of WEIGHTS. The two finest need only the mean of two cones."""
    if image.mode == "P":
        palette = bytes(image.getpalette() or ()).ljust(768, b"\0")
        tables = [[_LIGHTS[level] for level in palette[channel::3]] for channel in range(3)]
        mixed = [
            BIAS + sum(map(float.__mul__, _LUMINANCE, rgb)) for rgb in zip(*tables, strict=True)
        ]
        indices = Image.frombytes("L", image.size, image.tobytes())
        yield ("Y", 0), indices.point([light ** (1 / 3) for light in mixed], "F")
        lights = [indices.point(table, "F").reduce(2) for table in tables]
    else:
        lights = [channel.point(_LIGHTS, "F") for channel in image.split()]
        yield ("Y", 0), _cone(lights, _LUMINANCE)
        lights = [light.reduce(2) for light in lights]
    yield ("Y", 1), _cone(lights, _LUMINANCE)
    for scale in (2, 3, 4):
        lights = [light.reduce(2) for light in lights]
        long, medium = _cone(lights, CONES[0]), _cone(lights, CONES[1])
        y = linear(compute(lambda a, b: a + b, long, medium), 0.5)
        if ("X", scale) in WEIGHTS:
            yield ("X", scale), linear(compute(lambda a, b: a - b, long, medium), 7, 0.42)
        yield ("Y", scale), linear(y, 1, 0.01 - _BLACK)
        if ("B", scale) in WEIGHTS:
            yield (
                ("B", scale),
                linear(compute(lambda a, b: a - b, _cone(lights, CONES[2]), y), 1, 0.55),
            )


def _cone(lights: Sequence[Plane], mix: Sequence[float]) -> Plane:
    parts = [linear(light, share, BIAS / 3) for light, share in zip(lights, mix, strict=True)]
    return compute(lambda r, g, b: (r + g + b) ** (1 / 3), *parts)
