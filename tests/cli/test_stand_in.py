"""The expected statuses and files are pngquant 3.0.3's, and are checked against it if installed."""

import io
import os
import random
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from octquant_cli.cli import process

from ..samples import drawing
from ..support import COMMAND, pixels, png_chunks, run, tool

# Each line, its status, and the files that it writes. b-fs8.png exists beforehand.
# No line may name a device as its output, since pngquant would replace it with a file.
LINES = [
    ("a.png", 0, "a-fs8.png"),
    ("16 -- a.png b-fs8.png", 25, "a-fs8.png"),
    ("U.PNG plain x.jpg", 0, "U-fs8.png plain-fs8.png x.jpg-fs8.png"),
    *((f"{words} a.png", 0, "a-or8.png") for words in ("--nofs", "--ordered", "--floyd=0", "-s11")),
    *((f"{words} a.png", 0, "a-fs8.png") for words in ("--floyd", "--floyd=.5", "0", "--iebug")),
    ("--ext -x.gif a.png", 0, "a-x.gif"),
    ("--ext= a.png", 0, "a"),
    ("--ext .png a.png", 15, ""),
    ("--ext .png --force a.png", 0, "a.png"),
    ("a.png --output=o.png", 0, "o.png"),
    ("-o b.png a.png", 15, ""),
    ("b.png a.png", 15, "a-fs8.png"),
    ("-fq b.png", 0, "b-fs8.png"),
    ("--no-force -f b.png", 15, ""),
    ("b.png missing.png", 2, ""),
    ("missing.png b.png", 15, ""),
    ("a.png 16", 2, "a-fs8.png"),
    ("a.png -", 2, "a-fs8.png"),
    *((name, 25, "") for name in ("cut.png", "jpeg.png", "folder")),
    ("-o missing/o.png a.png", 16, ""),
    ("-f -o folder a.png", 16, ""),
    *((f"-Q {quality} noise.png", 99, "") for quality in ("60", "60-", "60-80")),
    *((f"-Q {quality} noise.png", 0, "noise-fs8.png") for quality in ("-60", "0-60", "0")),
    ("-Q 60 -f --ext .png noise.png a.png", 99, "a.png"),
    ("--skip-if-larger a.png", 0, "a-fs8.png"),
    ("--skip-if-larger -Q 60 noise.png tiny.png", 98, ""),
    ("--skip-if-larger 128 noise.png", 0, "noise-fs8.png"),
    ("--skip-if-larger 128 indexed.png", 98, ""),  # It is smaller, but has lost too much for that.
    ("tiny.png", 0, "tiny-fs8.png"),
    *((line, 1, "") for line in ("", "-f", "--ext", "--forc a.png", "-f -f a.png", "-nofs a.png")),
    *((f"{words} a.png", 4, "") for words in ("1", "257", "-s 0", "-s x", "--posterize 5")),
    *((f"-Q {text} a.png", 4, "") for text in ("90-80", "101", "x", "70.5-80", "''", "-")),
    *((line, 4, "") for line in ("-o o.png", "-o - a.png b.png", "--ext x -o o.png a.png")),
    ("--map missing.png a.png", 4, ""),
    *((f"--colors {count} a.png", 0, "a-fs8.png") for count in ("4", "0", "x")),
    *((f"--colors={count} a.png", 4, "") for count in (1, 257)),
    ("--colors 4 8 a.png", 2, "a-fs8.png"),
    ("--colors 4", 1, ""),
]


@pytest.fixture(autouse=True)
def inputs(in_scratch_folder, drawn_once):
    shutil.copytree(drawn_once, ".", dirs_exist_ok=True)


@pytest.fixture(scope="module")
def drawn_once(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("inputs")):
        draw_inputs()
    return folder


def draw_inputs():
    for name in "a.png", "b.png", "U.PNG", "plain", "x.jpg":
        drawing.landscape(48, 32).save(name, "PNG")
    drawing.landscape(48, 32).save("jpeg.png", "JPEG")
    chance = random.Random(0)
    Image.frombytes("RGB", (64, 64), chance.randbytes(3 * 64 * 64)).save("noise.png")
    indexed = Image.frombytes("P", (64, 64), chance.randbytes(64 * 64))
    indexed.putpalette(chance.randbytes(768))
    indexed.save("indexed.png")
    Image.new("1", (1, 1)).save("tiny.png")
    Path("cut.png").write_bytes(Path("a.png").read_bytes()[:200])
    Path("b-fs8.png").write_text("older")
    os.mkdir("folder")


def ours(*words):
    with (
        patch("octquant_cli.parallel.usable_cores", lambda: 1),  # Workers are slow to start.
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()) as complained,
    ):
        status = process._run(["--as", "pngquant", *words])
    assert "internal error" not in complained.getvalue()
    return status


@cache
def real_help():
    return subprocess.run([tool("pngquant"), "--help"], capture_output=True, text=True).stdout


def real():
    if not real_help().startswith("pngquant, 3.") or "octquant" in real_help():
        pytest.skip("the pngquant that is installed is not pngquant 3")
    return ["pngquant"]


