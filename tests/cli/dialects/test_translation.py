"""What the words of a foreign line are rewritten to, or why they are refused."""

import re
from pathlib import Path

import pytest

from octquant_cli.cli.command import command
from octquant_cli.cli.dialects.rules import Refusal
from octquant_cli.cli.dialects.translation import RULES

from ...support import listing, refusal, run

KNOWN = {name for option in command.params for name in option.opts}


def parsed(line):
    found = command.make_context("octquant", line.split()).params
    found.pop("foreign_edit")  # test_real_lines.py looks at what the edits do.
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
        ("-filter Point -thumbnail 9x9>", "--resize 9x9> --strip --filter nearest"),
        ("-scale 50% -filter point", "--resize 50% --filter box"),
        ("-monochrome -colors 2 +dither", "--colorspace gray --palette bw --dither none"),
        ("-dither Riemersma", "--dither floyd-steinberg"), ("-posterize 8", "--bits 3"),
        ("-fuzz 5%", ""), ("-fuzz 0 -layers Optimize a b", "a -o b"),
        ("-dither None -fuzz 5% -colorspace sRGB -layers Optimize a b", "--look 90 a -o b"),
        ("-path d -format gif -loop 1 a b", "--out-dir d --format gif --loop 1 a b"),
        ("-bO3 -w --careful --no-comments a", "--in-place -q --strip a"),
        ("-k16 --dither -j a.gif -o b",
         "-c 16 --dither floyd-steinberg a.gif -o b --format gif"),
        ("-O --dither=o8 --threads=2 a -o b", "--dither ordered -j 2 a -o b --format gif"),
        ("-O2 -f --loop=3 --resize 9x9 a -o b",
         "--force --loop 3 --resize 9x9 a -o b --format gif"),
        ("--scale 2 --resize-method sample a",
         "--resize 200.000000% --filter nearest a -o - --format gif"),
        ("--lossy a.gif", "--lossy a.gif -o - --format gif"),
        ("-O3", "- -o - --format gif"), ("-b -O3 -", "- -o - --format gif"),
        ("-b -i --dither --lossy=0 a.gif", "--in-place --dither floyd-steinberg --lossy=0 a.gif"),
        ("-b --scale 2 a.gif", "--in-place --resize 200.000000% --filter box a.gif"),
        ("-b --dither --no-dither -k2 a.gif", "--in-place -c2 a.gif"),
        ("-b --background white a.gif", "--in-place --background white a.gif"),
        ("-resize 9 -filter point", "--resize 9"), ("-quantize gray", ""),
        ("-depth 2", "--bits 2222"), ("-define png:bit-depth=4", "-c 16"),
        ("-strip -define png:exclude-chunk=tEXt a my%20doc.png", "--strip a my%20doc.png"),
        ("--fast -W 9 b10 b2 -o c",
         "-p --fps 20 --effort low --resize 9x> b2 b10 -o c --format gif"),
        ("--no-sort -r 5 b10 b2 -o c", "-p --fps 5 b10 b2 -o c --format gif"),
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
     ("-resize 0 -scale 400%", "-resize: '0'"), ("-delay x", "-delay: 'x'"),
     ("-k", "needs a value"),
     ("--careful=1", "no value"), ("-O3 out.gif", "put -o before out.gif"),
     ("-d9 a -d x b -o o.gif", "-d: 'x'"), ("-b -d50 photo.png", "once for each -d"),
     ("-b -Dbg photo.png", "once for each"), ("-D 9", "-D 9 is"), ("-l 3 -o o.gif", "=3"),
     ("-coalesce f_%02d.png", "without %"), ("-strip f%d.png", "without %"),
     ("null:", "--dry-run"), ("-strip histogram:h.png", "only paletted"),
     ("#0", "--trim"), ("-O3 #0-9", "--trim"), ("-O3 #-1 -o o.gif", "--trim"),
     ("photo.png[0] -loop 0 o.gif", "--trim"), ("-format gif b.png", "-path DIR"),
     ("-grayscale Rec709Luminance", "--colorspace"), ("-define png:bit-depth=16", "paletted"),
     ("-filter Hann -resize 9", "-filter Hann is"),
     ("--foreign-edit=merge o.png", "No such option"), ("--eight", "^(?!.*eight-bits).*--bits")],
)  # fmt: skip
def test_what_cannot_be_done_is_refused(photo, words, said):
    assert re.search(said, refusal(photo, *words.split(), status=2))
    assert listing() == [photo]


def test_all_refused_words_are_named_in_one_line():
    words = "a -trim -strip -rotate -90 -threshold 9 -blur 1 +repage -trim b"
    assert refusal(*words.split(), status=2) == (
        "octquant: -trim, -rotate and -blur are options of ImageMagick; octquant has nothing like "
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
