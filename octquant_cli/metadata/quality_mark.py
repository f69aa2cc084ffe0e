"""A mark in an output file that records the target to which --quality reduced it.

Without it, every run would lose more while reporting the target as met. The PNG chunk's name
flags it as unsafe to copy, so a program that changes the pixels must drop it.
"""

import re

from .png_chunks import HEADER, SIGNATURE, chunk

PNG_CHUNK = b"ocQT"
_AFTER_PNG_HEADER = len(SIGNATURE) + 12 + HEADER.size
_GIF_EXTENSION = b"!\xff\x0boctquantQ01\x01"  # An application extension with one byte of data.
_MARK = re.compile(b"(?:\0\0\0\1%s|%s)([\0-\x64])" % (PNG_CHUNK, re.escape(_GIF_EXTENSION)))


def marked(file: bytes, target: int) -> bytes:
    """Add the mark to a PNG or a GIF that octquant wrote."""
    if file.startswith(SIGNATURE):
        mark = chunk(PNG_CHUNK, bytes([target]))
        return file[:_AFTER_PNG_HEADER] + mark + file[_AFTER_PNG_HEADER:]
    return file[:-1] + _GIF_EXTENSION + bytes([target, 0]) + file[-1:]


def target_of(file: bytes) -> int | None:
    match = _MARK.search(file)
    return match[1][0] if match else None
