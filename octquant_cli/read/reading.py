"""Open a picture: recognise it by its content, hand it to its reader, and say why if that fails."""

import io
import os
import stat
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import BinaryIO

from ..errors import OctquantError, UndecodableError
from ..picture import Frame, Picture, Warn
from .limits import DEFAULT_MAX_PIXELS, Limits

HEAD_BYTES = 32
FORMAT_LIST = "PNG, GIF, JPEG, WebP, AVIF, TIFF, BMP, ICO, TGA, QOI or PNM"

_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "GIF": (b"GIF87a", b"GIF89a"),
    "JPEG": (b"\xff\xd8\xff",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "BMP": (b"BM",),
    "ICO": (b"\0\0\1\0",),
    "QOI": (b"qoif",),
}
_OWN_READERS = {
    "PNG": "png_reader",
    "GIF": "gif_reader",
    "TIFF": "tiff.tiff_reader",
    "ICO": "ico_reader",
    "PAM": "pam_reader",
}


def recognize(head: bytes) -> str | None:
    """The format whose files begin like this."""
    for name, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return name
    if head[:4] == b"RIFF" and head[8:12] == b"WEBP":
        return "WebP"
    if head[4:8] == b"ftyp" and (b"avif" in head or b"avis" in head):
        return "AVIF"
    if head[:1] == b"P" and head[2:3] in (b" ", b"\t", b"\r", b"\n", b"#"):
        return "PAM" if head[1:2] == b"7" else "PNM" if head[1:2] in b"123456f" else None
    return "TGA" if _could_be_tga(head) else None


def _could_be_tga(head: bytes) -> bool:
    """TGA has no signature, only a header whose fields must make sense together."""
    if len(head) < 18:
        return False
    has_map, kind, width, height, depth = struct.unpack_from("<xBB9xHHB", head)
    known = has_map in (0, 1) and kind in (1, 2, 3, 9, 10, 11) and depth in (1, 8, 15, 16, 24, 32)
    return known and width > 0 and height > 0


def seekable(stream: BinaryIO, max_pixels: int = DEFAULT_MAX_PIXELS) -> BinaryIO:
    """The stream if it is a whole regular file, or else what is left in it, in memory."""
    if stat.S_ISREG(os.fstat(stream.fileno()).st_mode) and stream.tell() == 0:
        return stream
    if stream.isatty():
        raise OctquantError("is a terminal, not a picture")
    head = stream.read(HEAD_BYTES)
    # What is no picture may be endless, like /dev/zero; its beginning is enough to refuse it.
    return io.BytesIO(head + stream.read() if recognize(head) else head)


def read(stream: BinaryIO, max_pixels: int, warn: Warn) -> tuple[Picture, str]:
    """The picture and its format. An animation needs the stream for as long as it is used."""
    stream.seek(0)
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    name = recognize(head)
    if name is None:
        raise OctquantError(f"is not a {FORMAT_LIST} picture" if head else "is empty")
    limits = Limits(max_pixels)
    with blaming_the_file(name):
        picture = _read_as(name, stream, limits, warn)

    def frames() -> Iterator[Frame]:
        with blaming_the_file(name):
            yield from picture.frames()

    return picture._replace(frames=frames), name


def _read_as(name: str, stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    """Only the reader that is needed is imported."""
    if name in _OWN_READERS:
        reader = import_module(f".formats.{_OWN_READERS[name]}", __package__)
        picture: Picture = reader.read(stream, limits, warn)
        return picture
    from .formats import pillow_reader

    return pillow_reader.read(name, stream, limits, warn)


@contextmanager
def blaming_the_file(name: str) -> Iterator[None]:
    """Decoders report damage with exceptions of nearly every kind."""
    try:
        yield
    except (OctquantError, MemoryError):
        raise
    except Exception as problem:
        detail = str(problem) if isinstance(problem, OSError | ValueError | SyntaxError) else ""
        cause = f" ({detail})" if detail else ""
        raise UndecodableError(f"is a damaged, cut-off or unsupported {name} file{cause}") from None
