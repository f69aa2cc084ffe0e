"""Hand a stream to its format's reader. Only that reader is imported, to save start-up time."""

from importlib import import_module
from typing import BinaryIO

from ..picture import Picture, Warn
from .limits import Limits

_OWN_READERS = {
    "PNG": "png_reader",
    "GIF": "gif_reader",
    "TIFF": "tiff.tiff_reader",
    "ICO": "ico_reader",
    "PAM": "pam_reader",
}


def read_as(name: str, stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    if name in _OWN_READERS:
        reader = import_module(f".formats.{_OWN_READERS[name]}", __package__)
        picture: Picture = reader.read(stream, limits, warn)
        return picture
    from .formats import pillow_reader

    return pillow_reader.read(name, stream, limits, warn)
