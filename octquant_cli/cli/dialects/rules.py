"""The form of a tool's table of options, and the settings that tools apply to the names after them.

A key lists an option's names, and then a placeholder for each value that it takes: `-k N`. A
value written `[=N]` is optional, and must be attached to the name. A meaning is one of these:

- a template of our options, in which `{}` stands for the value; the empty one asks for nothing;
- a function from the values to such a template, which raises ValueError for a bad value;
- a dict from patterns for the value to meanings, where a value that matches none is refused;
- a `Refusal`.
"""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from click import UsageError

from ...messages import shell_quoted
from ..console import warn
from ..file_header import is_still
from ..line import FILE, Line, Syntax
from ..values import hundredths
from .edits import edit, own_timing

NUMBER = r"(?:\d{1,9}\.?\d{0,9}|\.\d{1,9})"
# The ways to dispose of a frame, as ImageMagick and gifsicle spell them.
DISPOSALS = {
    "[01]|none|asis|undefined": "none",
    "2|bg|background": "background",
    "3|previous": "previous",
}


class Refusal(NamedTuple):
    advice: str = ""  # What to use instead, if we have anything like it.


Meaning: TypeAlias = "str | Callable[..., str] | Mapping[str, Meaning] | Refusal"


class Tool(NamedTuple):
    name: str
    table: Mapping[str, Meaning]
    # It changes the line wherever the tool's options depend on each other or on the files.
    apply_conventions: Callable[[Line], None] | None = None
    # Whether a line is the tool's although all of its options are also ours.
    is_implied_by: Callable[[Line], bool] | None = None


class Rule(NamedTuple):
    tool: Tool
    syntax: Syntax
    meaning: Meaning


def rules_of(tool: Tool) -> dict[str, Rule]:
    rules: dict[str, Rule] = {}
    for key, meaning in tool.table.items():
        names = [word for word in key.split() if word[0] in "-+"]
        count = sum(word[0].isupper() for word in key.split())
        rules |= dict.fromkeys(names, Rule(tool, Syntax(count, "[=" in key), meaning))
    return rules


def resolved(meaning: Meaning, values: Sequence[str]) -> list[str] | Refusal:
    """Our options for one of theirs. A value is put in last, so that it stays one word."""
    if isinstance(meaning, Refusal):
        return meaning
    if isinstance(meaning, str):
        return [word.format(*values[-1:]) for word in meaning.split()]
    if isinstance(meaning, Mapping):
        text = " ".join(values)
        matching = (m for pattern, m in meaning.items() if re.fullmatch(pattern, text, re.I | re.S))
        return resolved(next(matching, Refusal()), values)
    return resolved(meaning(*values), values)


def in_effect(line: Line, names: str) -> list[str | None]:
    """For each input, the value of the last of those options before it."""
    found: list[str | None] = []
    value = None
    for argument in line:
        if argument.name == FILE:
            found.append(value)
        elif argument.name in names.split() and argument.values:
            value = argument.values[0]
    return found


def stored_timing(path: str) -> tuple[int, int | None]:
    """A pipe is left unread."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as stream:
            return own_timing(stream)
    return 0, None


def give_delays(line: Line, tool: str, name: str, delays: Sequence[str | None]) -> None:
    """Replace the tool's option, and --delay, by these. None leaves an input its own delay."""
    files, joins = line.files, len(line.files) > 1 and not line.takes_inputs_singly
    if not any(delays):
        if (late := line.named(name)) and files and (joins or not all(map(is_still, files))):
            option, first = (" ".join(map(shell_quoted, w)) for w in (late[-1].words, files[:1]))
            warn(
                f"{option} is applied to all frames, although {tool} ignores a delay after the "
                f"last name; put it before {first}",
                quiet=bool(line.named("-q --quiet -quiet -w --no-warnings")),
            )
            delays = [late[-1].values[0]] * len(files)
        elif not joins or line.named("--delay --fps"):
            return
    line.drop(f"{name} --delay")
    if joins:
        pairs = zip(delays, files, strict=True)
        delays = [delay or str(stored_timing(file)[0]) for delay, file in pairs]
    try:
        *times, last = (delay and hundredths(delay) for delay in delays)
    except ValueError as problem:
        raise UsageError(f"{name}: {problem}") from None
    line.add_default(f"--delay={delays[0]}")
    if len({*times, last}) == 1:
        return
    if not joins:
        raise UsageError(f"the inputs get different delays; run once for each {name}")
    if len(set(times)) == 1:
        line.add_default(f"--hold={delays[-1]}")
    elif any(map(os.path.isdir, files)):
        raise UsageError("the stills in a folder cannot have a delay of their own; name them")
    elif line.named("--trim"):
        raise UsageError("--trim cannot cut stills of different delays; join them first")
    else:
        line.add_default(edit("delays", *map(str, delays)))


def give_disposals(line: Line, spellings: Sequence[str | None]) -> None:
    """Unless a way to dispose of frames is named, each frame is shown by itself."""
    if not any(spellings):
        return
    found = (resolved(DISPOSALS, [spelling or "none"]) for spelling in spellings)
    methods = [words[0] for words in found if not isinstance(words, Refusal)]
    if len(set(methods)) > 1 and line.takes_inputs_singly:
        raise UsageError("the inputs get different ways of disposal; run once for each")
    if "none" in methods:
        line.add_last(edit("dispose", *methods))
