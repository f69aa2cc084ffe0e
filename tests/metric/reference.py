"""SSIMULACRA 2.1 (Jon Sneyers) written out plainly from its definition, with none of our code.

It has all 108 terms and a true Gaussian, and agrees with the `ssimulacra2` package to 0.01.
"""

import io

import numpy
from PIL import Image

# For each of X, Y and B, a row for each scale. A row weighs the means of the three maps (structure,
# added edges, lost edges), and then their 4-norms.
WEIGHTS = numpy.array([
    [[0, 0.00073766, 0, 0, 0.00077935, 0],
     [0, 0.00043712, 0, 1.10417264, 0.00066285, 0.00015232],
     [0, 0.00164064, 0, 1.84224555, 11.4411726, 0],
     [0.00079891, 0.00017682, 0, 1.87875950, 10.9490699, 0],
     [0.00072893, 0.96779371, 0, 0.00014003, 0.99817670, 0.00031950],
     [0.00045510, 0, 0, 0.00136488, 0, 0]],
    [[0, 0, 0, 7.46689033, 0, 17.4458340],
     [0.00062356, 0, 0, 6.68367815, 0.00037724, 1.02788994],
     [225.205153, 0, 0, 19.2132382, 0.00114015, 0.00123776],
     [176.393176, 0, 0, 24.4330100, 0.28520803, 0.00044854],
     [0, 0, 0, 34.7790634, 44.8356253, 0],
     [0, 0, 0, 0, 0, 0]],
    [[0, 0.00086806, 0, 0, 0, 0],
     [0, 0.00053132, 0, 0.00016534, 0, 0],
     [0, 0, 0, 0.00041792, 0.00172908, 0],
     [0.00208270, 0, 0, 8.82698276, 23.1924334, 0],
     [95.1080499, 0.98639780, 0.98343828, 0.00122864, 171.266726, 0.98078589],
     [0, 0, 0, 0.00051301, 0, 0.00010854]],
])  # fmt: skip
CONES = numpy.array(
    [[0.30, 0.622, 0.078], [0.23, 0.692, 0.078], [0.24342269, 0.20476744, 0.55180987]]
)
BIAS = 0.00379307
RADIUS = 5
GAUSSIAN = numpy.exp(-(numpy.arange(-RADIUS, RADIUS + 1) ** 2) / (2 * 1.5**2))


def look(original, result):
    """The score with our additions. Each picture is an image, a file's name or a file's bytes."""
    pair = [numpy.asarray(_opened(each).convert("RGBA"), float) for each in (original, result)]
    backdrops = (230, 40) if pair[0][..., 3].min() < 255 else (230,)
    return min(score(*(_mirrored_out(_over(gray, each)) for each in pair)) for gray in backdrops)


def score(original, result):
    """Of two arrays of sRGB levels, whose sides are at least 256."""
    lights, total = [_linear(original), _linear(result)], 0
    for scale in range(6):
        for channel, planes in enumerate(zip(*map(_xyb, lights), strict=True)):
            maps = _maps(*planes)
            norms = [m.mean() for m in maps] + [((m * m) ** 2).mean() ** 0.25 for m in maps]
            total += WEIGHTS[channel, scale] @ norms
        lights = list(map(_halved, lights))
    total *= 0.9562382616834844
    total = 2.326765642916932 * total - 0.020884521182843837 * total**2 + 6.2484966e-5 * total**3
    return 100 - 10 * max(total, 0) ** 0.6276336467831387


def _opened(picture):
    if isinstance(picture, Image.Image):
        return picture
    return Image.open(io.BytesIO(picture) if isinstance(picture, bytes) else picture)


def _over(gray, pixels):
    cover = pixels[..., 3:] / 255
    return (pixels[..., :3] * cover + gray * (1 - cover)).round()


def _mirrored_out(pixels):
    missing = [(0, max(256 - side, 0)) for side in pixels.shape[:2]]
    return numpy.pad(pixels, [*missing, (0, 0)], "symmetric")


def _linear(levels):
    values = numpy.arange(256) / 255
    table = numpy.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    return table[levels.astype(int)]


def _halved(light):
    light = numpy.pad(light, [(0, light.shape[0] % 2), (0, light.shape[1] % 2), (0, 0)], "edge")
    return (light[::2, ::2] + light[1::2, ::2] + light[::2, 1::2] + light[1::2, 1::2]) / 4


def _xyb(light):
    cones = numpy.cbrt(numpy.einsum("ck,yxk->cyx", CONES, light) + BIAS) - numpy.cbrt(BIAS)
    x, y = (cones[0] - cones[1]) / 2, (cones[0] + cones[1]) / 2
    return 14 * x + 0.42, y + 0.01, cones[2] - y + 0.55


def _blurred(plane):
    """As in the package, it is zero to the left and right, and mirrored above and below."""
    for border in ("symmetric", "constant"):
        padded = numpy.pad(plane, [(RADIUS, RADIUS), (0, 0)], border)
        windows = numpy.lib.stride_tricks.sliding_window_view(padded, len(GAUSSIAN), axis=0)
        plane = numpy.einsum("yxk,k->yx", windows, GAUSSIAN / GAUSSIAN.sum()).T
    return plane


def _maps(before, after):
    mean_before, mean_after = _blurred(before), _blurred(after)
    variances = _blurred(before * before + after * after) - mean_before**2 - mean_after**2
    covariance = _blurred(before * after) - mean_before * mean_after
    ssim = (1 - (mean_before - mean_after) ** 2) * (2 * covariance + 0.0009) / (variances + 0.0009)
    gain = (1 + abs(after - mean_after)) / (1 + abs(before - mean_before)) - 1
    return [numpy.maximum(each, 0) for each in (1 - ssim, gain, -gain)]
