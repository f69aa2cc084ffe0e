import random
import struct
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli import OctquantError
from octquant_cli.engine.color import unpack
from octquant_cli.palettes import sources

from ..read.building import saved
from ..support import record

TABLE = random.Random(1).randbytes(1536)


def read(data, name="palette", warn=pytest.fail):
    Path(name).write_bytes(data)
    return list(map(unpack, sources.read(name, 10**6, warn)))


def opaque(data):
    return [(*data[at : at + 3], 255) for at in range(0, len(data), 3)]


def riff(*chunks):
    body = b"".join(k + struct.pack("<I", len(d)) + d + bytes(len(d) % 2) for k, d in chunks)
    return b"RIFF" + struct.pack("<I", 4 + len(body)) + b"PAL " + body


def test_an_emulators_table_through_the_command(photo):
    Path("console.pal").write_bytes(TABLE[:192])
    expected = [f"#{color}" for color in TABLE[:192].hex(" ", 3).split()]
    assert record("--palette", "console.pal", photo, "out.png")["palette"] == expected


def test_random_tables_are_never_taken_for_anything_else():
    chance = random.Random(2)
    for _ in range(500):
        levels = chance.choice([range(256), range(64, 256), range(0, 256, 51), range(0, 256, 8)])
        data = bytes(chance.choices(levels, k=3 * chance.choice([4, 16, 64, 256])))
        assert read(data) == opaque(data)


@pytest.mark.parametrize(
    "start",
    [b"BM", b"\xff\xd8\xff", b"\0\0\1\0", b"\xff\xfe", b"\0\0\0", b"#", b";", b"333 ", b"333fff",
     b"\0\0\2" + bytes(9) + b"\x40\0\x40\0\x18", bytes.fromhex("0d2b45203c56544e688d697a")],
)  # fmt: skip
def test_a_table_may_begin_like_a_picture_or_like_text(start):
    data = (start + TABLE)[:48]
    assert read(data, "game.pal") == opaque(data)


def test_a_cut_off_picture_does_not_pass_for_a_table():
    for kind in "BMP", "TGA", "JPEG", "PNG":
        with pytest.raises(OctquantError, match=f"cut-off or unsupported {kind}"):
            read(saved(Image.new("RGB", (9, 9)), kind)[:60], f"cut.{kind.lower()}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
@pytest.mark.parametrize("padding", range(3))
@pytest.mark.parametrize(
    "text", ["red\nbleu\n", "; " + "ж" * 99 + "\n000000\nbleu\n", "000000\nbleu\0"]
)
def test_text_with_a_mistake_does_not_pass_for_a_table(text, padding, encoding):
    with pytest.raises(OctquantError, match=r"line .: 'bleu"):
        read((text + " " * padding).encode(encoding))


def test_of_the_emphasis_sets_the_plain_one_is_used():
    assert read(TABLE) == opaque(TABLE[:192])


@pytest.mark.parametrize(
    ("count", "transparent", "colors", "clear"),
    [(5, 0xFFFF, 5, None), (5, 4, 5, 4), (5, 5, 5, None), (256, 0, 256, 0), (0, 255, 256, 255),
     (0xFFFF, 0xFFFF, 256, None)],
)  # fmt: skip
def test_photoshops_count_and_transparent_index(count, transparent, colors, clear):
    expected = opaque(TABLE[: 3 * colors])
    if clear is not None:
        expected[clear] = (*expected[clear][:3], 0)
    assert read(TABLE[:768] + struct.pack(">2H", count, transparent)) == expected


def test_values_of_six_bits_give_a_warning():
    said, data = [], bytes(range(64)) * 12
    assert read(data, warn=said.append) == opaque(data)
    assert "six bits" in said[0]


def test_riff_has_flags_and_no_alpha():
    file = riff((b"LIST", b"odd"), (b"data", b"\0\3\2\0" + b"\1\2\3\0" + b"\4\5\6\4"))
    assert read(file) == [(1, 2, 3, 255), (4, 5, 6, 255)]


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (TABLE[:191], "191 bytes are no table"),
        (TABLE[:771], "771 bytes are no table"),
        (TABLE[:768] + b"\1\1\0\0", "announces 257"),
        (riff((b"data", b"\0\3\2\0\1\2\3\0")), "announces 2 colours but has 1"),
        (riff((b"data", b"\0\3\0\0")), "has no colours"),
        (riff((b"plth", bytes(8))), "extended"),
        (riff(), "cut off"),
        (b"RIFF\4\0\0\0WAVE", "without a palette"),
        (b"ASEF\0\1\0\0\0\0\0\0", "swatch exchange"),
        (b"\0\1\0\2" + bytes(20), "Photoshop swatch"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_bytes_are_refused_with_the_cause(data, complaint):
    with pytest.raises(OctquantError, match=complaint):
        read(data)
