"""Read PAM, the member of the PNM family that has alpha, and that Pillow does not open."""

from typing import BinaryIO

from PIL import Image

from ...picture import Picture, Warn
from ...pixels.modes import as_rgb, scaled
from ..limits import SEVERAL_PAGES, Limits

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    fields: dict[bytes, bytes] = {}
    while b"ENDHDR" not in fields:
        line = stream.readline(1024)
        if not line:
            raise ValueError("it ends too soon")
        name, value, *_ = [*line.split(), b"", b""]
        fields[name] = value
    width, height, depth, top = (int(fields[n]) for n in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"))
    limits.check((width, height))
    mode = "CMYK" if fields.get(b"TUPLTYPE") == b"CMYK" else _MODES[depth]
    sample_bytes, layout = (1, "I;8") if top < 256 else (2, "I;16B")
    data = stream.read(width * height * depth * sample_bytes)
    if stream.read(2) == b"P7":
        warn(SEVERAL_PAGES)
    samples = Image.frombytes("I", (width * depth, height), data, "raw", layout)
    pixels = scaled(samples, top).tobytes()
    return Picture.still(as_rgb(Image.frombytes(mode, (width, height), pixels)))
