"""What Pillow misreads or leaves out in some variants of a format, put right from the file's bytes.

Each function changes an image that has been loaded, or its `info`, in place.
"""

import re
import struct
from collections.abc import Callable, Iterator

from PIL import Image, ImageChops

from ...metadata.matrix_profile import SRGB_TRANSFER
from ...picture import Warn
from ..limits import SEVERAL_PAGES

# Code points that AVIF shares with PNG's cICP chunk: those that viewers show as sRGB.
_SRGB_PRIMARIES, _SRGB_TRANSFERS = (1, 2), (1, 2, 6, 13)


def _tga(image: Image.Image, file: bytes, _warn: Warn) -> None:
    """In sixteen bits, a set bit is opaque. Many programs leave unused alpha at zero throughout."""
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


def _bmp(image: Image.Image, file: bytes, _warn: Warn) -> None:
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


def _pnm(image: Image.Image, file: bytes, warn: Warn) -> None:
    """Another picture may follow the first, and would begin right after its last sample."""
    fields = 2 if file[1:2] in b"14" else 3
    header = re.match(rb"P[1-6](?:(?:\s|#[^\r\n]*+)++(\d+)){%d}\s" % fields, file)
    if header and file[1:2] in b"123":
        follows = re.search(rb"^P[1-6]\s", file[header.end() :], re.MULTILINE)
    elif header:
        samples = image.width * len(image.getbands())
        row = (samples + 7) // 8 if fields == 2 else samples * (1 + (int(header[1]) > 255))
        follows = re.match(rb"\s*P[1-6]\s", file[header.end() + row * image.height :])
    if header and follows:
        warn(SEVERAL_PAGES)


def _avif(image: Image.Image, file: bytes, _warn: Warn) -> None:
    """Colour that is given by code points and not by a profile, and how often a sequence plays."""
    for color in _boxes(file, b"meta", b"iprp", b"ipco", b"colr"):
        if color.startswith(b"nclx") and not image.info.get("icc_profile"):
            primaries, transfer = struct.unpack_from(">xBxB", color, 4)
            transfer = SRGB_TRANSFER if transfer in _SRGB_TRANSFERS else transfer
            primaries = 1 if primaries in _SRGB_PRIMARIES else primaries
            if (primaries, transfer) != (1, SRGB_TRANSFER):
                image.info["cicp"] = bytes([primaries, transfer, 0, 1])
            break
    edits = next(_boxes(file, b"moov", b"trak", b"edts", b"elst"), None)
    track = next(_boxes(file, b"moov", b"trak", b"tkhd"), None)
    if edits and track:  # The first byte of each is 1 if its times have 64 bits.
        once = int.from_bytes(edits[8 : 16 if edits[0] else 12])
        in_all = int.from_bytes(track[28:36] if track[0] else track[20:24], signed=True)
        plays = -(-in_all // once) if once and 0 < in_all < once << 31 else 0
        image.info["loop"] = plays if edits[3] & 1 else 1


def _boxes(data: bytes, wanted: bytes, *inner: bytes) -> Iterator[bytes]:
    """The content of every box of an AVIF file that lies at the end of this path."""
    position = 0
    while (size := int.from_bytes(data[position : position + 4])) >= 8:
        if data[position + 4 : position + 8] == wanted:
            content = data[position + (12 if wanted == b"meta" else 8) : position + size]
            yield from _boxes(content, *inner) if inner else [content]
        position += size


CORRECTIONS: dict[str, Callable[[Image.Image, bytes, Warn], None]] = {
    "TGA": _tga,
    "BMP": _bmp,
    "PNM": _pnm,
    "AVIF": _avif,
}
