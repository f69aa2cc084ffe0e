"""Whole lines of other tools, whose results are held against those of the tools themselves."""

import io
import random
import shutil
import subprocess
from contextlib import chdir
from functools import cache
from pathlib import Path

import pytest
from PIL import Image, ImageSequence

from ...support import frames, pixels, png_chunks, run, tool, write_png

SIZE = 101, 67
ONCE, FOREVER = None, 0  # As Pillow reports a GIF's loop extension.
# The line, and the size, the delays and the loop count of o.gif. a.gif has a loop count of 3.
LINES = {
    "convert": [
        ("-layers optimize -loop 0 -delay 40 0.png 1.png 2.png o.gif", SIZE, [400] * 3, FOREVER),
        ("-loop 1 -delay 1x20 -dispose Background 0.png 1.png o.gif", SIZE, [50] * 2, ONCE),
        ("-loop 3 0.png 1.png o.gif", SIZE, [0, 0], 2),
        ("-delay 10 0.png 1.png -delay 90 2.png o.gif", SIZE, [100, 100, 900], FOREVER),
        ("0.png -delay 50 1.png 2.png o.gif", SIZE, [0, 500, 500], FOREVER),
        ("-delay 10 0.png 1.png -set delay 1x2 2.png o.gif", SIZE, [500, 500, 100], FOREVER),
        ("-loop 0 20.gif 1.gif 30.gif o.gif", SIZE, [200, 0, 300], FOREVER),
        ("0.png -resize 50% -resize 400% o.gif", (204, 136), [0], ONCE),
        ("-delay 40 a.gif -loop 2 o.gif", SIZE, [400] * 3, 1),
        ("a.gif -set delay 30 o.gif", SIZE, [300] * 3, 3),
        ("a.gif -coalesce -resize 50% -layers OptimizeFrame +map o.gif", (51, 34), [100] * 3, 3),
        ("a.gif -fuzz 2% -layers Optimize o.gif", SIZE, [100] * 3, 3),
        ("0.png -thumbnail 50x50 o.gif", (50, 33), [0], ONCE),
        ("0.png -geometry x20 GIF:o.gif", (30, 20), [0], ONCE),
    ],
    "gifsicle": [
        ("-O3 --lossy=80 --colors 128 --resize-width 150 a.gif -o o.gif", (150, 100), [100] * 3, 3),
        ("--optimize=3 --delay=3 < a.gif > o.gif", SIZE, [30] * 3, 3),
        ("--lossy=30 a.gif > o.gif", SIZE, [100] * 3, 3),
        ("-d 20 0.gif 1.gif > o.gif", SIZE, [200] * 2, ONCE),
        ("--delay 20 0.gif 1.gif > o.gif", SIZE, [200] * 2, ONCE),
        ("--delay=10 --loop 0.gif 1.gif 2.gif > o.gif", SIZE, [100] * 3, FOREVER),
        ("-d10 -l2 0.gif 1.gif -d50 2.gif -o o.gif", SIZE, [100, 100, 500], 2),
        ("0.gif 1.gif -d50 2.gif > o.gif", SIZE, [0, 0, 500], ONCE),
        ("-d5 0.gif -d6 1.gif --delay=7 2.gif -d8 -o o.gif", SIZE, [50, 60, 70], ONCE),
        ("-i 20.gif 30.gif -d5 2.gif -o o.gif", SIZE, [200, 300, 50], 3),
        ("--multifile - < row.gif > o.gif", SIZE, [200, 300, 0], 3),
        ("--multifile -d10 -l row.gif > o.gif", SIZE, [100] * 3, FOREVER),
        ("--multifile - < a.gif > o.gif", SIZE, [100] * 3, 3),
        ("--loopcount=forever -k 8 a.gif -o o.gif", SIZE, [100] * 3, FOREVER),
        ("--no-loopcount --scale .33x2 a.gif -o o.gif", (33, 134), [100] * 3, ONCE),
        ("-O2 --crop 50x40 --scale 0.5 a.gif -o o.gif", (25, 20), [100] * 3, 3),
        ("-l --resize-fit 500x_ a.gif -o o.gif", SIZE, [100] * 3, FOREVER),
        ("--resize-touch 500x500 -U a.gif -o o.gif", (500, 332), [100] * 3, 3),
        ("--resize-fit-height 20 a.gif -o o.gif", (30, 20), [100] * 3, 3),
        ("-O2 --resize 50x_ a.gif -o o.gif", (50, 33), [100] * 3, 3),
    ],
    "gifski": [
        ("--fps 4 --width 1400 --output o.gif 0.png 1.png", SIZE, [250] * 2, FOREVER),
        ("--fast -q -o - 0.png 1.png > o.gif", SIZE, [50] * 2, FOREVER),
        ("--repeat -1 -W 50 -o o.gif 0.png 1.png", (50, 33), [50] * 2, ONCE),
        ("--repeat 3 -W 500 -H 20 --quality 80 -o o.gif 0.png 1.png", (101, 20), [50] * 2, 3),
    ],
}
CASES = [(name, line, tuple(result)) for name, rows in LINES.items() for line, *result in rows]


