"""Read the formats for which Pillow's own reader will do. Only the one that matches is loaded.

What Pillow misreads or omits in some variants of a format is then corrected from the file's bytes.
"""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from importlib import import_module
from io import BytesIO
from typing import BinaryIO, cast

from PIL import Image, ImageChops, ImageFile
from PIL.ExifTags import Base as Tag

from .. import parallel
from ..engine.color import Color, pack
from ..errors import OctquantError
from ..metadata import exif, sorting
from ..picture import Frame, Picture, Size, Warn
from . import avif
from .limits import CUT_OFF, UNJOINABLE, Limits, check_parts, unreadable

_PLUGINS = {
    "JPEG": "Jpeg",  # Its class, unlike Image.open, takes a phone's MPO for the still that it is.
    "WebP": "WebP",
    "AVIF": "Avif",
    "BMP": "Bmp",
    "TGA": "Tga",
    "QOI": "Qoi",
    "PNM": "Ppm",
}
# For each Pillow decoder. A file that claims more is cut off, and is refused before allocating.
_MOST_PIXELS_PER_BYTE = {"raw": 8, "ppm": 1, "ppm_plain": 1, "qoi": 62, "tga_rle": 1024}
_UNREADABLE = re.compile(r"(?:unsupported|cannot handle) (?:BMP )?(.*)", re.IGNORECASE)

_JPEG_PROFILE = b"ICC_PROFILE\0"
_JPEG_START_BYTES = 12  # The quantization tables, which differ from frame to frame, come later.


