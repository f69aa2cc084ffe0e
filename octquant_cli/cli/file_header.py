"""Read a file's format and size from its first bytes, without decoding it."""

import os
import struct
from typing import NamedTuple

from ..metadata.png_chunks import HEADER, PALETTED
from ..picture import Size
from ..read.reading import HEAD_BYTES, recognize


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
            head = stream.read(HEAD_BYTES)
    except OSError:
        return None
    found = recognize(head)
    if found == "PNG" and len(head) >= 16 + HEADER.size:
        width, height, _, kind, *_ = HEADER.unpack_from(head, 16)
        return Header(found, (width, height), kind == PALETTED)
    if found == "GIF" and len(head) >= 10:
        return Header(found, struct.unpack_from("<HH", head, 6), True)
    return Header(found)
