"""Read the formats for which Pillow's own reader will do. Only the one that matches is loaded."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from importlib import import_module
from typing import BinaryIO

from PIL import Image, ImageFile
from PIL.ExifTags import Base as Tag

from ...engine.color import Color, pack
from ...errors import OctquantError
from ...metadata import sorting
from ...picture import Frame, Picture, Size, Warn
from ...pixels import modes
from ..limits import Limits
from .corrections import CORRECTIONS

_PLUGINS = {
    "JPEG": "Jpeg",  # Its class, unlike Image.open, takes a phone's MPO for the still that it is.
    "WebP": "WebP",
    "AVIF": "Avif",
    "BMP": "Bmp",
    "TGA": "Tga",
    "QOI": "Qoi",
    "PNM": "Ppm",
}


def read(name: str, stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    plugin = import_module(f"PIL.{_PLUGINS[name]}ImagePlugin")
    if not getattr(plugin, "SUPPORTED", True):
        raise OctquantError(f"is {name}, which this build of Pillow cannot read")
    if name == "WebP":
        limits.check(_webp_size(stream.read(30)))
        stream.seek(0)
    with pillow_warnings(limits, warn):
        image: ImageFile.ImageFile = getattr(plugin, f"{_PLUGINS[name]}ImageFile")(stream)
        frame_count = getattr(image, "n_frames", 1) if name in ("WebP", "AVIF") else 1
        limits.check(image.size, frame_count)
        image.load()
        if correct := CORRECTIONS.get(name):
            stream.seek(0)
            correct(image, stream.read(), warn)
        if frame_count == 1:
            return as_shown(image, warn)
        picture = Picture(image.size, _player(image, frame_count), frame_count)
        picture = picture._replace(plays=image.info.get("loop", 0))
        return sorting.from_image(picture, image, warn)


def as_shown(image: Image.Image, warn: Warn) -> Picture:
    """A still picture of the image's current frame."""
    image.load()
    profile = image.info.get("icc_profile")
    if image.mode == "CMYK" and profile:
        from ...metadata import profiles

        shown = profiles.from_cmyk(image, profile, warn)
    else:
        shown = _samples(image)
    picture = Picture.still(shown)._replace(palette=_palette(image))
    return sorting.from_image(picture, image, warn)


def _samples(image: Image.Image) -> Image.Image:
    tags = getattr(image, "tag_v2", {})
    if not (tags and image.mode.startswith("I")):
        return modes.as_rgb(image)
    is_signed = tags.get(Tag.SampleFormat, (1,))[0] == 2
    bits = tags[Tag.BitsPerSample][0]
    if bits > 16:
        raise OctquantError(f"has {bits}-bit integer samples; at most 16 bits are supported")
    shown = modes.as_rgb(image, white=(1 << bits - is_signed) - 1)
    # Pillow turns "white is zero" around only up to eight bits.
    return (
        shown.point(lambda value: 255 - value)
        if tags.get(Tag.PhotometricInterpretation) == 0
        else shown
    )


def _palette(image: Image.Image) -> list[Color] | None:
    if image.mode != "P":
        return None
    entries = bytes(image.getpalette("RGBA") or ())
    return list(map(pack, *(entries[channel::4] for channel in range(4))))


def _player(image: Image.Image, frame_count: int) -> Callable[[], Iterator[Frame]]:
    def frames() -> Iterator[Frame]:
        for number in range(frame_count):
            image.seek(number)
            shown = image.convert("RGBA")
            yield shown, Fraction(image.info["duration"]) / 1000

    return frames


def _webp_size(head: bytes) -> Size:
    """From the header, because opening a WebP file already allocates its canvas."""
    kind = head[12:16]
    if kind == b"VP8X":
        return int.from_bytes(head[24:27], "little") + 1, int.from_bytes(head[27:30], "little") + 1
    if kind == b"VP8L":
        fields = int.from_bytes(head[21:25], "little")
        return (fields & 0x3FFF) + 1, (fields >> 14 & 0x3FFF) + 1
    if kind != b"VP8 " or len(head) < 30:
        raise ValueError("its header is invalid")
    fields = int.from_bytes(head[26:30], "little")
    return fields & 0x3FFF, fields >> 16 & 0x3FFF


@contextmanager
def pillow_warnings(limits: Limits, warn: Warn) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("error", Image.DecompressionBombWarning)
        try:
            yield
        except (Image.DecompressionBombWarning, Image.DecompressionBombError):
            raise limits.refusal("has") from None
    for warning in caught:
        if warning.category is UserWarning:
            warn(f"its metadata is damaged ({str(warning.message).strip()})")
