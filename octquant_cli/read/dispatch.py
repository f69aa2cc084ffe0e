"""Hand a stream to its format's reader. Only that reader is imported, to save start-up time."""

from importlib import import_module
from typing import BinaryIO

from ..picture import Picture, Warn
from .limits import Limits

_OWN_READERS = {
    "PNG": "png",
    "GIF": "gif",
    "TIFF": "tiff",
    "ICO": "ico",
    "PAM": "pam",
}


def read_as(name: str, stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    if name in _OWN_READERS:
        reader = import_module(f".{_OWN_READERS[name]}", __package__)
        picture: Picture = reader.read(stream, limits, warn)
        return picture
    from . import pillow_reader

    return pillow_reader.read(name, stream, limits, warn)
