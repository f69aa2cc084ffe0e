import re
from pathlib import Path

import pytest

from octquant_cli.cli.arguments.command import command
from octquant_cli.cli.arguments.foreign.rules import Refusal
from octquant_cli.cli.arguments.foreign.translation import RULES

from ....support import listing, run
from ...in_process import refusal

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