@pytest.fixture(autouse=True)
def pictures(in_scratch_folder, drawn_once):
    shutil.copytree(drawn_once, ".", dirs_exist_ok=True)


@pytest.fixture(scope="module")
def drawn_once(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("inputs")):
        draw_inputs()
    return folder


def draw_inputs():
    film = [Image.new("RGB", SIZE, (100 * number, 20, 200)) for number in range(3)]
    for number, frame in enumerate(film):
        frame.paste((255, 255, 0), (9 * number, 3, 9 * number + 20, 30))
        frame.save(f"{number}.png"), frame.save(f"{number}.gif")
    film[0].save("a.gif", save_all=True, append_images=film[1:], duration=100, loop=3)
    film[0].save("20.gif", duration=200, loop=3), film[1].save("30.gif", duration=300)
    Path("row.gif").write_bytes(b"".join(Path(f"{n}.gif").read_bytes() for n in (20, 30, 2)))
    sprites = [Image.new("RGBA", (9, 4)) for _ in range(3)]
    for number, frame in enumerate(sprites):
        frame.paste((255, 255 * (number % 2), 255, 255), (3 * number, 0, 3 * number + 3, 2))
        frame.save(f"t{number}.png"), frame.save(f"t{number}.gif")
    sprites[0].save("t.gif", save_all=True, append_images=sprites[1:], duration=100, disposal=2)
    black_and_white = bytes([255, 255, 255, 0, 0, 0, 0, 0, 255, 255, 255, 255, 0, 0, 0, 99])
    Image.frombytes("RGBA", (4, 1), black_and_white).save("hidden.png")


def program(name):
    """Other programs are named convert too, such as one of Windows's."""
    if name == "convert" and not _is_imagemagick(tool(name)):
        pytest.skip("convert is not ImageMagick's")
    return "convert-im6" if name == "convert" and shutil.which("convert-im6") else tool(name)


@cache
def _is_imagemagick(name):
    return b"Version: ImageMagick" in subprocess.run([name, "-version"], capture_output=True).stdout


def outcome(start, line):
    line, redirected, _ = line.partition(" > o.gif")
    line, _, source = line.partition(" < ")
    printed = start(line.split(), Path(source).read_bytes() if source else b"").stdout
    with Image.open(io.BytesIO(printed) if redirected else "o.gif", formats=["GIF"]) as image:
        loop = image.info.get("loop")
        return image.size, [f.info.get("duration", 0) for f in ImageSequence.Iterator(image)], loop


@pytest.mark.parametrize(("name", "line", "expected"), CASES)
def test_a_line_of_another_tool(name, line, expected):
    assert outcome(lambda words, data: run(*words, input=data), line) == expected


@pytest.mark.parametrize(("name", "line", "expected"), CASES)
def test_the_tool_itself_agrees(name, line, expected):
    def start(words, data):
        return subprocess.run([program(name), *words], input=data, capture_output=True, check=True)

    assert outcome(start, line) == expected


# The line, and how many pixels of each frame of its output are opaque.
SEEN = [
    ("convert", "-dispose None -delay 9 t0.png t1.png t2.png o.gif", [6, 12, 18]),
    ("convert", "-dispose Background -delay 9 t0.png t1.png t2.png o.gif", [6, 6, 6]),
    ("convert", "-dispose none t0.png -dispose previous t1.png t2.png o.gif", [6, 12, 12]),
    ("convert", "t.gif -set dispose None o.gif", [6, 12, 18]),
    ("convert", "-dispose None t0.png t1.png -background red -alpha remove o.gif", [36, 36]),
    ("convert", "a.gif -flatten o.gif", [SIZE[0] * SIZE[1]]),
    ("convert", "hidden.png -monochrome o.png", [4]),
    ("convert", "hidden.png -type Bilevel o.png", [4]),
    ("convert", "hidden.png -type Grayscale o.png", [4]),
    ("convert", "t0.png -type Palette o.png", [36]),
    ("convert", "hidden.png -type GrayscaleAlpha o.png", [1]),
    ("convert", "t1.png -background black -flatten -type Grayscale -monochrome o.png", [36]),
    ("convert", "0.png -sample 10x10! -sample 30x30! o.png", [900]),
    ("gifsicle", "-d9 -D none t0.gif t1.gif t2.gif -o o.gif", [6, 12, 18]),
    ("gifsicle", "--disposal=asis t.gif -o o.gif", [6, 12, 18]),
    ("gifsicle", "-O2 --background #ff0000 t0.gif -o o.gif", [6]),
]


