"""Read PAM, the member of the PNM family that has alpha, and that Pillow does not open."""

import io
from itertools import count
from typing import BinaryIO

from PIL import Image

from ..picture import Picture, Warn
from ..pixels import strips
from .limits import CUT_OFF, Limits, check_parts, unreadable
from .pillow_reader import scaled

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}
_NUMBERS = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")


def read(stream: BinaryIO, limits: Limits, _warn: Warn) -> Picture:
    fields = _header(stream)
    try:
        width, height, depth, top = (int(fields[name]) for name in _NUMBERS)
    except (KeyError, ValueError):
        raise ValueError("its header is invalid") from None
    limits.check((width, height))
    if depth < 1 or not 0 < top < 1 << 16:
        raise ValueError("its header is invalid")
    is_cmyk = fields.get(b"TUPLTYPE", b"").startswith(b"CMYK")
    if depth not in ((4,) if is_cmyk else _MODES):
        raise unreadable("PAM", f"{'CMYK in ' if is_cmyk else ''}{depth} channels")
    mode, row_bytes = "CMYK" if is_cmyk else _MODES[depth], width * depth * (1 + (top > 255))
    start = stream.tell()
    if start + row_bytes * height > stream.seek(0, io.SEEK_END):
        raise ValueError(CUT_OFF)
    stream.seek(start)
    image = Image.new("RGBA" if mode.endswith("A") else "RGB", (width, height), None)
    for _, row, _, end in strips.boxes(image.size):  # Scaling takes some 50 bytes a pixel.
        rows = end - row
        samples = _eight_bits(stream.read(row_bytes * rows), top)
        image.paste(Image.frombytes(mode, (width, rows), samples).convert(image.mode), (0, row))
    return Picture.still(image)


def _header(stream: BinaryIO) -> dict[bytes, bytes]:
    fields = {}
    for lines in count():
        check_parts(lines, "header lines")
        line = stream.readline()
        if not line:
            raise ValueError(CUT_OFF)
        name, value, *_ = [*line[:1024].split(), b"", b""]
        if name == b"ENDHDR":
            break
        if name in (*_NUMBERS, b"TUPLTYPE"):
            fields[name] = value
    return fields


def _eight_bits(data: bytes, top: int) -> bytes:
    if top == 255:
        return data
    samples, layout = (len(data), "I;8") if top < 256 else (len(data) // 2, "I;16B")
    return scaled(Image.frombytes("I", (samples, 1), data, "raw", layout), top).tobytes()
