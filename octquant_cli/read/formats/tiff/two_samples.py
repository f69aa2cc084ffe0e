"""Pixels of two samples, a grey or an index and then alpha, which Pillow mostly refuses or spoils.

They are decoded as a layout that Pillow knows, and then split into the two channels.
"""

from collections.abc import Callable
from typing import TypeAlias

from PIL import Image
from PIL.ExifTags import Base as Tag

from ..pillow_reader import samples
from .first_page import Numbers
from .layout import (
    ALPHA,
    GRAY,
    PALETTE,
    PREMULTIPLIED,
    RGB,
    UNSIGNED,
    UNSPECIFIED,
    WHITE_IS_ZERO,
    Layout,
)

# Decodes the page, given the tags to store in it and the overrides that only Pillow sees.
Decode: TypeAlias = Callable[[Numbers, Numbers], Image.Image]
ColorAndAlpha: TypeAlias = tuple[Image.Image, Image.Image]

THROUGH_LIBTIFF: Numbers = {Tag.Compression: [8]}  # Any compression makes Pillow use libtiff.
_BY_PLANE = (Tag.StripOffsets, Tag.StripByteCounts, Tag.TileOffsets, Tag.TileByteCounts)


def can_read(layout: Layout) -> bool:
    """One-bit samples are refused: ImageMagick inverts their grey, or writes an index for alpha."""
    depths = {WHITE_IS_ZERO: (2, 4, 8, 16), GRAY: (2, 4, 8, 16), PALETTE: (2, 4, 8)}
    is_pair = layout.samples == 2 and layout.sample_format == UNSIGNED
    return is_pair and layout.bits in depths.get(layout.color, ())


def read(tags: Numbers, layout: Layout, decode: Decode) -> Image.Image:
    split = _planes if layout.in_planes else _narrow if layout.bits < 8 else _wide
    first, alpha = split(tags, layout, decode)
    if layout.color == PALETTE:
        color_map = tags.get(Tag.ColorMap, ())
        if len(color_map) < 3 << layout.bits:
            raise ValueError("its palette is missing or invalid")
        step, levels = len(color_map) // 3, (1 << layout.bits) - 1  # All the reds come first.
        bands = [
            first.point([color_map[start + gray * levels // 255] >> 8 for gray in range(256)])
            for start in range(0, 3 * step, step)
        ]
    else:
        bands = [first if layout.color == GRAY else first.point(lambda gray: 255 - gray)] * 3
    if layout.extra == UNSPECIFIED:
        return Image.merge("RGB", bands)
    mode = "RGBa" if layout.extra == PREMULTIPLIED else "RGBA"
    return Image.merge(mode, [*bands, alpha]).convert("RGBA")


def _as_gray(tags: Numbers, bits: int) -> Numbers:
    changed: Numbers = {
        Tag.PhotometricInterpretation: [GRAY],
        Tag.SamplesPerPixel: [1],
        Tag.BitsPerSample: [bits],
    }
    gone = Tag.ExtraSamples, Tag.ColorMap, Tag.SampleFormat, Tag.PlanarConfiguration
    return {tag: values for tag, values in tags.items() if tag not in gone} | changed


def _planes(tags: Numbers, layout: Layout, decode: Decode) -> ColorAndAlpha:
    """Decode each plane as a grey page of its own."""

    def plane(number: int) -> Image.Image:
        own = _as_gray(tags, layout.bits)
        for tag in own.keys() & _BY_PLANE:
            half = max(len(own[tag]) // 2, 1)
            own[tag] = own[tag][half:] if number else own[tag][:half]
        return samples(decode(own, {})).getchannel(0)

    return plane(0), plane(1)


def _narrow(tags: Numbers, layout: Layout, decode: Decode) -> ColorAndAlpha:
    """Decode both samples as one grey sample of twice the bits."""
    both, levels = decode(_as_gray(tags, 2 * layout.bits), {}), 1 << layout.bits
    pairs = [divmod(gray * (levels * levels - 1) // 255, levels) for gray in range(256)]
    return (
        both.point([first * 255 // (levels - 1) for first, _ in pairs]),
        both.point([alpha * 255 // (levels - 1) for _, alpha in pairs]),
    )


def _wide(tags: Numbers, layout: Layout, decode: Decode) -> ColorAndAlpha:
    """Decode each byte as a channel. libtiff sees the real tags, and puts the low byte first."""
    channels = layout.bits // 4
    overrides: Numbers = {
        Tag.PhotometricInterpretation: [RGB if channels == 4 else GRAY],
        Tag.SamplesPerPixel: [channels],
        Tag.BitsPerSample: [8] * channels,
        Tag.ExtraSamples: [ALPHA],
    }
    image = decode(tags, overrides | THROUGH_LIBTIFF)
    return image.getchannel(channels // 2 - 1), image.getchannel(channels - 1)
