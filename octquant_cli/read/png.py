"""Read PNG and APNG.

Pillow decodes the pixels, but the chunks are walked here. Its own reader skips the checksums of the
image data, refuses an intact picture for a damaged comment, and misreads some colour keys. An
animation is read a frame at a time, so its memory does not grow with its length.
"""

import io
import struct
import zlib
from collections.abc import Container, Iterable, Iterator
from itertools import count, takewhile
from typing import BinaryIO, NamedTuple

from PIL import Image

from ..engine.color import OPAQUE, Color, pack
from ..metadata import sorting
from ..metadata.png_chunks import (
    FRAME_CONTROL,
    HEADER,
    MOST_DEFLATE_RATIO,
    PALETTED,
    PIXEL_CHUNKS,
    SIGNATURE,
    StoredChunk,
)
from ..picture import Disposal, Picture, Size, Warn
from ..pixels.strips import set_palette
from .limits import CUT_OFF, Limits, check_parts, unreadable
from .spool import read_at

GRAY, COLOR, GRAY_ALPHA, COLOR_ALPHA = 0, 2, 4, 6
_CHANNELS = {GRAY: 1, COLOR: 3, PALETTED: 1, GRAY_ALPHA: 2, COLOR_ALPHA: 4}
# By colour type and depth: Pillow's mode and raw mode, which keeps the high byte of 16 bits.
# Grey of up to 8 bits is read as paletted, so that its colour key is just a transparent entry.
_LAYOUTS = {
    **{(kind, bits): ("P", f"P;{bits}") for kind in (GRAY, PALETTED) for bits in (1, 2, 4)},
    (GRAY, 8): ("P", "P"),
    (PALETTED, 8): ("P", "P"),
    (GRAY, 16): ("L", "L;16B"),
    (COLOR, 8): ("RGB", "RGB"),
    (COLOR, 16): ("RGB", "RGB;16B"),
    (GRAY_ALPHA, 8): ("LA", "LA"),
    (GRAY_ALPHA, 16): ("RGBA", "LA;16B"),
    (COLOR_ALPHA, 8): ("RGBA", "RGBA"),
    (COLOR_ALPHA, 16): ("RGBA", "RGBA;16B"),
}
_SENTINEL = (251, 7, 163, 89)  # Any rare colour.
_LOW_BYTES = {"L": "L;16", "RGB": "RGB;16L"}
# The first column and row of each Adam7 pass, and its steps.
_PASSES = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2),
           (0, 1, 1, 2))  # fmt: skip

UNCOUNTED = 0xFFFFFFFF  # The frame count that ffmpeg leaves in an APNG when it cannot seek back.
# ffmpeg cuts image data into chunks of this length. Only shorter ones count toward the limit on
# parts, which a long animation would otherwise pass.
FULL_CHUNK = 4096


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    start = stream.read(16 + HEADER.size)
    if start[12:16] == b"CgBI":
        raise unreadable("PNG", "Apple's CgBI, which Xcode makes for iOS")
    if start[:8] != SIGNATURE or start[12:16] != b"IHDR":
        raise ValueError("it does not begin as a PNG must")
    width, height, bits, kind, compression, filtering, interlaced = HEADER.unpack(start[16:])
    limits.check((width, height))
    if compression or filtering:
        raise ValueError("its header is invalid")
    file = _Contents(stream)
    plte, trns, actl = (file.layout.get(name, b"") for name in (b"PLTE", b"tRNS", b"acTL"))
    size, decoder = (width, height), Decoder(kind, bits, interlaced, plte, trns)
    is_gray, is_animated = kind in (GRAY, GRAY_ALPHA), bool(actl and file.frames)
    if is_animated:
        picture = _animation(size, file, decoder, limits)
    else:
        picture = Picture.still(decoder.decode(size, _joined(stream, spans(stream))))
    if kind == PALETTED:
        picture = picture._replace(palette=decoder.palette)
    picture = sorting.from_chunks(picture, file.ancillary, is_gray, warn)
    has_deep_gray = is_gray and bits == 16 and decoder.is_deep(size, _joined(stream, spans(stream)))
    extras = picture.extras._replace(
        appended=read_at(stream, file.end, stream.seek(0, io.SEEK_END)),
        has_default_image=is_animated and not file.early_frames,
        has_deep_gray=has_deep_gray,
        is_deep=has_deep_gray if is_gray else bits == 16,
    )
    return picture._replace(extras=extras)


def depth(file: bytes) -> int:
    """The bits of each sample or index."""
    return int(HEADER.unpack_from(file, 16)[2])


def color_type(file: bytes) -> int:
    return int(HEADER.unpack_from(file, 16)[3])