@pytest.mark.parametrize(("name", "line", "opaque"), SEEN)
def test_what_is_seen_is_what_the_tool_shows(name, line, opaque):
    words = line.split()
    run(*words)
    ours = [shown for shown, _ in frames(words[-1])]
    assert [sum(pixel[3] == 255 for pixel in shown) for shown in ours] == opaque
    subprocess.run([program(name), *words], check=True, capture_output=True)
    assert [shown for shown, _ in frames(words[-1])] == ours


@pytest.mark.parametrize("output", ["-", "o.png", "o.tmp"])
def test_a_gifsicle_line_gives_a_gif(output):
    printed = run("-O2", "-d10", "0.gif", "-o", output).stdout
    assert (printed or Path(output).read_bytes()).startswith(b"GIF89a")


@pytest.mark.parametrize(
    "words", ["PNG8:o.png", "-define png:bit-depth=8 o.png", "-define png:format=png8 o.png"]
)
def test_eight_bits_are_eight_bits(words):
    run("0.png", *words.split())
    assert (Path("o.png").read_bytes()[24], pixels("o.png")) == (8, pixels("0.png"))


@pytest.mark.parametrize("line", ["-b -O3 o.gif", "-O2 -d7 x.gif -o o.gif", "-U -l x.gif -o o.gif"])
def test_a_gifsicle_line_that_asks_for_no_loss_loses_nothing(line):
    """Each frame has a table of its own, and all together have far more than 256 colours."""
    chance, film = random.Random(line), []
    for _ in range(3):
        film.append(Image.frombytes("P", (20, 20), chance.randbytes(400)))
        film[-1].putpalette(chance.randbytes(768))
    film[0].save("x.gif", save_all=True, append_images=film[1:], duration=100)
    shutil.copy("x.gif", "o.gif")
    assert run(*line.split()).stderr == b""
    assert [shown for shown, _ in frames("o.gif")] == [pixels(frame) for frame in film]
    if "-b" in line:
        assert Path("o.gif").stat().st_size <= Path("x.gif").stat().st_size


@pytest.mark.parametrize(
    ("words", "kept"),
    [("--no-comments", [False, True]), ("--no-names", [True, True]), ("+x", [True, False]),
     ("--no-app-extensions", [True, False]), ("--no-comments --no-extensions", [False, False])],
)  # fmt: skip
@pytest.mark.parametrize("name", ["a.gif", "0.gif"])
def test_only_the_metadata_that_is_named_is_dropped(name, words, kept):
    extensions = b"!\xfe\x07Licence\0" + b"!\xff\x0bICCRGBG1012\x07Profile\0"
    file, before = Path(name).read_bytes(), [shown for shown, _ in frames(name)]
    start = 13 + (6 << (file[10] & 7))
    Path(name).write_bytes(file[:start] + extensions + file[start:])
    printed = subprocess.check_output([tool("gifsicle"), *words.split(), name])
    run("-b", *words.split(), name)
    for result in printed, Path(name).read_bytes():
        assert [text in result for text in (b"Licence", b"Profile")] == kept
    assert [shown for shown, _ in frames(name)] == before


WORDS = {
    "convert": "-delay 5|-set delay 1x3|-dispose none|-set dispose 3|-flatten|-monochrome|-loop 2|"
    "-alpha remove|-resize 50%|-sample 9x9|-filter box|-coalesce|-type palette|-colors 4|--fps 4|"
    "--delay 3|--hold 9|--trim 0.05-|-define png:bit-depth=2|-path .|t0.png|t1.png|t.gif|o.gif",
    "gifsicle": "-d5|--delay 7|-Dnone|-D bg|-b|-l|--multifile|-i|--no-names|--no-comments|--fps 4|"
    "--scale 2|-k4|--hold 9|--trim 0.05-|--crop 3x3|-o o.gif|t0.gif|t1.gif|t.gif|row.gif|--",
}


