"""Other tools' lines give what those tools give. Where one is installed, it confirms the table."""

import io
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image, ImageSequence

from ....support import frames, pixels, run, tool
from ... import in_process

SIZE = 101, 67
ONCE, FOREVER = None, 0  # As Pillow reports a GIF's loop extension.
# The line, and the size, the delays and the loop count of o.gif. a.gif has a loop count of 3.
LINES = {
    "convert": [
        ("-layers optimize -loop 0 -delay 40 0.png 1.png 2.png o.gif", SIZE, [400] * 3, FOREVER),
        ("-loop 1 -delay 1x20 -dispose Background 0.png 1.png o.gif", SIZE, [50] * 2, ONCE),
        ("-loop 3 0.png 1.png o.gif", SIZE, [0, 0], 2),
        ("-delay 10 0.png 1.png -delay 90 2.png o.gif", SIZE, [100, 100, 900], FOREVER),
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
        ("--loopcount=forever -k 8 a.gif -o o.gif", SIZE, [100] * 3, FOREVER),
        ("--no-loopcount --scale .33x2 a.gif -o o.gif", (33, 134), [100] * 3, ONCE),
        ("-l --resize-fit 500x_ a.gif -o o.gif", SIZE, [100] * 3, FOREVER),
        ("--resize-touch 500x500 -U a.gif -o o.gif", (500, 332), [100] * 3, 3),
        ("--resize-fit-height 20 a.gif -o o.gif", (30, 20), [100] * 3, 3),
        ("-O2 --resize 50x_ a.gif -o o.gif", (50, 33), [100] * 3, 3),
    ],
    "gifski": [
        ("--fps 4 --width 1400 --output o.gif 0.png 1.png", SIZE, [250] * 2, FOREVER),
        ("--repeat -1 -W 50 -o o.gif 0.png 1.png", (50, 33), [50] * 2, ONCE),
        ("--repeat 3 -W 500 -H 20 --quality 80 -o o.gif 0.png 1.png", (101, 20), [50] * 2, 3),
    ],
}
CASES = [(name, line, tuple(result)) for name, rows in LINES.items() for line, *result in rows]


@pytest.fixture(autouse=True)
def pictures(in_scratch_folder):
    film = [Image.new("RGB", SIZE, (100 * number, 20, 200)) for number in range(3)]
    for number, frame in enumerate(film):
        frame.paste((255, 255, 0), (9 * number, 3, 9 * number + 20, 30))
        frame.save(f"{number}.png"), frame.save(f"{number}.gif")
    film[0].save("a.gif", save_all=True, append_images=film[1:], duration=100, loop=3)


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
    program = "convert-im6" if name == "convert" and shutil.which("convert-im6") else tool(name)

    def start(words, data):
        return subprocess.run([program, *words], input=data, capture_output=True, check=True)

    assert outcome(start, line) == expected


def test_batch_mode_changes_each_file():
    shutil.copy("a.gif", "b.gif")
    in_process.run("-b", "-O2", "-d5", "a.gif", "b.gif")
    assert [delay for name in ("a.gif", "b.gif") for _, delay in frames(name)] == [50] * 6


@pytest.mark.parametrize(
    "line",
    ["0.png -sample 400% o.gif", "0.png -filter point -resize 400% o.gif",
     "0.png -scale 400% o.gif", "--scale 4 --resize-method sample 0.gif -o o.gif"],
)  # fmt: skip
def test_pixel_art_is_enlarged_exactly(line):
    in_process.run(*line.split())
    before, (width, height) = pixels("0.png"), SIZE
    places = (y // 4 * width + x // 4 for y in range(4 * height) for x in range(4 * width))
    assert pixels("o.gif") == [before[place] for place in places]


def test_a_glob_without_an_output_loses_no_frame():
    last = Path("2.png").read_bytes()
    assert "kept as 2.png~" in in_process.run("-delay", 10, "0.png", "1.png", "2.png")[1]
    assert Path("2.png~").read_bytes() == last
