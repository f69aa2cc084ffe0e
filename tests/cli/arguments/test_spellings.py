import pytest

from octquant_cli.cli.arguments.command import command
from octquant_cli.cli.arguments.spellings import respelled


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-v -c 9 a +dither", "--verbose --colors 9 a --dither=none"),
        ("-o -c -q", "--output -c --quiet"),
        ("-vo +dither -c9 -j", "-vo +dither -c9 --jobs"),
        ("--palette -- -n -- -n +dither", "--palette -- --no-clobber -- -n +dither"),
    ],
)
def test_options_are_written_out_and_values_are_not(typed, meant):
    assert list(respelled(typed.split(), command.params)) == meant.split()