@pytest.mark.parametrize("name", WORDS)
def test_any_mixture_runs_or_is_refused(name):
    """`run` fails on an internal error."""
    chance, statuses = random.Random(name), set()
    for _ in range(50):
        words = " ".join(chance.choices(WORDS[name].split("|"), k=chance.randint(2, 6))).split()
        first, last = (["t0.png"], ["o.gif"]) if name == "convert" else (["-w"], ["t1.gif"])
        statuses.add(run(*first, *words, *last, status=None).returncode)
    assert {0, 2} <= statuses <= {0, 1, 2}


@pytest.mark.parametrize(
    "line",
    ["a.gif -d7 -o o.gif", "0.png 1.png 2.png -delay 7 -loop 0 o.gif", "a.gif -delay 7 o.gif"],
)
def test_a_delay_after_the_last_name_applies_with_a_warning(line):
    assert b"after the last name" in run(*line.split()).stderr
    assert [delay for _, delay in frames("o.gif")] == [70] * 3
    assert run("-q", *line.split()).stderr == b""


def test_only_a_gif_is_held_exact_on_a_gifsicle_line():
    Path("art").mkdir()
    Image.frombytes("RGB", (20, 20), random.Random(1).randbytes(1200)).save("art/noise.png")
    noise = Path("art/noise.png").read_bytes()
    assert run("-d10", "-", input=noise * 2).stdout.startswith(b"GIF89a")
    run("-O3", "-", "-o", "o.png", input=noise)
    run("-b", "-O3", "art")
    assert Image.open("o.png", formats=["PNG"]).mode == Image.open("art/noise.png").mode == "P"


@pytest.mark.parametrize(
    ("setting", "left"),
    [("exclude-chunk=gAMA,date", {b"pHYs", b"tEXt"}), ("include-chunk=none,tRNS,gAMA", {b"gAMA"}),
     ("exclude-chunks=tEXt,zTXt,pHYs", {b"gAMA"}), ("exclude-chunk=all", set()),
     ("include-chunk=gAMA", {b"gAMA", b"pHYs", b"tEXt"})],
)  # fmt: skip
def test_only_the_chunks_that_are_named_are_left_out(setting, left):
    header, *rest = png_chunks("0.png")
    more = {b"gAMA": (70_000).to_bytes(4), b"pHYs": bytes([0, 0, 9, 0] * 2 + [1]), b"tEXt": b"a\0b"}
    write_png("0.png", [header, *more.items(), *rest])
    run("0.png", "-define", f"png:{setting}", "o.png")
    assert dict(png_chunks("o.png")).keys() & more.keys() == left


@pytest.mark.parametrize(("box", "left", "top"), [("50x40", 0, 0), ("7,3+50x40", 7, 3)])
def test_gifsicles_crop_counts_from_the_corner(box, left, top):
    run("-O2", "--crop", box, "0.gif", "-o", "o.gif")
    assert pixels("o.gif") == pixels(Image.open("0.gif").crop((left, top, left + 50, top + 40)))
    assert b"before the first" in run("-O2", "0.gif", "--crop", box, "-o", "p", status=2).stderr


def test_batch_mode_changes_each_file():
    shutil.copy("a.gif", "b.gif")
    run("-b", "-O2", "-d5", "a.gif", "b.gif")
    assert [delay for name in ("a.gif", "b.gif") for _, delay in frames(name)] == [50] * 6


@pytest.mark.parametrize(
    "line",
    ["0.png -sample 400% o.gif", "0.png -filter point -resize 400% o.gif",
     "0.png -scale 400% o.gif", "--scale 4 --resize-method sample 0.gif -o o.gif"],
)  # fmt: skip
def test_pixel_art_is_enlarged_exactly(line):
    run(*line.split())
    before, (width, height) = pixels("0.png"), SIZE
    places = (y // 4 * width + x // 4 for y in range(4 * height) for x in range(4 * width))
    assert pixels("o.gif") == [before[place] for place in places]


def test_a_glob_without_an_output_loses_no_frame():
    last = Path("2.png").read_bytes()
    assert b"kept as 2.png~" in run("-delay", 10, "0.png", "1.png", "2.png").stderr
    assert Path("2.png~").read_bytes() == last
