"""Open a picture: recognise it by its content, hand it to its reader, and say why if that fails."""

import io
import os
import re
import stat
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO

from ..errors import LfsPointerError, OctquantError, UndecodableError
from ..picture import Frame, Picture, Warn
from . import sequence
from .limits import DEFAULT_MAX_PIXELS, UNJOINABLE, Limits
from .spool import Spool, is_spilled, read_at

if TYPE_CHECKING:  # Only a long file needs it.
    from .length import LengthLimit

HEAD_BYTES = 32
LFS_POINTER = b"version https://git-lfs."  # How a Git LFS pointer begins.
FOREIGN_HEAD_BYTES = 4096  # An SVG may begin with a long comment.
UNCHECKED_BYTES = 1 << 20  # A file up to this length skips the check in length.py.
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
# The modules that read a format. Pillow reads the others.
_OWN_READERS = {"PNG": "png", "GIF": "gif", "TIFF": "tiff", "ICO": "ico", "PAM": "pam"}
_FROM_VIDEO = (
    "ffmpeg -i in.mp4 -vf fps=10 -f image2pipe -c:v ppm - "
    "| octquant --look 75 --fps 10 - -o out.gif"
)
_FROM_SVG = "rsvg-convert in.svg | octquant - -o out.png"
_FROM_PDF = "pdftoppm -png -singlefile in.pdf | octquant - -o out.png"
# How each kind of file begins, what it is called, and the command that converts it.
_KINDS = (
    # HEIF, Canon's raw photos and M4A sound share MP4's container.
    (rb".{4}ftyp(?!he[iv]|m[is]f1|crx |M4A )", "an MP4 or MOV video", _FROM_VIDEO),
    (rb"\0.{3}(moov|mdat|wide|free)", "a MOV video", _FROM_VIDEO),
    (rb"\x1a\x45\xdf\xa3", "a WebM or Matroska video", _FROM_VIDEO),
    (rb"RIFF.{4}AVI ", "an AVI video", _FROM_VIDEO),
    (rb"YUV4MPEG2 ", "a Y4M video", _FROM_VIDEO),
    (rb"%PDF-", "a PDF document", _FROM_PDF),
    (
        rb"(\xef\xbb\xbf)?(?>\s|<\?.*?\?>|<!--.*?-->)*+<(!DOCTYPE\s+)?svg[\s:>]",
        "an SVG drawing",
        _FROM_SVG,
    ),
)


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
        return "PAM" if head[1:2] == b"7" else "PNM" if head[1:2] in b"123456fF" else None
    return "TGA" if _could_be_tga(head) else None


def refuse_lfs_pointer(head: bytes) -> None:
    if head.startswith(LFS_POINTER):
        raise LfsPointerError("is a Git LFS pointer; `git lfs pull` fetches the real file")


def _conversion_advice(head: bytes) -> str | None:
    for pattern, name, command in _KINDS:
        if re.match(pattern, head, re.DOTALL):
            return f"is {name}; convert it on the way in, as in: {command}"
    return None


def _could_be_tga(head: bytes) -> bool:
    """TGA has no signature, only a header whose fields must make sense together."""
    if len(head) < 18:
        return False
    has_map, kind, width, height, depth = struct.unpack_from("<xBB9xHHB", head)
    known = has_map in (0, 1) and kind in (1, 2, 3, 9, 10, 11) and depth in (1, 8, 15, 16, 24, 32)
    return known and width > 0 and height > 0


def seekable(stream: BinaryIO, max_pixels: int = DEFAULT_MAX_PIXELS) -> BinaryIO:
    """The stream itself if it is a regular file at its start, or else a copy of its remainder."""
    if stat.S_ISREG(os.fstat(stream.fileno()).st_mode) and stream.tell() == 0:
        return stream
    if stream.isatty():
        raise OctquantError("is a terminal, not a picture")
    return spooled(stream, max_pixels)