def indices(file: bytes) -> Image.Image:
    """The indices of a paletted still that is known to be sound, in mode L."""
    width, height, bits, *_, interlaced = HEADER.unpack_from(file, 16)
    stream, grays = io.BytesIO(file), bytes(index for index in range(256) for _ in "rgb")
    decoder = Decoder(PALETTED, bits, interlaced, grays, b"")
    return decoder.decode((width, height), _joined(stream, spans(stream))).getchannel(0)


class Span(NamedTuple):
    """Where a chunk lies, with its header and its checksum."""

    kind: bytes
    start: int
    end: int


def spans(stream: BinaryIO, start: int = 0, file_end: int = 0) -> Iterator[Span]:
    """The chunks of the PNG that begins at `start`, IEND included, by their headers alone.

    With `file_end` it does not seek, since forked workers share the stream's position.
    """
    file_end, position = file_end or stream.seek(0, io.SEEK_END), start + len(SIGNATURE)
    kind, parts = b"", 0
    while kind != b"IEND":
        header = read_at(stream, position, position + 8)
        length, kind = int.from_bytes(header[:4]), header[4:]
        end = position + 12 + length
        if end > file_end:
            raise ValueError(CUT_OFF)
        if not kind.isalpha():
            raise ValueError("a chunk has no name")
        parts += length < FULL_CHUNK
        check_parts(parts, "chunks")
        yield Span(kind, position, end)
        position = end


def is_uncounted(stream: BinaryIO) -> bool:
    """Whether an APNG lacks its frame count, without which it is no valid file."""
    start = next(span.start for span in spans(stream) if span.kind == b"acTL")
    return int.from_bytes(read_at(stream, start + 8, start + 12)) == UNCOUNTED


def _joined(stream: BinaryIO, found: Iterable[Span], kinds: Container[bytes] = (b"IDAT",)) -> bytes:
    """The compressed pixels in the chunks of those types. fdAT begins with a sequence number."""
    return b"".join(
        read_at(stream, start + (12 if kind == b"fdAT" else 8), end - 4)
        for kind, start, end in found
        if kind in kinds
    )


