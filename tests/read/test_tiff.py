import io
import os
import struct
from pathlib import Path

import pytest
from PIL import Image, TiffImagePlugin

from octquant_cli import OctquantError

from ..samples import drawing
from ..support import CLEAR, limit, pixels, run
from .building import (
    BITS,
    COMPRESSION,
    EXTRA,
    FORMAT,
    PHOTOMETRIC,
    PLANAR,
    SAMPLES,
    opened,
    saved,
    shown,
    tiff,
)

COLOR_MAP = 320

hears_libtiff = pytest.mark.skipif(os.name == "nt", reason="Pillow hides libtiff there")


@pytest.mark.parametrize("big", [False, True])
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
        ("H", [[0x1010, 0xE0E0], [0x8080, 0xFFFF]],
         {BITS: [16, 16], SAMPLES: [2], PHOTOMETRIC: [1], EXTRA: [2], PLANAR: [2]},
         [(16, 16, 16, 128), (224, 224, 224, 255)]),
        ("B", [[16, 224], [128, 255]],
         {BITS: [8, 8], SAMPLES: [2], PHOTOMETRIC: [1], EXTRA: [2], PLANAR: [2]},
         [(16, 16, 16, 128), (224, 224, 224, 255)]),
        ("B", [[17, 51, 9, 0]], {BITS: [8, 8], SAMPLES: [2], PHOTOMETRIC: [1], EXTRA: [1]},
         [(85, 85, 85, 51), CLEAR]),
        ("B", [[17, 51, 9, 0]], {BITS: [8, 8], SAMPLES: [2], PHOTOMETRIC: [0], EXTRA: [0]},
         [(238, 238, 238, 255), (246, 246, 246, 255)]),
        ("B", [[0x1F, 0xE3]], {BITS: [4, 4], SAMPLES: [2], PHOTOMETRIC: [1], EXTRA: [2]},
         [(17, 17, 17, 255), (238, 238, 238, 51)]),
        ("B", [[0b01_11_10_01]],
         {BITS: [2, 2], SAMPLES: [2], PHOTOMETRIC: [3], EXTRA: [2],
          COLOR_MAP: [257 * value for value in range(10, 130, 10)]},
         [(20, 60, 100, 255), (30, 70, 110, 85)]),
        ("B", [[1, 2], [3, 4], [5, 6], [7, 8]],
         {BITS: [8] * 4, SAMPLES: [4], PHOTOMETRIC: [2], EXTRA: [2], PLANAR: [2]},
         [(1, 3, 5, 7), (2, 4, 6, 8)]),
        ("f", [[0.2, 1.0]], {BITS: [32], PHOTOMETRIC: [1], FORMAT: [3]},
         [(51, 51, 51, 255), (255, 255, 255, 255)]),
        ("h", [[6553, 32767]], {BITS: [16], PHOTOMETRIC: [1], FORMAT: [2]},
         [(51, 51, 51, 255), (255, 255, 255, 255)]),
        ("H", [[13107, 65535]], {BITS: [16], PHOTOMETRIC: [1]},
         [(51, 51, 51, 255), (255, 255, 255, 255)]),
    ],
)  # fmt: skip
def test_layouts(code, planes, tags, expected, order, compression, big):
    data = [struct.pack(f"{order}{len(plane)}{code}", *plane) for plane in planes]
    file = tiff(order, 2, data, {**tags, COMPRESSION: [compression]}, big)
    assert shown(file) == ([expected], [])
    assert not opened(file)[0].metadata.other  # No resolution is made up.


