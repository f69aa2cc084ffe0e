"""Rewrite the options of other tools as ours, or refuse them, all in one message."""

import click

from ...messages import printable
from ..line import Argument, Line
from . import gifsicle, gifski, imagemagick
from .rules import Refusal, Tool, resolved, rules_of

# Most of pngquant's options are ours too. These are the rest.
_PNGQUANT = Tool(
    "pngquant",
    table={
        "--map FILE": Refusal("use --palette"),
        "-fs -floyd": Refusal("use --dither floyd-steinberg"),
        "--ordered": Refusal("use --nofs, which it stands for, or --dither ordered for a pattern"),
        "--no-force -noforce": Refusal("use --no-clobber"),
        "--iebug -iebug --transbug -transbug": Refusal(),
    },
)
TOOLS = (_PNGQUANT, imagemagick.TOOL, gifsicle.TOOL, gifski.TOOL)
RULES = {name: rule for tool in TOOLS for name, rule in rules_of(tool).items()}
SYNTAX = {name: rule.syntax for name, rule in RULES.items()}


def translated(typed: Line) -> Line:
    """The line in our own options. A tool's conventions apply only if the line is that tool's."""
    line, foreign = Line(typed), [argument for argument in typed if argument.name in RULES]
    for argument in foreign:
        _check_values(argument)
    speaking = {RULES[argument.name].tool.name for argument in foreign}
    for tool in TOOLS:
        is_its_line = tool.name in speaking or (tool.is_implied_by and tool.is_implied_by(typed))
        if is_its_line and tool.apply_conventions:
            tool.apply_conventions(line)
    refused = {}
    for argument in [argument for argument in line if argument.name in RULES]:
        meaning = _meaning(argument)
        if isinstance(meaning, Refusal):
            refused[argument] = meaning
        else:
            line.rewrite(argument, *meaning)
    if refused:
        raise click.UsageError(printable(_complaint(refused)))
    return line


def _check_values(argument: Argument) -> None:
    rule, count = RULES[argument.name], len(argument.values)
    if isinstance(rule.meaning, Refusal):
        return
    if count < rule.syntax.value_count:
        raise click.UsageError(f"{argument.name} needs a value")
    if count > rule.syntax.value_count + rule.syntax.has_optional_value:
        raise click.UsageError(f"{argument.name} takes no value")
    _meaning(argument)


def _meaning(argument: Argument) -> list[str] | Refusal:
    try:
        return resolved(RULES[argument.name].meaning, argument.values)
    except ValueError as problem:
        raise click.UsageError(f"{argument.name}: {problem}") from None


def _complaint(refused: dict[Argument, Refusal]) -> str:
    """Options that get the same advice are named together."""
    groups: dict[tuple[str, str], dict[str, None]] = {}
    for argument, (advice,) in refused.items():
        rule = RULES[argument.name]
        is_value_at_fault = not isinstance(rule.meaning, Refusal)
        shown = " ".join(argument.words) if is_value_at_fault else argument.name
        groups.setdefault((rule.tool.name, advice), {})[shown] = None
    sentences = []
    for (tool, advice), (*others, last) in groups.items():
        subject = (
            f"{', '.join(others)} and {last} are options" if others else f"{last} is an option"
        )
        nothing = f"octquant has nothing like {'them' if others else 'it'}"
        sentences.append(f"{subject} of {tool}; {advice or nothing}")
    return ". ".join(sentences)
