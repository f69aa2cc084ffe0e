"""A mark in an output file that records the target to which --quality or --look reduced it.

Without it, every run would lose more while reporting the target as met. The PNG chunks' names flag
them as unsafe to copy, so a program that changes the pixels must drop them.
"""

import re
from typing import NamedTuple

from .png_chunks import HEADER, SIGNATURE, chunk

# By the option: the PNG chunk's name, and the start of a GIF application extension of one byte.
_NAMES = {
    "quality": (b"ocQT", b"!\xff\x0boctquantQ01\x01"),
    "look": (b"ocLK", b"!\xff\x0boctquantL01\x01"),
}
PNG_CHUNKS = [name for name, _ in _NAMES.values()]
_AFTER_PNG_HEADER = len(SIGNATURE) + 12 + HEADER.size


class Mark(NamedTuple):
    option: str
    target: int


def marked(file: bytes, mark: Mark) -> bytes:
    """Add the mark to a PNG or a GIF that octquant wrote."""
    name, extension = _NAMES[mark.option]
    if file.startswith(SIGNATURE):
        new = chunk(name, bytes([mark.target]))
        return file[:_AFTER_PNG_HEADER] + new + file[_AFTER_PNG_HEADER:]
    return file[:-1] + extension + bytes([mark.target, 0]) + file[-1:]


def mark_of(file: bytes) -> Mark | None:
    for option, (name, extension) in _NAMES.items():
        start = b"\0\0\0\1" + name if file.startswith(SIGNATURE) else extension
        if match := re.search(re.escape(start) + b"([\0-\x64])", file):
            return Mark(option, match[1][0])
    return None
