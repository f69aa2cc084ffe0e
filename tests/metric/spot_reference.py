"""The spot of octquant-algorithm(7), written out plainly from its definition, without our code.

Both pictures are first shown as a viewer would show them, each by its own profile or gamma.
"""

import io

import numpy
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image, ImageCms

LIGHT, DARK = 230, 40
WINDOW, SURROUNDINGS = 4, 5
YCBCR = numpy.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]]
)
USUAL_GAMMA = 1 / 2.2  # Viewers take a gamma within 5% of this for sRGB.


def spot(original: Image.Image, result: Image.Image) -> float:
    """The largest reading of any window, over either backdrop."""
    return float(readings(original, result).max())


def readings(original, result):
    """Tint, shift and roughness, each by the row and column of a window's top left pixel."""
    pair = [numpy.asarray(in_srgb(image), float) for image in (original, result)]
    backdrops = (LIGHT, DARK) if min(each[..., 3].min() for each in pair) < 255 else (LIGHT,)
    return numpy.max([_readings(*(_ycbcr(gray, each) for each in pair)) for gray in backdrops], 0)


def in_srgb(image):
    """An RGBA image without metadata, of what the image's profile, or else its gamma, means."""
    image.load()
    if image.mode == "I;16":
        shown = Image.fromarray((numpy.asarray(image) / 257).round().astype("u1")).convert("RGBA")
    else:
        shown = image.convert("RGBA")
    colors, gamma = shown.convert("RGB"), image.info.get("gamma")
    if profile := image.info.get("icc_profile"):
        samples = {b"GRAY": colors.convert("L"), b"CMYK": image}.get(profile[16:20], colors)
        profiles = io.BytesIO(profile), ImageCms.createProfile("sRGB")
        intent = ImageCms.Intent.RELATIVE_COLORIMETRIC
        colors = ImageCms.profileToProfile(samples, *profiles, intent, "RGB")
    elif gamma and "srgb" not in image.info and abs(gamma / USUAL_GAMMA - 1) > 0.05:
        light = (numpy.arange(256) / 255) ** (1 / gamma)
        levels = numpy.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
        colors = colors.point((255 * levels).round().astype(int).tolist() * 3)
    return Image.fromarray(numpy.dstack([colors, shown.getchannel("A")]))


def _ycbcr(gray, pixels):
    """Three planes. A side too short for a window is mirrored out."""
    cover = pixels[..., 3:] / 255
    planes = numpy.einsum("ck,yxk->cyx", YCBCR, pixels[..., :3] * cover + gray * (1 - cover))
    missing = [(0, max(WINDOW - side, 0)) for side in planes.shape[1:]]
    return numpy.pad(planes, [(0, 0), *missing], "symmetric")


def _readings(before, after):
    difference = after - before
    y, cb, cr = _means(difference, WINDOW)
    # A window's surroundings are the window, the column to its right and the row below.
    around = numpy.pad(before, [(0, 0), (0, 1), (0, 1)], "edge")
    variances = _means(around**2, SURROUNDINGS) - _means(around, SURROUNDINGS) ** 2
    contrast = numpy.sqrt(numpy.maximum(variances.sum(0), 0))
    tint = numpy.hypot(cb, cr) / 10
    shift = numpy.sqrt(y**2 / 2 + cb**2 + cr**2) / (6 * (1 + contrast / 16))
    roughness = numpy.sqrt(_means(difference[0] ** 2, WINDOW)) / 16
    return tint, shift, roughness


def _means(planes, side):
    for axis in -1, -2:
        windows = sliding_window_view(planes, side, axis)
        planes = sum(windows[..., n] for n in range(side)) / side
    return planes
