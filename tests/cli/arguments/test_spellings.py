import re
from pathlib import Path

import click
import pytest

from octquant_cli.cli.arguments.command import command
from octquant_cli.cli.arguments.spellings import SPELLINGS

from ...support import listing, run
from ..in_process import refusal

KNOWN = {name for option in command.params for name in option.opts}


def parsed(line):
    found = command.make_context("octquant", line.split()).params
    return {name: value for name, value in found.items() if value}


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
    ],
)
def test_options_are_read_as_meant_and_values_are_left_alone(typed, meant):
    assert parsed(typed) == meant


@pytest.mark.parametrize("tool", SPELLINGS)
def test_each_word_is_taken_or_gets_advice_that_names_real_options(tool):
    for words, meaning in SPELLINGS[tool].items():
        assert set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", meaning)) <= KNOWN, meaning
        for word in words.split() if meaning[0] != "-" else ():
            with pytest.raises(
                click.UsageError, match=re.escape(f"{word} is an option of {tool}; ")
            ):
                parsed(f"a {word} 1 b")


@pytest.mark.parametrize(
    ("word", "said"),
    [("-O3", "-O3 .*gifsicle"), ("--map", "--palette"),
     ("-opaque", "nothing"), ("-font", "option.* '?-font"), ("-json", "mean '?--json"),
     ("-output", "mean '?--output"), ("+repage", "leave it out")],
)  # fmt: skip
def test_a_foreign_word_is_not_read_as_letters(photo, word, said):
    assert re.search(said, refusal(photo, word, status=2))
    assert listing() == [photo]


def test_a_file_may_have_the_name_of_an_option_with_a_plus():
    Path("+repage").touch()
    assert parsed("+repage") == {"words": ("+repage",)}


def test_help_names_other_tools_words_only_after_the_main_list():
    main, others = run("-h").stdout.decode().split("These work too")
    for word in ("--force", "--ext", "--speed", "--nofs", "--floyd", "--posterize", " -remap"):
        assert (word in main, word in others) == (False, True)