def theirs(*words):
    return subprocess.run([*real(), *words], capture_output=True, input=b"").returncode


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize("program", [ours, theirs])
@pytest.mark.parametrize(("line", "status", "written"), LINES)
def test_the_status_and_the_files_written(program, line, status, written):
    before = files()
    assert program(*shlex.split(line)) == status
    changed = sorted(name for name, data in files().items() if before.get(name) != data)
    assert changed == written.split()
    for name in changed:
        with Image.open(name) as image:
            assert (image.format, image.mode) == ("PNG", "P")


@pytest.mark.parametrize("command", [lambda: [*COMMAND, "--as=pngquant"], real], ids=["we", "they"])
@pytest.mark.parametrize(
    ("line", "name", "status", "colors"),
    [
        ("16", "a.png", 0, 16),
        ("8 --ext x.png -", "a.png", 0, 8),
        ("8 -o - a.png", "noise.png", 0, 8),
        ("--force --skip-if-larger --quality 60-80 -- -", "noise.png", 99, None),
        ("--skip-if-larger -", "tiny.png", 98, None),
    ],
)
def test_a_pipe_gets_the_result_or_else_the_original(command, line, name, status, colors):
    data = Path(name).read_bytes()
    result = subprocess.run([*command(), *line.split()], input=data, capture_output=True)
    assert (result.returncode, result.stderr) == (status, b"")
    found = pixels(io.BytesIO(result.stdout))
    assert len(set(found)) == colors if colors else found == pixels(name)


def test_a_single_quality_sets_a_floor_of_nine_tenths():
    said = run("--as", "pngquant", "-v", "-Q", 75, "noise.png", status=99).stdout
    assert b"less than the 67 " in said


def test_the_method_is_the_perceptual_one():
    ours("32", "a.png")
    run("-p", "-c", 32, "a.png", "own.png")
    assert Path("a-fs8.png").read_bytes() == Path("own.png").read_bytes()


def test_without_dithering_a_colour_always_gets_the_same_entry():
    ramp = Image.linear_gradient("L").convert("RGB")
    ramp.save("ramp.png")
    assert ours("--nofs", "8", "ramp.png") == 0
    assert len(set(zip(pixels(ramp), pixels("ramp-or8.png"), strict=True))) == 256


def test_a_map_gives_the_palette():
    colors = {(0, 0, 0, 255), (250, 120, 30, 255), (20, 40, 200, 255)}
    Image.frombytes("RGBA", (3, 1), b"".join(map(bytes, colors))).save("map.png")
    assert ours("--map", "map.png", "-Q", "90-100", "noise.png") == 0
    assert set(pixels("noise-fs8.png")) == colors


def test_a_map_of_many_colours_is_reduced_once_for_all_inputs():
    assert ours("--map", "noise.png", "8", "a.png", "indexed.png") == 0
    assert len({*pixels("a-fs8.png"), *pixels("indexed-fs8.png")}) == 8


def test_posterize_drops_bits():
    ours("--posterize", "4", "a.png")
    assert {value % 17 for pixel in pixels("a-fs8.png") for value in pixel} == {0}


@pytest.mark.parametrize("words", [[], ["--strip"]])
def test_text_is_kept_unless_stripped(words):
    info = PngInfo()
    info.add_text("Title", "Dusk")
    drawing.landscape(48, 32).save("a.png", pnginfo=info)
    ours(*words, "a.png")
    assert (b"tEXt" in dict(png_chunks("a-fs8.png"))) == (not words)


def test_a_report_does_not_spoil_the_picture_on_standard_output():
    result = run("--as", "pngquant", "-v", "-", input=Path("a.png").read_bytes())
    assert (result.stdout[:4], result.stdout[-8:-4]) == (b"\x89PNG", b"IEND")
    assert b"48x32" in result.stderr


@pytest.mark.parametrize("name", ["pngquant", "PNGQUANT.exe", "octquant", "pngquant-like"])
def test_the_name_of_the_program_decides(name):
    Path(name).write_text("from octquant_cli.__main__ import main\nmain()\n")
    printed = subprocess.check_output([sys.executable, name, "--version"], text=True)
    is_stand_in = name in ("pngquant", "PNGQUANT.exe")
    assert printed == "3.0.3\n" if is_stand_in else printed.startswith("octquant ")


def test_colors_counts_the_colours(photo):
    run("--as", "pngquant", "--colors", 5, "--nofs", "-o", "out.png", photo)
    assert len(set(pixels("out.png"))) == 5


def test_the_input_that_stands_in_for_a_skipped_result_is_stripped():
    (text := PngInfo()).add_text("Author", "Private")
    drawing.landscape(40, 24).save(file := io.BytesIO(), "PNG", pnginfo=text)
    words = "--as", "pngquant", "--strip", "-Q", "99-100", 2, "-"
    printed = run(*words, input=file.getvalue(), status=99).stdout
    assert b"Private" not in printed
    assert pixels(io.BytesIO(printed)) == pixels(file)
