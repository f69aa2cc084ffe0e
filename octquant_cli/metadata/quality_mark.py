"""The mark by which a file says that --quality has reduced it, and to what target.

Reducing it again would lose more each time, while every run reported the target as met. A program
that changes the pixels must drop the PNG chunk, whose name says that it is unsafe to copy.
"""

import re

from .png_chunks import HEADER, SIGNATURE, chunk

PNG_CHUNK = b"ocQT"
_AFTER_PNG_HEADER = len(SIGNATURE) + 12 + HEADER.size
_GIF_EXTENSION = (
    b"!\xff\x0boctquantQ01\x01"  # An application's name and code, and one byte to come.
)
_MARK = re.compile(b"(?:\0\0\0\1%s|%s)([\0-\x64])" % (PNG_CHUNK, re.escape(_GIF_EXTENSION)))


def marked(file: bytes, target: int) -> bytes:
    """For a PNG or a GIF as octquant writes it."""
    if file.startswith(SIGNATURE):
        mark = chunk(PNG_CHUNK, bytes([target]))
        return file[:_AFTER_PNG_HEADER] + mark + file[_AFTER_PNG_HEADER:]
    return file[:-1] + _GIF_EXTENSION + bytes([target, 0]) + file[-1:]


def target_of(file: bytes) -> int | None:
    match = _MARK.search(file)
    return match[1][0] if match else None
