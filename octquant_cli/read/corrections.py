"""Correct, from the file's bytes, what Pillow misreads or omits in some variants of a format.

Each function changes an image that has been loaded, or its `info`, in place.
"""

import struct
from collections.abc import Callable

from PIL import Image, ImageChops

from ..metadata.sorting import DAMAGED_PROFILE
from ..picture import Warn

_JPEG_PROFILE = b"ICC_PROFILE\0"
_JPEG_START_BYTES = 12  # The quantization tables, which differ from frame to frame, come later.


def _tga(image: Image.Image, file: bytes, _warn: Warn) -> None:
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


def _bmp(image: Image.Image, file: bytes, warn: Warn) -> None:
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
            warn(DAMAGED_PROFILE)
    elif file[70:74] == b"KNIL" and header_size >= 124:
        warn("its colour profile is in another file, and was ignored")


def _jpeg(image: Image.Image, file: bytes, warn: Warn) -> None:
    _jpeg_profile(image, warn)
    # Motion JPEG repeats its header. So may a phone's photo with a gain map, but that is an MPO.
    if "mp" not in image.info and b"\xff\xd9" + file[:_JPEG_START_BYTES] in file:
        warn("has several pictures, and the first was used; for --fps, pipe them as PPM or PNG")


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
            warn(DAMAGED_PROFILE)


CORRECTIONS: dict[str, Callable[[Image.Image, bytes, Warn], None]] = {
    "TGA": _tga,
    "BMP": _bmp,
    "JPEG": _jpeg,
}
