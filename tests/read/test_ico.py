import io
import struct

import pytest
from PIL import Image

from ..support import CLEAR, pixels, run

RED = 255, 0, 0, 255


def icon(*images):
    """Each image is its width, its depth and its data, and is one row high."""
    head, body = struct.pack("<3H", 0, 1, len(images)), b""
    for width, bits, data in images:
        offset = 6 + 16 * len(images) + len(body)
        head += struct.pack("<4B2H2I", width, 1, 0, 0, 1, bits, len(data), offset)
        body += data
    return head + body


def bitmap(width, bits, row, mask=b"\0\0\0\0"):
    return width, bits, struct.pack("<3I2H24x", 40, width, 2, 1, bits) + row + mask


def test_a_paletted_png_keeps_its_transparency():
    image, file = Image.frombytes("P", (2, 1), b"\0\1"), io.BytesIO()
    image.putpalette([0, 0, 0, 255, 0, 0])
    image.save(file, "PNG", transparency=0)
    run("-", "out.png", input=icon((2, 32, file.getvalue())))
    assert pixels("out.png") == [CLEAR, RED]


@pytest.mark.parametrize(
    ("alphas", "mask", "expected"),
    [
        ((9, 255), b"\x40\0\0\0", [(255, 0, 0, 9), RED]),
        ((0, 0), b"\x40\0\0\0", [RED, CLEAR]),
        ((0, 0), b"", [CLEAR, CLEAR]),
    ],
)
def test_the_mask_counts_only_if_alpha_is_unused(alphas, mask, expected):
    row = b"".join(bytes([0, 0, 255, alpha]) for alpha in alphas)
    run("-", "out.png", input=icon(bitmap(2, 32, row, mask)))
    assert pixels("out.png") == expected


def test_the_largest_and_then_the_deepest_is_used():
    small, shallow = bitmap(1, 32, b"\xff" * 4), bitmap(2, 24, bytes(8))
    data = icon(small, shallow, bitmap(2, 32, b"\0\0\xff\xff" * 2))
    assert b"2x1, was used" in run("-", "out.png", input=data).stderr
    assert pixels("out.png") == [RED, RED]