def read(name: str, stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    if name == "AVIF":
        return _avif(stream.read(), limits, warn)
    head, size = stream.read(30), stream.seek(0, 2)
    if name == "WebP":
        limits.check(_webp_size(head))
    elif head.startswith(b"PF"):
        raise unreadable("PFM", "colour")
    image = _opened(name, stream)
    frame_count = getattr(image, "n_frames", 1) if name == "WebP" else 1
    limits.check(image.size, frame_count)
    most = _MOST_PIXELS_PER_BYTE.get(image.tile[0].codec_name) if image.tile else None
    if most and image.width * image.height > most * size:
        raise ValueError(CUT_OFF)
    load(image)
    if correct := _CORRECTIONS.get(name):
        stream.seek(0)
        correct(image, stream.read(), warn)
    tags = exif.read(image.info.get("exif", b""), warn)
    if frame_count == 1:
        return as_shown(image, tags, warn)
    picture = Picture(
        image.size, _frame_source(image, frame_count), frame_count, image.info["loop"]
    )
    return sorting.from_image(picture, image, tags, warn)


def _opened(name: str, stream: BinaryIO) -> ImageFile.ImageFile:
    plugin = import_module(f"PIL.{_PLUGINS[name]}ImagePlugin")
    if not getattr(plugin, "SUPPORTED", True):
        raise OctquantError(f"is {name}, which this build of Pillow cannot read")
    reader: type[ImageFile.ImageFile] = getattr(plugin, f"{_PLUGINS[name]}ImageFile")
    if name == "JPEG":  # Pillow would parse EXIF, and report damage through `warnings`.
        reader = type("WithoutExif", (reader,), {"getexif": lambda _: {}})
    stream.seek(0)
    try:
        image = reader(cast("BinaryIO", _ReadLimiter(stream)))
    except (OSError, SyntaxError) as problem:
        if layout := _UNREADABLE.match(str(problem)):
            raise unreadable(name, layout[1]) from None
        raise
    image.fp = stream
    return image


class _ReadLimiter:
    """Limits the number of reads, since Pillow skips any amount of header junk byte by byte."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._reads = stream, 0
        self.seek, self.tell = stream.seek, stream.tell

    def read(self, length: int = -1) -> bytes:
        self._reads += 1
        check_parts(self._reads, "pieces in its header")
        return self._stream.read(length)


def load(image: ImageFile.ImageFile) -> None:
    """Load the image. A truncated one fails, even if Pillow's LOAD_TRUNCATED_IMAGES is set."""

    def read_on(length: int) -> bytes:
        data = image.fp.read(length) if image.fp else b""
        if not data:
            raise ValueError(CUT_OFF)
        return data

    vars(image)["load_read"] = read_on
    try:
        image.load()
    finally:
        del vars(image)["load_read"]


def _avif(file: bytes, limits: Limits, warn: Warn) -> Picture:
    with (
        _threadless_avif()
        if b"avis" in file[:32] and parallel.allowed_cores() > 1
        else nullcontext()
    ):
        image = _opened("AVIF", BytesIO(avif.without_exif(file)))
    frame_count = getattr(image, "n_frames", 1)
    limits.check(image.size, frame_count)
    if not image.info.get("icc_profile") and (codes := avif.code_points(file)):
        image.info["cicp"] = codes
    # AVIF is turned by boxes of its own, which Pillow presents as EXIF, and not by its real EXIF.
    tags = exif.read(avif.exif(file), warn) | {Tag.Orientation: 1}
    tags |= exif.read(image.info.get("exif", b""), warn)
    if frame_count == 1:
        image.load()
        vars(image).pop("_decoder", None)  # This ends its threads, which would rule out forking.
        picture = Picture.still(as_rgb(image))
    else:
        plays = avif.plays(file)
        picture = Picture(image.size, _frame_source(image, frame_count), frame_count, plays)
    if box := avif.shown_part(file, image.size, warn):
        picture = picture.map(lambda frame: frame.crop(box))
    return sorting.from_image(picture, image, tags, warn)


@contextmanager
def _threadless_avif() -> Iterator[None]:
    """An animation's decoder lives as long as the work, and its threads would rule out forking.

    Pillow has only a global setting for them, so this is for the command and not for the API.
    """
    settings = vars(import_module("PIL.AvifImagePlugin"))
    before, settings["DEFAULT_MAX_THREADS"] = settings["DEFAULT_MAX_THREADS"], 1
    try:
        yield
    finally:
        settings["DEFAULT_MAX_THREADS"] = before


def as_shown(image: Image.Image, tags: exif.Tags, warn: Warn) -> Picture:
    """A still picture of the current frame of an image that has been loaded."""
    profile = image.info.get("icc_profile")
    if image.mode == "CMYK" and profile:
        from ..metadata import profiles

        shown = profiles.from_cmyk(image, profile, warn)
    else:
        shown = samples(image)
    picture = Picture.still(shown)._replace(palette=_palette(image))
    return sorting.from_image(picture, image, tags, warn)


def samples(image: Image.Image) -> Image.Image:
    """The image in mode RGB or RGBA, with a TIFF's deep integer samples scaled to 8 bits."""
    tags = getattr(image, "tag_v2", {})
    if not (tags and image.mode.startswith("I")):
        return as_rgb(image)
    is_signed = tags.get(Tag.SampleFormat, (1,))[0] == 2
    bits = tags[Tag.BitsPerSample][0]
    if bits > 16:
        raise unreadable("TIFF", f"{bits}-bit integer samples")
    shown = as_rgb(image, white=(1 << bits - is_signed) - 1)
    # Pillow inverts "white is zero" only up to eight bits.
    return (
        shown.point(lambda value: 255 - value)
        if tags.get(Tag.PhotometricInterpretation) == 0
        else shown
    )


def _palette(image: Image.Image) -> list[Color] | None:
    if image.mode != "P":
        return None
    entries = bytes(image.getpalette("RGBA") or ())
    return list(map(pack, *(entries[channel::4] for channel in range(4))))


def _frame_source(image: Image.Image, frame_count: int) -> Callable[[], Iterator[Frame]]:
    def frames() -> Iterator[Frame]:
        for number in range(frame_count):
            image.seek(number)
            shown = image.convert("RGBA")
            yield shown, Fraction(image.info["duration"]) / 1000

    return frames


def _webp_size(head: bytes) -> Size:
    """Read the size from the header, because opening a WebP file already allocates its canvas."""
    kind = head[12:16]
    if kind == b"VP8X":
        return int.from_bytes(head[24:27], "little") + 1, int.from_bytes(head[27:30], "little") + 1
    if kind == b"VP8L":
        fields = int.from_bytes(head[21:25], "little")
        return (fields & 0x3FFF) + 1, (fields >> 14 & 0x3FFF) + 1
    if kind != b"VP8 " or len(head) < 30:
        raise ValueError("its header is invalid")
    fields = int.from_bytes(head[26:30], "little")
    return fields & 0x3FFF, fields >> 16 & 0x3FFF


def as_rgb(image: Image.Image, white: int = 65535) -> Image.Image:
    """`white` is the value of white in a grey image of more than eight bits."""
    if image.mode == "F":
        image = scaled(image, 1)
    elif image.mode.startswith("I"):
        image = _deep_gray(image, white)
    elif image.mode == "La":
        image = image.convert("LA")
    elif image.mode == "HSV":
        image = image.convert("RGB")
    mode = "RGBA" if image.has_transparency_data else "RGB"
    return image if image.mode == mode else image.convert(mode)


def scaled(image: Image.Image, white: float) -> Image.Image:
    """Mode L from mode I or F. Pillow's own conversion would clip and not scale."""
    return image.convert("F").point(lambda value: value * (255 / white) + 0.5).convert("L")


def _deep_gray(image: Image.Image, white: int) -> Image.Image:
    key = image.info.get("transparency")
    if image.mode != "I":
        layout = "I;16" if image.mode == "I;16L" else image.mode
        image = Image.frombytes("I", image.size, image.tobytes(), "raw", layout)
    gray = scaled(image, white)
    gray.info.pop("transparency", None)
    if isinstance(key, int):
        gray.putalpha(image.point([255 * (value != key) for value in range(65536)], "L"))
    return gray


def _correct_tga(image: Image.Image, file: bytes, _warn: Warn) -> None:
    """Pillow inverts a 16-bit pixel's alpha bit. Alpha that is zero throughout means opaque."""
    alpha_bits = file[17] & 15
    if image.mode == "P" and image.palette and image.palette.mode == "RGBA":
        entries = bytearray(image.getpalette("RGBA") or ())
        alphas = bytes(255 - alpha if file[7] == 16 else alpha for alpha in entries[3::4])
        entries[3::4] = alphas if any(alphas) else b"\xff" * len(alphas)
        image.putpalette(entries, "RGBA")
    elif image.mode == "RGBA" and alpha_bits < 8:
        alpha = image.getchannel("A")
        if file[16] == 16:
            alpha = ImageChops.invert(alpha) if alpha_bits else Image.new("L", image.size)
        image.putalpha(alpha if alpha.getbbox() else 255)


def _correct_bmp(image: Image.Image, file: bytes, warn: Warn) -> None:
    """Headers of version 4 and 5 can give sixteen-bit pixels an alpha bit, and embed a profile."""
    start, header_size = struct.unpack_from("<II", file, 10)
    if header_size < 56:
        return
    height, bits, compression = struct.unpack_from("<i2xHI", file, 22)
    if (bits, compression, file[66:70]) == (16, 3, b"\0\x80\0\0"):
        layout = "BGRA;15", (2 * image.width + 3) // 4 * 4, -1 if height > 0 else 1
        with_alpha = Image.frombytes("RGBA", image.size, file[start:], "raw", layout)
        if with_alpha.getbbox():
            image.putalpha(with_alpha.getchannel("A"))
    if header_size >= 124 and file[70:74] == b"DEBM":
        offset, length = struct.unpack_from("<II", file, 126)
        image.info["icc_profile"] = file[14 + offset : 14 + offset + length]
        if not image.info["icc_profile"]:
            warn(sorting.DAMAGED_PROFILE)
    elif file[70:74] == b"KNIL" and header_size >= 124:
        warn("its colour profile is in another file, and was ignored")


def _correct_jpeg(image: Image.Image, file: bytes, warn: Warn) -> None:
    _jpeg_profile(image, warn)
    # Motion JPEG repeats its header. So may a phone's photo with a gain map, but that is an MPO.
    if "mp" not in image.info and b"\xff\xd9" + file[:_JPEG_START_BYTES] in file:
        warn(UNJOINABLE)


def _jpeg_profile(image: Image.Image, warn: Warn) -> None:
    """Pillow silently drops a profile that lacks a part, or that follows the frame's header."""
    segments = (data for name, data in getattr(image, "applist", ()) if name == "APP2")
    parts = sorted(
        data[len(_JPEG_PROFILE) :] for data in segments if data.startswith(_JPEG_PROFILE)
    )
    if parts and not image.info.get("icc_profile"):
        if [tuple(part[:2]) for part in parts] == [(n + 1, len(parts)) for n in range(len(parts))]:
            image.info["icc_profile"] = b"".join(part[2:] for part in parts)
        if not image.info.get("icc_profile"):
            warn(sorting.DAMAGED_PROFILE)


# Each changes an image that has been loaded, or its `info`, in place.
_CORRECTIONS: dict[str, Callable[[Image.Image, bytes, Warn], None]] = {
    "TGA": _correct_tga,
    "BMP": _correct_bmp,
    "JPEG": _correct_jpeg,
}
