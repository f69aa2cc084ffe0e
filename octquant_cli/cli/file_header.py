"""Find out what kind of picture a file holds, before it is converted."""

import io
import os
import struct
from typing import NamedTuple

from ..errors import OctquantError
from ..metadata.png_chunks import HEADER, PALETTED
from ..picture import Size
from ..read import reading
from ..read.limits import DEFAULT_MAX_PIXELS
from ..read.source import Source


class Header(NamedTuple):
    format: str | None  # None if it is no picture.
    size: Size | None = None  # Known only for a PNG or a GIF.
    is_paletted: bool = False


def read_header(path: str) -> Header | None:
    """None unless the path is a readable regular file, since reading a pipe would consume it."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as stream:
            head = stream.read(reading.HEAD_BYTES)
    except OSError:
        return None
    found = reading.recognize(head)
    if found == "PNG" and len(head) >= 16 + HEADER.size:
        width, height, _, kind, *_ = HEADER.unpack_from(head, 16)
        return Header(found, (width, height), kind == PALETTED)
    if found == "GIF" and len(head) >= 10:
        return Header(found, struct.unpack_from("<HH", head, 6), True)
    return Header(found)


def is_gif(path: str) -> bool:
    header = read_header(path)
    return header.format == "GIF" if header else path.lower().endswith(".gif")


def is_still(path: str) -> bool:
    """Whether the path is a regular file that holds one picture, and no more frames."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as stream:
            source = Source.read(stream, DEFAULT_MAX_PIXELS, lambda _: None, frame_seconds=1)
    except (OSError, OctquantError):
        return False
    return source.picture.frame_count == 1


def is_other_than_a_swatch(path: str) -> bool:
    """Whether a picture is there that is no swatch, as after `--make-palette *.png`."""
    from .. import palettes

    if not (header := read_header(path)) or header.format is None:
        return False
    if header.format != "PNG":  # Under another name, it may be a raw table that begins like one.
        return path.lower().endswith(".png")
    try:
        colors = palettes.read(path, DEFAULT_MAX_PIXELS, lambda _: None)
    except OctquantError:
        return True
    # A swatch's pixels are compared, since another zlib may have packed it.
    swatch = io.BytesIO(palettes.encode(colors, ".png", lambda _: None))
    with open(path, "rb") as stream:
        found, expected = (
            reading.read(file, DEFAULT_MAX_PIXELS, lambda _: None)[0].first_image()
            for file in (stream, swatch)
        )
    return bool(found != expected)