class _Contents:
    """Checks every chunk, and keeps all but the image data."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.frames: list[tuple[bytes, int]] = []  # Each control chunk's data, and where it ends.
        self.is_in_order = True  # Whether the numbers that an animation's chunks carry count up.
        self.ancillary: list[StoredChunk] = []
        self.layout: dict[bytes, bytes] = {}  # The chunks that decoding needs.
        self.early_frames = 0  # Those that begin before the image data, which is then a frame.
        is_late, numbers = False, count()
        for kind, start, self.end in spans(stream):
            if kind == b"IEND":
                break
            chunk = _checked(StoredChunk(read_at(stream, start, self.end), is_late))
            if kind in (b"fcTL", b"fdAT"):
                self.is_in_order &= int.from_bytes(chunk.whole[8:12]) == next(numbers)
            if kind == b"fcTL":
                self.frames.append((chunk.whole[8:-4], self.end))
                self.early_frames += not is_late
            elif kind in (b"IDAT", b"fdAT"):
                is_late |= kind == b"IDAT"
            elif kind in PIXEL_CHUNKS and not is_late:
                self.layout.setdefault(kind, chunk.whole[8:-4])
            else:
                self.ancillary.append(chunk)
        if not is_late:
            raise ValueError("it has no image data")

    def frame_data(self, start: int) -> bytes:
        rest = spans(self._stream, start - len(SIGNATURE), self.end)
        own = takewhile(lambda span: span.kind != b"fcTL", rest)
        return _joined(self._stream, own, (b"IDAT", b"fdAT"))


def _checked(chunk: StoredChunk) -> StoredChunk:
    kind = chunk.kind
    if not chunk.is_intact_as(kind):  # If only the type is damaged, the checksum reveals it.
        kind = next(filter(chunk.is_intact_as, PIXEL_CHUNKS), kind)
        if kind in PIXEL_CHUNKS:
            raise ValueError(f"wrong checksum in its {kind.decode()} chunk")
    if kind[:1].isupper() and kind not in PIXEL_CHUNKS:
        raise ValueError(f"unknown critical chunk {kind.decode()}")
    return chunk


def _animation(size: Size, file: _Contents, decoder: "Decoder", limits: Limits) -> Picture:
    from fractions import Fraction

    from ..pixels.frames import Layer, composed

    stated, plays = struct.unpack(">II", file.layout[b"acTL"])
    frames = len(file.frames) if stated == UNCOUNTED else stated
    limits.check(size, frames)
    if frames != len(file.frames):
        raise ValueError(f"it has {len(file.frames)} of its {frames} frames")
    if not file.is_in_order:
        raise ValueError("its frames are out of order")

    def layers() -> Iterator[Layer]:
        for number, (control, start) in enumerate(file.frames):
            _, width, height, left, top, ticks, rate, disposal, over = FRAME_CONTROL.unpack(control)
            if not (0 < width <= size[0] - left and 0 < height <= size[1] - top):
                raise ValueError("a frame lies outside the picture")
            if number < file.early_frames and (width, height) != size:
                raise ValueError("its first frame is not of the picture's size")
            image = decoder.decode((width, height), file.frame_data(start))
            seconds = Fraction(ticks, rate or 100)
            yield Layer(image, (left, top), seconds, Disposal(disposal), bool(over))

    return Picture(size, lambda: composed(Image.new("RGBA", size), layers()), frames, plays)


class Decoder:
    def __init__(self, kind: int, bits: int, interlaced: int, plte: bytes, trns: bytes) -> None:
        if (kind, bits) not in _LAYOUTS or interlaced > 1:
            raise ValueError("its header is invalid")
        self._mode, self._layout = _LAYOUTS[kind, bits]
        self._bits, self._interlaced, self._pixel_bits = bits, interlaced, bits * _CHANNELS[kind]
        self._key = trns if kind in (GRAY, COLOR) and len(trns) == 2 * _CHANNELS[kind] else b""
        self.palette: list[Color] = []
        if kind == PALETTED:
            if not plte or len(plte) % 3 or len(plte) > 768:
                raise ValueError("its palette is missing or invalid")
            alphas = trns.ljust(256, b"\xff")
            self.palette = list(map(pack, plte[0::3], plte[1::3], plte[2::3], alphas))
        elif self._mode == "P":
            top = (1 << bits) - 1
            self.palette = [pack(*[level * 255 // top] * 3) for level in range(top + 1)]
            if self._key:
                self.palette[self._key[1] & top] -= OPAQUE

    def decode(self, size: Size, data: bytes) -> Image.Image:
        """The image in mode RGB, or RGBA if the file has any means of transparency."""
        if size[0] * size[1] * self._pixel_bits > 8 * MOST_DEFLATE_RATIO * len(data):
            raise ValueError("rows are missing")  # Refuse it before allocating memory.
        # Pillow takes a stream that ends early for a whole one, and leaves the other rows alone.
        # Inflating it again to check is slow, so first see if a sentinel in the last pixel is gone.
        image, last = Image.new(self._mode, size, None), (size[0] - 1, size[1] - 1)
        image.paste(_SENTINEL[: len(image.getbands())], (*last, *size))
        sentinel = image.getpixel(last)
        image.frombytes(data, "zip", self._layout, self._interlaced)
        if self._interlaced or image.getpixel(last) == sentinel:
            self._check_length(size, data)
        if self._mode == "P":
            set_palette(image, self.palette + [OPAQUE] * (256 - len(self.palette)))
        elif self._key:
            alpha = self._keyed_alpha(image, data)
            image = image.convert("RGB")
            image.putalpha(alpha)
        mode = "RGBA" if image.has_transparency_data else "RGB"
        return image if image.mode == mode else image.convert(mode)

    def is_deep(self, size: Size, data: bytes) -> bool:
        """Whether 16-bit grey is more than 8 bits that were repeated or padded."""
        mode = "LA" if self._pixel_bits == 16 else "RGBA"  # This gives each byte a band.
        high, low, *_ = Image.frombytes(mode, size, data, "zip", mode, self._interlaced).split()
        return low.getextrema() not in ((0, 0), (255, 255)) and low.tobytes() != high.tobytes()

    def _keyed_alpha(self, image: Image.Image, data: bytes) -> Image.Image:
        """A sixteen-bit key has to match in the low bytes too."""
        bands, key = image.split(), self._key[1::2]
        if self._bits == 16:
            layout = _LOW_BYTES[self._mode]
            low = Image.frombytes(self._mode, image.size, data, "zip", layout, self._interlaced)
            bands, key = bands + low.split(), self._key[0::2] + key
        alpha = Image.new("L", image.size)
        for band, wanted in zip(bands, key, strict=True):
            alpha.paste(255, mask=band.point([255 * (value != wanted) for value in range(256)]))
        return alpha

    def _check_length(self, size: Size, data: bytes) -> None:
        missing = 0
        for left, top, across, down in _PASSES if self._interlaced else [(0, 0, 1, 1)]:
            if columns := len(range(left, size[0], across)):
                missing += len(range(top, size[1], down)) * (
                    1 + -(-columns * self._pixel_bits // 8)
                )
        inflater = zlib.decompressobj()
        while missing > 0:
            rows = inflater.decompress(data, min(missing, 1 << 24))
            if not rows:
                raise ValueError("rows are missing")
            missing, data = missing - len(rows), inflater.unconsumed_tail
