"""Convert a picture to sRGB, for outputs that cannot carry its colour profile."""

import struct
from collections.abc import Callable, Sequence
from io import BytesIO
from itertools import product

from PIL import Image, ImageChops, ImageCms

from ..picture import Chunk, Picture, Warn
from . import matrix_profile
from .png_chunks import inflate

# Many files carry a profile or gamma that is sRGB in all but its rounding. Converting those would
# only disturb a picture whose colours already fit in a palette.
SAME_LEVELS = 1
SAME_GAMMA = 0.01
SAME_CHROMATICITY = 0.002

# The last three of cICP's codes: sRGB's curve, RGB rather than luma and chroma, and 0 to 255.
_FULL_RANGE_SRGB = bytes([matrix_profile.SRGB_TRANSFER, 0, 1])
_UNUSABLE = "its colour profile cannot be applied, and was ignored"
_CMS_ERRORS = (ImageCms.PyCMSError, OSError, ValueError, ArithmeticError)


def embedded(color_chunks: Sequence[Chunk]) -> bytes | None:
    data = dict(color_chunks).get(b"iCCP")
    return data and inflate(data.partition(b"\0")[2][1:])


def to_srgb(chunks: Sequence[Chunk], warn: Warn) -> Callable[[Image.Image], Image.Image] | None:
    """What applies an RGB profile, or else a gamma and primaries. None if it changes nothing."""
    try:
        profile = _described_by(chunks, warn)
        if profile is None:
            return None
        transform = _transform(profile, "RGB")
    except _CMS_ERRORS:
        warn(_UNUSABLE)
        return None
    levels = (0, 8, 32, 64, 128, 192, 255)
    pixels = bytes(value for color in product(levels, repeat=3) for value in color)
    sample = Image.frombytes("RGB", (len(pixels) // 3, 1), pixels)
    if max(ImageChops.difference(sample, transform.apply(sample)).tobytes()) <= SAME_LEVELS:
        return None

    def convert(image: Image.Image) -> Image.Image:
        result = transform.apply(image.convert("RGB"))
        if image.mode == "RGBA":
            result.putalpha(image.getchannel("A"))
        return result

    return convert


def from_gray(picture: Picture, profile: bytes, warn: Warn) -> Picture:
    try:
        ramp = _transform(profile, "L").apply(Image.frombytes("L", (256, 1), bytes(range(256))))
    except _CMS_ERRORS:
        warn(_UNUSABLE)
        return picture
    curve = list(ramp.getchannel("G").tobytes())
    if all(abs(after - before) <= SAME_LEVELS for before, after in enumerate(curve)):
        return _untagged(picture)
    tables = {"RGB": curve * 3, "RGBA": curve * 3 + list(range(256))}
    return _untagged(picture).map(lambda image: image.point(tables[image.mode]))


def from_cmyk(image: Image.Image, profile: bytes, warn: Warn) -> Image.Image:
    try:
        return _transform(profile, "CMYK").apply(image)
    except _CMS_ERRORS:
        warn(_UNUSABLE)
        return image.convert("RGB")


def _untagged(picture: Picture) -> Picture:
    return picture._replace(metadata=picture.metadata._replace(color=()))


def _transform(profile: bytes, mode: str) -> ImageCms.ImageCmsTransform:
    # Little CMS's optimiser loses precision that the shadows of a linear grey profile need.
    flags = ImageCms.Flags.NOOPTIMIZE if mode == "L" else ImageCms.Flags.NONE
    srgb = ImageCms.createProfile("sRGB")
    return ImageCms.buildTransform(BytesIO(profile), srgb, mode, "RGB", flags=flags)


def _described_by(color_chunks: Sequence[Chunk], warn: Warn) -> bytes | None:
    """The profile that the chunks amount to, in PNG's order of precedence; None for sRGB."""
    chunks = dict(color_chunks)
    if codes := chunks.get(b"cICP"):
        if codes[0] in matrix_profile.PRIMARIES and codes[1:] == _FULL_RANGE_SRGB:
            return matrix_profile.build(matrix_profile.PRIMARIES[codes[0]], None)
        if b"iCCP" not in chunks:
            warn("its cICP colour encoding cannot be applied, and was ignored")
    if b"iCCP" in chunks or b"sRGB" in chunks:
        return embedded(color_chunks)
    gamma: float | None = int.from_bytes(chunks.get(b"gAMA", b"")) / 100_000
    if not gamma or abs(gamma - 1 / 2.2) < SAME_GAMMA:
        gamma = None
    primaries = srgb = matrix_profile.PRIMARIES[1]
    if b"cHRM" in chunks:
        given = tuple(value / 100_000 for value in struct.unpack(">8I", chunks[b"cHRM"]))
        if any(abs(a - b) > SAME_CHROMATICITY for a, b in zip(given, srgb, strict=True)):
            primaries = given
    return None if gamma is None and primaries is srgb else matrix_profile.build(primaries, gamma)
