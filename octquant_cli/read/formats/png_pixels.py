"""Decode one PNG image, or one frame of an APNG, with Pillow's decoder."""

import zlib

from PIL import Image

from ...engine.color import OPAQUE, Color, pack
from ...metadata.png_chunks import MOST_DEFLATE_RATIO, PALETTED
from ...picture import Size
from ...pixels.strips import set_palette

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
