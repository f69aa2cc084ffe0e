"""A mark in an output file that records the target to which --quality or --look reduced it.

Without it, every run would lose more while reporting the target as met. The PNG chunks' names flag
them as unsafe to copy, so a program that changes the pixels must drop them.
"""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..metadata.png_chunks import HEADER, SIGNATURE, chunk
from ..read.png import spans

# By the option: the PNG chunk's name, and the start of a GIF application extension of one byte.
_NAMES = {
    "quality": (b"ocQT", b"!\xff\x0boctquantQ01\x01"),
    "look": (b"ocLK", b"!\xff\x0boctquantL01\x01"),
}
_AFTER_PNG_HEADER = len(SIGNATURE) + 12 + HEADER.size
BYTES = {"PNG": 13, "GIF": 17}  # That a mark adds to a file.


class Mark(NamedTuple):
    option: str
    target: int


def marked(file: bytes, mark: Mark | None) -> bytes:
    """Add the mark to a PNG or a GIF that has none, and nothing after its end."""
    if mark is None:
        return file
    name, extension = _NAMES[mark.option]
    if file.startswith(SIGNATURE):
        new = chunk(name, bytes([mark.target]))
        return file[:_AFTER_PNG_HEADER] + new + file[_AFTER_PNG_HEADER:]
    return file[:-1] + extension + bytes([mark.target, 0]) + file[-1:]


def mark_of(file: bytes) -> Mark | None:
    """The file's own mark, and not that of a file inside it. A damaged file has none."""
    for option, (name, extension) in _NAMES.items():
        start = b"\0\0\0\1" + name if file.startswith(SIGNATURE) else extension
        with suppress(ValueError):
            for at in _starts_of_parts(file) if start in file else ():
                if file.startswith(start, at) and (target := file[at + len(start)]) <= 100:
                    return Mark(option, target)
    return None


def _starts_of_parts(file: bytes) -> Iterator[int]:
    if file.startswith(SIGNATURE):
        return (span.start for span in spans(io.BytesIO(file)))
    from ..read import gif  # A PNG is spared this import.

    return (extension.whole.start for extension in gif.extensions(file))
