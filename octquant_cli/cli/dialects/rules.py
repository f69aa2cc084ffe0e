"""The form of a tool's table of options.

A key lists an option's names, and then a placeholder for each value that it takes: `-k N`. A
value written `[=N]` is optional, and must be attached to the name. A meaning is one of these:

- a template of our options, in which `{}` stands for the value; the empty one asks for nothing;
- a function from the values to such a template, which raises ValueError for a bad value;
- a dict from patterns for the value to meanings, where a value that matches none is refused;
- a `Refusal`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from click import UsageError

from ..line import FILE, Line, Syntax

NUMBER = r"(?:\d{1,9}\.?\d{0,9}|\.\d{1,9})"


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


_HOLD_HINT = (
    "only the last frame can have a delay of its own; use one --delay for all, and --hold for that"
)


def merge_delays(line: Line) -> None:
    """Turn a second delay that stands just before the last input into --hold."""
    if len(line.named("--delay")) < 2 or not line.files:
        return
    delays, delay = [], None
    for argument in line:
        if argument.name == "--delay":
            delay = argument.values[0]
        elif argument.name == FILE:
            delays.append(delay or "0")
    if len(set(delays[:-1])) > 1 or (len(set(delays)) > 1 and line.takes_inputs_singly):
        raise UsageError(_HOLD_HINT)
    line.drop("--delay")
    line.add_default(f"--delay={delays[0]}")
    if delays[-1] != delays[0]:
        line.add_default(f"--hold={delays[-1]}")
