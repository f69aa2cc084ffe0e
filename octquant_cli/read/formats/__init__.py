"""One reader for each format, and what it needs beside it."""

from importlib import import_module
from typing import BinaryIO

from ...picture import Picture, Warn
from ..limits import Limits

_OWN_READERS = {
    "PNG": "png_reader",
    "GIF": "gif_reader",
    "TIFF": "tiff.tiff_reader",
    "ICO": "ico_reader",
    "PAM": "pam_reader",
}


def read_as(name: str, stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    """Only the reader that is needed is imported."""
    if name in _OWN_READERS:
        reader = import_module(f".{_OWN_READERS[name]}", __name__)
        picture: Picture = reader.read(stream, limits, warn)
        return picture
    from . import pillow_reader

    return pillow_reader.read(name, stream, limits, warn)