@pytest.mark.parametrize(
    ("tags", "name"),
    [
        ({BITS: [1, 1], SAMPLES: [2], PHOTOMETRIC: [3], EXTRA: [2]}, "1-bit palette with alpha"),
        ({BITS: [4] * 3, SAMPLES: [3], PHOTOMETRIC: [2]}, "4-bit RGB"),
        ({BITS: [8] * 5, SAMPLES: [5], PHOTOMETRIC: [5], EXTRA: [2]}, "8-bit CMYK with alpha"),
        ({BITS: [32], SAMPLES: [3], PHOTOMETRIC: [2], FORMAT: [3]}, "32-bit floating-point RGB"),
        ({BITS: [8], SAMPLES: [9], PHOTOMETRIC: [1]}, "8-bit grey in 9 channels"),
        ({BITS: [8], PHOTOMETRIC: [1], COMPRESSION: [34712]}, "compression 34712"),
    ],
)
def test_a_layout_that_cannot_be_read_is_named_and_not_called_damaged(tags, name, caplog):
    with pytest.raises(OctquantError, match=f"^is TIFF in a layout that cannot be read: {name}$"):
        shown(tiff("<", 1, [bytes(12)], tags))
    assert not caplog.records


@hears_libtiff
def test_a_compression_that_libtiff_was_built_without_is_not_called_damage(monkeypatch):
    monkeypatch.setitem(TiffImagePlugin.COMPRESSION_INFO, 34661, "jbig")
    with pytest.raises(OctquantError, match="a compression that this build of Pillow lacks"):
        shown(tiff("<", 1, [b"a"], {BITS: [8], PHOTOMETRIC: [1], COMPRESSION: [34661]}))


def test_missing_strips_are_not_left_black():
    with pytest.raises(OctquantError, match="rows are missing"):
        shown(tiff("<", 1, [b"a"], {BITS: [8], PHOTOMETRIC: [1], 257: [2], 278: [1]}))


def test_damaged_metadata_is_only_a_warning():
    file = tiff("<", 1, [b"a"], {BITS: [8], PHOTOMETRIC: [1], 270: [7] * 3, 256: [1, 1]})
    entry = struct.pack("<HHI", 270, 3, 3)
    file = file.replace(entry, struct.pack("<HHI", 270, 3, 9999))
    assert shown(file) == ([[(97, 97, 97, 255)]], ["part of its metadata is damaged"])


def test_a_directory_without_its_last_tag_is_not_read_as_other_colors():
    file = tiff("<", 1, [b"a"], {BITS: [8], PHOTOMETRIC: [1], FORMAT: [2]})
    with pytest.raises(OctquantError, match="it ends too soon"):
        shown(file[:-16])


def test_a_lost_tag_that_decoding_needs_is_more_than_damaged_metadata():
    file = tiff("<", 1, [b"abc"], {BITS: [8] * 3, SAMPLES: [3], PHOTOMETRIC: [2]})
    file = file.replace(struct.pack("<HHI", BITS, 3, 3), struct.pack("<HHI", BITS, 3, 9999))
    with pytest.raises(OctquantError, match="it ends too soon"):
        shown(file)


def test_it_is_read_where_libtiff_cannot_be_listened_to(monkeypatch):
    monkeypatch.setattr("octquant_cli.read.tiff._error_handler", None)  # As on Windows.
    image = drawing.landscape(8, 8)
    assert shown(saved(image, "TIFF", compression="tiff_lzw")) == ([pixels(image)], [])


@hears_libtiff
def test_damaged_rows_that_libtiff_passes_over_are_refused_in_silence(capfd):
    data = bytearray(saved(drawing.landscape(64, 64).convert("1"), "TIFF", compression="group4"))
    data[100:104] = b"\x02\0\x80\x02"
    with pytest.raises(OctquantError, match="Fax4Decode"):
        shown(data)
    assert capfd.readouterr().err == ""
    Image.open(io.BytesIO(data)).load()  # The program's own decoding is as it was.
    assert "Fax4Decode" in capfd.readouterr().err


def test_no_file_has_to_be_written():
    image = drawing.landscape(8, 8)
    Path("in.tif").write_bytes(saved(image, "TIFF", compression="tiff_lzw"))
    result = run("in.tif", "-", preexec_fn=limit("FSIZE", 0))
    assert pixels(io.BytesIO(result.stdout)) == pixels(image)


def test_a_warning_names_the_page_used():
    first, second = Image.new("L", (1, 1), 9), Image.new("L", (1, 1))
    first.save("pages.tif", save_all=True, append_images=[second])
    assert b"the first was used" in run("pages.tif", "out.png").stderr
    assert pixels("out.png") == [(9, 9, 9, 255)]
