"""The report in GitHub's Markdown, for a pull request or the summary of a CI job."""

import re
from collections.abc import Iterator, Sequence

from ...messages import printable
from ..record import in_units, is_changed, share_saved
from .contents import MEASURES, Contents, Entry

# GitHub refuses a comment of over 65,536 characters. These shares, in bytes, leave 5,000 of 60,000
# for the headings and the table of reasons.
_FACTS, _FAILURES, _WARNINGS, _RESULTS, _LEFT_ALONE = 3_000, 7_000, 7_000, 28_000, 10_000


def markdown(contents: Contents) -> str:
    return "\n\n".join(_blocks(contents)) + "\n"


def _blocks(contents: Contents) -> Iterator[str]:
    yield f"<!-- octquant shrink: {contents.headline} -->"
    yield f"### octquant: {contents.headline}"
    yield contents.summary()
    if contents.about.is_dry and contents.totals.changed:
        yield "To shrink, run the same command without `--check` or `--dry-run`."
    if failures := contents.totals.failures:
        yield "#### Failed"
        yield _within(_FAILURES, [f"- {_code(text)}" for text in failures])
    results = contents.worst_first
    if warnings := [f"{e.record.input}: {text}" for e in results for text in e.warnings]:
        yield "#### Warnings"
        yield _within(_WARNINGS, [f"- {_code(text)}" for text in warnings])
    if results:
        yield "#### Results, the worst first"
        head = "| file | before | after | saved | look | spot |\n|:--|--:|--:|--:|--:|--:|"
        yield _within(_RESULTS, [head, *(_row(entry, contents) for entry in results)])
        yield MEASURES
    if groups := contents.totals.left:
        yield "#### Left alone"
        rows = [f"| {g.reason} | {len(g.records)} | {in_units(g.size)} |" for g in groups]
        yield "\n".join(["| reason | files | size |\n|:--|--:|--:|", *rows])
        lines = [
            f"- {_code(record.input)}: {group.reason}"
            + (f", {_code(record.evidence)}" if record.evidence else "")
            for group in reversed(groups)  # If some must go, the rare reasons say the most.
            for record in group.records
        ]
        yield _folded("The files that were left alone", _within(_LEFT_ALONE, lines))
    facts = [f"- {name}: {_code(text)}" for name, text in contents.facts().items()]
    yield _folded("About this run", _within(_FACTS, facts))


def _row(entry: Entry, contents: Contents) -> str:
    record = entry.record
    name = _code(record.input).replace("|", r"\|")  # A bar ends a cell even inside code.
    if contents.totals.changed and not is_changed(record):
        name += " (shrunk already)"
    look = "" if record.look is None else f"{record.look:.1f}"
    spot = "" if record.spot is None else f"{record.spot:.2f}"
    cells = [name, *map(in_units, entry.sizes), share_saved(*entry.sizes), look, spot]
    return f"| {' | '.join(cells)} |"


def _code(text: str) -> str:
    """A code span, in which nothing is markup, a link or a mention."""
    text = printable(text)
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    space = " " * (text != text.strip("` "))  # Markdown drops one from each end.
    return f"{fence}{space}{text}{space}{fence}"


def _folded(title: str, body: str) -> str:
    return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"


def _within(room: int, lines: Sequence[str]) -> str:
    """As many of the lines as fit in that many bytes, and a count of the rest."""
    for count, line in enumerate(lines):
        room -= len(line.encode()) + 1
        if room < 0:
            return "\n".join([*lines[:count], "", f"And {len(lines) - count} more."])
    return "\n".join(lines)
