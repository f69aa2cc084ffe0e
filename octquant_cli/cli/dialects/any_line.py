"""From the words of a command line to our own options, whichever tool it was written for."""

from collections.abc import Sequence

import click

from ..line import Line
from .scanning import OPTIONAL_VALUE, Scanner

_SHARED = {"--lossy", "--delay", "-dither"}  # A line with these may be another tool's throughout.


def read_line(words: Sequence[str], options: Sequence[click.Option]) -> tuple[Line, Line]:
    """The line as it was typed, and in our own options."""
    names = {word.partition("=")[0] for word in words if word[:1] in ("-", "+")} - {"-", "--"}
    if names <= {name for option in options for name in option.opts} - _SHARED:
        line = Line(typed := Scanner(options, {}).scan(words))
    else:
        from .translation import RULES, translated  # Our own lines are spared the tools' tables.

        line = translated(typed := Scanner(options, RULES).scan(words))
    for argument in line:
        if argument.name in OPTIONAL_VALUE:  # Without the sign, Click would take the next word.
            line.rewrite(argument, f"{argument.name}={argument.values[0]}")
    return typed, line
