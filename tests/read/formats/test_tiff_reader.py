import struct
import zlib
from pathlib import Path

import pytest
from PIL import Image

from ...support import pixels, refusal, run

BITS, COMPRESSION, PHOTOMETRIC, SAMPLES, PLANAR, EXTRA, FORMAT = 258, 259, 262, 277, 284, 338, 339


def write_tiff(order, width, planes, tags):
    """One row. Every tag is a list of 16-bit numbers."""
    strips = [zlib.compress(plane) if tags.get(COMPRESSION) == [8] else plane for plane in planes]
    body = b"".join(strip.ljust(64, b"\0") for strip in strips)
    offsets = list(range(8, 8 + len(body), 64))
    tags = {256: [width], 257: [1], 273: offsets, 279: list(map(len, strips)), **tags}
    directory = struct.pack(order + "H", len(tags))
    for tag, values in sorted(tags.items()):
        field = struct.pack(f"{order}{len(values)}H", *values).ljust(4, b"\0")
        if len(field) > 4:
            field, body = struct.pack(order + "I", 8 + len(body)), body + field
        directory += struct.pack(order + "HHI", tag, 3, len(values)) + field
    header = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8 + len(body))
    Path("in.tif").write_bytes(header + body + directory + bytes(4))


@pytest.mark.parametrize("compression", [1, 8])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("code", "planes", "tags", "expected"),
    [
        ("H", [[0x1020, 0x4041], [0x2030, 0x5051], [0x3040, 0x6061]],
         {BITS: [16] * 3, SAMPLES: [3], PHOTOMETRIC: [2], PLANAR: [2]},
         [(16, 32, 48, 255), (64, 80, 96, 255)]),
        ("H", [[0x1020, 0x8090, 0xE0F0, 0xFFFF]],
         {BITS: [16, 16], SAMPLES: [2], PHOTOMETRIC: [1], EXTRA: [2]},
         [(16, 16, 16, 128), (224, 224, 224, 255)]),
        ("f", [[0.2, 1.0]], {BITS: [32], PHOTOMETRIC: [1], FORMAT: [3]},
         [(51, 51, 51, 255), (255, 255, 255, 255)]),
        ("h", [[6553, 32767]], {BITS: [16], PHOTOMETRIC: [1], FORMAT: [2]},
         [(51, 51, 51, 255), (255, 255, 255, 255)]),
        ("H", [[13107, 65535]], {BITS: [16], PHOTOMETRIC: [1]},
         [(51, 51, 51, 255), (255, 255, 255, 255)]),
    ],
)  # fmt: skip
def test_deep_layouts(code, planes, tags, expected, order, compression):
    data = [struct.pack(f"{order}{len(plane)}{code}", *plane) for plane in planes]
    write_tiff(order, 2, data, {**tags, COMPRESSION: [compression]})
    assert run("in.tif", "out.png").stderr == b""
    assert pixels("out.png") == expected
    assert "dpi" not in Image.open("out.png").info


def test_a_layout_that_cannot_be_read_is_refused():
    tags = {BITS: [16, 16], SAMPLES: [2], PHOTOMETRIC: [1], EXTRA: [2], PLANAR: [2]}
    write_tiff("<", 1, [b"ab", b"cd"], tags)
    assert "separate planes" in refusal("in.tif", "out.png")


def test_a_warning_names_the_page_used():
    first, second = Image.new("L", (1, 1), 9), Image.new("L", (1, 1))
    first.save("pages.tif", save_all=True, append_images=[second])
    assert b"the first was used" in run("pages.tif", "out.png").stderr
    assert pixels("out.png") == [(9, 9, 9, 255)]
