import random
import struct
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli import OctquantError, palettes
from octquant_cli.engine.color import unpack
from octquant_cli.palettes import parse_color

from .read.building import saved
from .support import CLEAR, image_of, pixels, record, refusal, run

COLORS = [(0, 0, 0, 255), (255, 170, 0, 255), (255, 0, 0, 255)]
TEXTS = [
    "GIMP Palette\nName: Café\nColumns: 4\n#\n# note\n"
    "  0   0   0\tBlack 1\n\n255\t170\t0\n255 0 0 Red\n",
    "GIMP Palette\nChannels: RGBA\n#\n0 0 0 255 Untitled\n255 170 0 255 Untitled\n255 0 0 255\n",
    "JASC-PAL\n0100\n3\n0 0 0\n255 170 0\n255 0 0\n\n",
    "000000\nffaa00\nFF0000",
    "# Café colours\n#dark ones\n#000\n\n; note\n  #FFAA00 warm orange\nRed // the last\n",
    "#000000, #ffaa00, rgb(255, 0, 0)\n",
    ";paint.net Palette File\n;Palette Name: Café\nFF000000\nffffaa00\nFFFF0000\n",
    "; Hexadecimal format: aarrggbb\nFF000000\nffffaa00\nFFFF0000\n",
    "ff000000\nffffaa00\nffff0000\n// 0xAARRGGBB\n",
    "; From a Paint.NET palette, as #RRGGBBAA\n000000ff\nffaa00ff\nff0000ff\n",
    "; made without Paint.NET\n000000ff\nffaa00ff\nff0000ff\n",
    '"#000000";"#ffaa00";\n;;\n"ff0000" ;00ff00\n',
    '"GIMP Palette",,,\n0,0,0,Black\n,,,\n255;170;0;Amber\n"255","0","0"\n',
    "; ééééééééééééééééééééééééééé\nblack\n#fa0\nred\n",
]


@pytest.mark.parametrize("text", TEXTS)
def test_files_as_people_save_them(text):
    for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252":
        for line_end in "\n", "\r\n", "\r":
            data = text.replace("\n", line_end).encode(encoding)
            assert list(map(unpack, palettes.parse(data, pytest.fail))) == COLORS, data


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("GIMP Palette\n\n0 0 256\n", "line 3"),
        ("GIMP Palette\n0 0\n", "line 2"),
        ("JASC-PAL\n0100\n2\n0 0 0\n", "announces 2"),
        ("JASC-PAL\n0100\n0 0 0\n", "line 3"),
        ("000000\n#12345\n", "line 2"),
        ("000000\n#ff00gg\n", "line 2"),
        ("000000\n#fffff\n", "line 2"),
        ("000000\n#gg0000\n", "line 2"),
        ("000000\nbleu\n", "line 2"),
        ("255 128 100\n", "line 1"),
        ("; aarrggbb or rrggbbaa\nff000080\n", "line 2.*alpha first or last"),
        ("; Paint.NET cannot read this\nff000080\n", "line 2.*alpha first or last"),
        ("000000\n; paint.net Palette File\nff000080\n", "line 3.*alpha first or last"),
    ],
)
def test_a_bad_line_is_named(text, complaint):
    with pytest.raises(OctquantError, match=complaint):
        palettes.parse_text(text.encode())


@pytest.mark.parametrize("output", ["out.png", "out.gif"])
def test_exactly_those_entries_with_those_indices(output):
    image_of([(250, 0, 0), (9, 9, 9)]).save("in.png")
    run("--palette", "blue,#000,BLUE,f00", "in.png", output)
    image = Image.open(output)
    assert (image.getpalette(), image.tobytes()) == (
        [0, 0, 255, 0, 0, 0, 0, 0, 255, 255, 0, 0],
        b"\3\1",
    )


def test_a_pictures_order_is_its_palettes_or_first_seen(photo):
    image_of([(9, 9, 9), (255, 0, 0), (9, 9, 9), (0, 0, 0)]).save("true.png")
    assert record("--palette", "true.png", photo, "a.png")["palette"] == [
        "#090909",
        "#ff0000",
        "#000000",
    ]
    run("--palette", "web", photo, "web.png")
    assert record("--palette", "web.png", photo, "b.png")["colors"] == 216
    assert "more than 256" in refusal("--palette", photo, photo, "c.png")


def test_transparency_under_a_given_palette(sprite):
    assert record("--palette", "BW", sprite, "out.gif")["palette"] == [
        "#000000",
        "#ffffff",
        "#00000000",
    ]
    assert pixels("out.gif")[0] == CLEAR
    Path("full.hex").write_text("".join(f"{n:06x}\n" for n in range(256)))
    assert "--background" in refusal("--palette", "full.hex", sprite, "out.png")
    for palette in ("red,#00000080", "red,#00000000,#ffffff00"):
        assert "only as PNG, not as GIF" in refusal("--palette", palette, sprite, "out.gif")


@pytest.mark.parametrize("source", ["photo.png", "sprite.png"])
@pytest.mark.parametrize("name", ["p.gpl", "p.hex", "p.PAL", "p.png"])
def test_a_saved_palette_reads_back_to_the_same_file(name, source, photo, sprite):
    warnings = run("-c", 21, "--save-palette", name, source, "first.png").stderr
    assert (b"cannot hold alpha" in warnings) == (source == sprite and name != "p.png")
    run("--palette", name, source, "second.png")
    assert Path("first.png").read_bytes() == Path("second.png").read_bytes()


@pytest.mark.parametrize(
    ("text", "alpha"),
    [("rgb(1 2 3)", 255), ("rgba(1,2,3,1)", 255), ("RGBA(1, 2, 3, .2)", 51),
     ("rgb(1 2 3 / 20%)", 51), ("rgba(1,2,3,0)", 0), ("rgba(1,2,3,51)", 51)],
)  # fmt: skip
def test_alpha_in_a_function_is_read_as_css_does(text, alpha):
    assert unpack(parse_color(text)) == (1, 2, 3, alpha)


@pytest.mark.parametrize(
    ("text", "color"),
    [
        ("; paint.net Palette File\n80102030\n", (16, 32, 48, 128)),
        ("80102030\n", (128, 16, 32, 48)),
        ("JASC-PAL\n0100\n1\n1,2,3,4\n", (1, 2, 3, 4)),
        ("JASC-PAL\n0100\n1\n1 2 3 ; 4\n", (1, 2, 3, 255)),
    ],
)
def test_where_alpha_stands(text, color):
    assert list(map(unpack, palettes.parse_text(text.encode()))) == [color]


def test_a_picture_may_be_longer_than_a_palettes_text():
    Image.new("RGB", (700, 700), "red").save("large.bmp")
    assert list(map(unpack, palettes.read("large.bmp", 10**6, pytest.fail))) == COLORS[2:]


TABLE = random.Random(1).randbytes(1536)


def read(data, name="palette", warn=pytest.fail):
    Path(name).write_bytes(data)
    return list(map(unpack, palettes.read(name, 10**6, warn)))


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