def spooled(stream: BinaryIO, max_pixels: int, start: bytes = b"") -> BinaryIO:
    """Copy `start` and the rest of the stream. Of an endless one, read just enough to refuse it."""
    spool = Spool(stream, start)
    spool.extend_to(HEAD_BYTES)
    name = recognize(read_at(spool.copy, 0, HEAD_BYTES))
    if name is None:
        spool.extend_to(FOREIGN_HEAD_BYTES)
    elif spool.extend_to(UNCHECKED_BYTES + 1):
        limit = _length_limit(name, Limits(max_pixels))
        while spool.length <= (allowed := limit.most_bytes(spool.copy)):
            if not spool.extend_to(allowed + 1):
                break
        else:
            raise _too_long(allowed)
    spool.copy.seek(0)
    return spool.copy


def _length_limit(name: str, limits: Limits) -> "LengthLimit":
    from .length import LengthLimit

    return LengthLimit(name, limits, read_as)


def _too_long(most: int) -> OctquantError:
    return OctquantError(f"is longer than {most >> 20} MiB, the limit for a picture of its size")


def checked_format(stream: BinaryIO, limits: Limits) -> str:
    """The stream's format. Raises if it is no picture, or is longer than a picture can be."""
    head = read_at(stream, 0, FOREIGN_HEAD_BYTES)
    name = recognize(head[:HEAD_BYTES])
    if name is None:
        refuse_lfs_pointer(head)
        cause = f"is not a {FORMAT_LIST} picture" if head else "is empty"
        raise OctquantError(_conversion_advice(head) or cause)
    size = stream.seek(0, io.SEEK_END)
    if size > UNCHECKED_BYTES and size > (most := _length_limit(name, limits).most_bytes(stream)):
        raise _too_long(most)
    return name


def read(stream: BinaryIO, max_pixels: int, warn: Warn) -> tuple[Picture, str]:
    """The picture and its format. An animation needs the stream for as long as it is used."""
    limits = Limits(max_pixels)
    name = checked_format(stream, limits)
    rest = b""
    if name in sequence.FORMATS and (found := sequence.first_and_next(stream)):
        first, following = found
        if sequence.begins_a_frame(following):
            limits.check(first.size)
            warn(sequence.SEVERAL_PICTURES)
            if name in ("PNG", "GIF") and not is_spilled(stream):  # In place, the rest is kept.
                rest = read_at(stream, first.end, stream.seek(0, io.SEEK_END))
            stream = io.BytesIO(read_at(stream, 0, first.end))
        elif recognize(following[:HEAD_BYTES]) not in (None, "TGA"):  # Any bytes may look like TGA.
            warn(UNJOINABLE)
    elif sequence.is_repeated(name, stream):
        warn(UNJOINABLE)
    stream.seek(0)
    with blaming_the_file(name):
        picture = read_as(name, stream, limits, warn)
    if rest:
        picture = picture._replace(extras=picture.extras._replace(appended=rest))

    def frames() -> Iterator[Frame]:
        with blaming_the_file(name):
            yield from picture.frames()

    return picture._replace(frames=frames), name


def read_as(name: str, stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    """Only that format's reader is imported, to save start-up time."""
    if name in _OWN_READERS:
        reader = import_module(f".{_OWN_READERS[name]}", __package__)
        picture: Picture = reader.read(stream, limits, warn)
        return picture
    from . import pillow_reader

    return pillow_reader.read(name, stream, limits, warn)


@contextmanager
def blaming_the_file(name: str) -> Iterator[None]:
    """Turn any exception into UndecodableError, since decoders raise nearly every kind."""
    try:
        yield
    except (OctquantError, MemoryError):
        raise
    except Exception as problem:
        detail = str(problem) if isinstance(problem, OSError | ValueError | SyntaxError) else ""
        cause = f" ({detail})" if detail else ""
        raise UndecodableError(f"is a damaged, cut-off or unsupported {name} file{cause}") from None
