import io
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image, ImageSequence

from octquant_cli.cli.command import command
from octquant_cli.cli.dialects.rules import Refusal
from octquant_cli.cli.dialects.translation import RULES

from ...support import frames, listing, pixels, run, tool
from .. import in_process
from ..in_process import refusal

KNOWN = {name for option in command.params for name in option.opts}


def parsed(line):
    found = command.make_context("octquant", line.split()).params
    return {k: v for k, v in found.items() if v is not None and v is not False and v != ()}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("a +dither", {"words": ("a",), "dither": "none"}),
        ("-o -O3 +1", {"output": "-O3", "words": ("+1",)}),
        ("-vfo +dither -c9", {"verbose": True, "force": True, "output": "+dither", "colors": 9}),
        ("-oout -s1 -Q9", {"output": "out", "speed": 1, "quality": (0, 9)}),
        ("--palette -- -- -O3 +dither", {"palette": "--", "words": ("-O3", "+dither")}),
        ("--lossy 80", {"lossy": 20, "words": ("80",)}),
        ("--floyd 0.5", {"floyd": True, "words": ("0.5",)}),
        ("--floyd=0.5 --ext -fs8.png", {"floyd": 0.5, "ext": "-fs8.png"}),
        ("-map {0}={a}", {"palette": "{0}={a}"}),
    ],
)
def test_options_are_read_as_meant_and_values_are_left_alone(typed, meant):
    assert parsed(typed) == meant


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("-define png:compression-level=9 -depth 8 -type Palette -auto-orient +repage", ""),
        ("-quality 95 -strip -interlace None -compress Zip -limit memory 1G", "--strip"),
        ("-quiet -define png:exclude-chunks=all", "-q --strip"),
        ("-flatten", "--background white"), ("-background red", ""),
        ("-background red -alpha remove -alpha off", "--background red"),
        ("-flatten -background red", "--background white"), ("-background none -flatten", ""),
        ("-thumbnail 9x9> -filter Point", "--resize 9x9> --strip --filter nearest"),
        ("-scale 50% -filter point", "--resize 50% --filter box"),
        ("-monochrome -colors 2 +dither", "--colorspace gray --palette bw --dither none"),
        ("-dither Riemersma", "--dither floyd-steinberg"), ("-posterize 8", "--bits 3"),
        ("-fuzz 5%", ""), ("-fuzz 0 -layers Optimize a b", "a -o b"),
        ("-dither None -fuzz 5% -colorspace sRGB -layers Optimize a b", "--look 90 a -o b"),
        ("-path d -format gif -loop 1 a b", "--out-dir d --format gif --loop 1 a b"),
        ("-bO3 -w --careful --no-comments a", "--in-place -q --strip a"),
        ("-k16 --dither -j a.gif -o b", "-c 16 --dither floyd-steinberg a.gif -o b"),
        ("-O --dither=o8 --threads=2 a -o b", "--dither ordered -j 2 a -o b"),
        ("-O2 -f --loop=3 --resize 9x9 a -o b", "--force --loop 3 --resize 9x9 a -o b"),
        ("--scale 2 --resize-method sample a", "--resize 200.000000% --filter nearest a -o -"),
        ("--lossy a.gif", "--lossy a.gif -o -"), ("-O3", "- -o -"), ("-b -O3 -", "- -o -"),
        ("--fast -W 9 b10 b2 -o c", "-p --fps 20 --effort low --resize 9x> b2 b10 -o c"),
        ("--no-sort -r 5 b10 b2 -o c", "-p --fps 5 b10 b2 -o c"),
    ],
)  # fmt: skip
def test_their_words_mean_ours(theirs, ours):
    assert parsed(theirs) == parsed(ours)


def meanings(meaning):
    return meaning.values() if isinstance(meaning, dict) else [meaning]


def test_the_tables_name_only_real_options():
    found = [meaning for rule in RULES.values() for meaning in meanings(rule.meaning)]
    texts = [m.advice if isinstance(m, Refusal) else m for m in found if not callable(m)]
    assert set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", " ".join(texts))) <= KNOWN
    assert not RULES.keys() & KNOWN


@pytest.mark.parametrize(
    ("words", "said"),
    [("--map p", "--palette"), ("-opaque red", "nothing"), ("-font", "option.* '?-font"),
     ("-json", "mean '?--json"), ("-output", "mean '?--output"), ("-depth 16", "-depth 16 is"),
     ("-alpha off", "--background"), ("-layers merge", "-layers merge is"),
     ("-define png:color-type=6", "paletted"), ("-geometry +5+5", "nothing"),
     ("-scale 25% -scale 400%", "only once"), ("-delay x", "-delay: 'x'"), ("-k", "needs a value"),
     ("--careful=1", "no value"), ("-O3 out.gif", "put -o before out.gif"),
     ("-delay 1 a -delay 2 b c d.gif", "--hold")],
)  # fmt: skip
def test_what_cannot_be_done_is_refused(photo, words, said):
    assert re.search(said, refusal(photo, *words.split(), status=2))
    assert listing() == [photo]


def test_all_refused_words_are_named_in_one_line():
    words = "a -trim -strip -rotate -90 -threshold 9 -crop 1x1+0+0 +repage -trim b"
    assert refusal(*words.split(), status=2) == (
        "octquant: -trim, -rotate and -crop are options of ImageMagick; octquant has nothing like "
        "them. -threshold is an option of ImageMagick; use --palette bw, or --alpha-threshold for "
        "a GIF's alpha"
    )


def test_a_file_may_have_the_name_of_an_option_with_a_plus():
    Path("+repage").touch()
    assert parsed("+repage") == {"words": ("+repage",)}


def test_help_names_other_tools_words_only_after_the_main_list():
    main, others = run("-h").stdout.decode().split("These work too")
    for word in ("--force", "--ext", "--speed", "--nofs", "--floyd", "--posterize", " -remap"):
        assert (word in main, word in others) == (False, True)
    named = re.findall(r"(?<!\S)-[\w-]*[a-zA-Z]", others.partition("Examples")[0])
    assert set(named) <= KNOWN | RULES.keys()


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
