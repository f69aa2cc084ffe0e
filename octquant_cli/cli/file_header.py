"""What the first bytes of a file tell, for the choices that must be quick."""

import os
import struct
from typing import NamedTuple

from ..metadata.png_chunks import HEADER, PALETTED
from ..picture import Size
from ..read.reading import HEAD_BYTES, recognize


class Header(NamedTuple):
    format: str | None  # None if it is no picture.
    size: Size | None = None  # Of a PNG or a GIF.
    is_paletted: bool = False


def read_header(path: str) -> Header | None:
    """None unless it is a regular file that can be read: looking into a pipe would use it up."""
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
