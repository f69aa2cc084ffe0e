"""The command: its options, which become a request for `repository/`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import click
from click import UsageError

from ...errors import OctquantError
from ...messages import cause_of, printable, shrink_command
from ...picture import Warn
from ...pipeline import amounts
from ...repository import config
from ...repository.cache import KEPT_DAYS
from ...repository.config import CHOICE_KEYS, Choices, Key
from ...repository.plan import Plan, Request
from ...repository.run import jobs_of, run
from ...repository.undo import undo
from ...windows import expanded
from ...write.output import STANDARD_STREAM
from ..console import Bar, warn
from ..values import PATH
from .summary import Summary

_CONTRADICTIONS = (
    ("verbose", "quiet"),
    ("undo", "check report redo since no_backup include " + " ".join(Choices._fields)),
)
_COUNT = amounts.whole_number(1)


def _option(names: str, metavar: str, text: str, **settings: Any) -> click.Option:
    """Without a metavar it is a flag."""
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
    return click.Option(names.split(), help=text, **kind, **settings)


def _choice(name: str, key: Key) -> click.Option:
    if not key.metavar:
        return _option(f"--{name}/--no-{name}", "", key.help, default=None)

    def checked(text: str) -> object:
        """The value as the settings would have it."""
        parsed = key.parse(text)
        return text if str in key.types else parsed

    names = "-c --colors --colours" if name == "colors" else f"--{name}"
    return _option(names, key.metavar, key.help, type=checked)


_OPTIONS: list[click.Parameter] = [
    click.Argument(
        ["paths"],
        nargs=-1,
        type=PATH,
        metavar="[PATH...]",
        callback=lambda _context, _argument, words: expanded(*words),
    ),
    _option("--check", "", "Change nothing, and exit with 4 if a file would shrink."),
    _option("--dry-run", "", "Change nothing, and say what would be done."),
    _option("--report", "FILE", "Write a page (.html) or a summary (.md).", type=PATH),
    _option("--since", "REV", "Take only the pictures changed since this branch left REV."),
    _option("--undo", "", f"Restore originals: from git, or those of the last {KEPT_DAYS} days."),
    _option("--redo", "", "Shrink finished files again, from their originals."),
    _option("--exclude", "PATTERN", "Leave these alone; written as in .gitignore.", multiple=True),
    _option("--include", "PATTERN", "Shrink these, though programs may read them.", multiple=True),
    *map(_choice, CHOICE_KEYS, CHOICE_KEYS.values()),
    _option("--no-backup", "", "Keep no originals, as suits CI."),
    _option("--cache-dir", "DIR", "Keep originals and results there.", type=PATH),
    _option("--max-pixels", "N", "Refuse a larger frame.", type=_COUNT),
    _option("-j --jobs", "N", "Use N cores (default: all that memory allows).", type=_COUNT),
    _option("-v --verbose", "", "Name the files that are left alone, and say why."),
    _option("-q --quiet", "", "Print only errors, and what --check finds."),
    _option("--json", "", "Print one line of JSON for each file."),
]
_EPILOG = """\b
Settings go under [tool.octquant] in pyproject.toml, or in .octquant.toml:
  exclude = ["old/"]
  overrides = [{ paths = ["brand/"], look = 92 }]
The manual is octquant-shrink(1)."""


@click.command(
    params=_OPTIONS, epilog=_EPILOG, context_settings={"help_option_names": ["-h", "--help"]}
)
def command(**options: Any) -> int:
    """Shrink the PNG and GIF files under each PATH, or the current folder, in place.

    Each result is measured to look right. Files that git ignores, and pictures that programs
    read, such as test snapshots and a game's textures, are left alone.
    """
    given = {name: value for name, value in options.items() if value not in (None, (), [])}
    _check({name: value for name, value in given.items() if value is not False})
    warn_of = partial(warn, quiet=options["quiet"])
    summary = Summary(given, partial(_line, given))
    with ExitStack() as cleanup:
        try:
            request = _request(given, warn_of)
            if options["undo"]:
                for record in undo(request, warn_of, cleanup):
                    summary.add(record)
                return summary.finish()
            plan = Plan(request, warn_of, cleanup)
        except OctquantError as problem:
            raise UsageError(printable(str(problem))) from None
        _shrink(plan, summary, given)
        return summary.finish(plan)


def _check(given: Mapping[str, Any]) -> None:
    for first, others in _CONTRADICTIONS:
        for second in others.split():
            if first in given and second in given:
                raise UsageError(f"--{first} and --{_dashed(second)} contradict each other")
    if STANDARD_STREAM in given.get("paths", ()):
        raise UsageError("shrink needs named files, not standard input")
    if "report" in given:
        from ...repository import report

        try:
            report.check(given["report"])
        except OctquantError as problem:
            raise UsageError(printable(f"--report {given['report']}: {problem}")) from None


def _request(given: Mapping[str, Any], warn_of: Warn) -> Request:
    keys = {name: given.get(name) for name in Choices._fields}
    for name in "exclude", "include":  # On Windows, a path is typed with backslashes.
        keys[name] = [pattern.replace(os.sep, "/") for pattern in given.get(name, ())]
    fields = {"paths": (), **given, "dry_run": given["dry_run"] or given["check"]}
    fields = {name: value for name, value in fields.items() if name in Request._fields}
    return Request(config=config.of_run(keys, warn_of), may_fork=True, **fields)


def _shrink(plan: Plan, summary: Summary, given: Mapping[str, Any]) -> None:
    path, page = given.get("report"), None
    if path:
        from ...repository import report, review

        page = report.Report(path, review.about(plan))
    bar = Bar(len(plan.steps), len(jobs_of(plan)), 1, enabled=not given["quiet"])
    with closing(bar), closing(run(plan)) as files:
        for done in files:
            summary.add(done.record, done.entry)
            if page:
                page.add(review.entry(plan, done))
            bar.file_done()
    # A pattern may be a precaution, so a clean run stays quiet.
    warnings = list(plan.unmatched_patterns() if summary.totals.changed else ())
    try:
        warnings += filter(None, [page.write()] if page else [])
    except (OSError, OctquantError) as problem:
        summary.fail(f"{path}: {cause_of(problem)}")
    for warning in warnings:
        warn(warning, quiet=given["quiet"])


def _line(given: Mapping[str, Any], action: str, paths: Sequence[str] | None = None) -> str:
    """A command to suggest, with those options of this one that decide what it does."""
    names = [*Choices._fields, "exclude", "include", "redo", "since", "max_pixels"]
    words = [action] if action else []
    for name in ["cache_dir", *(names if action != "--undo" else ())]:
        value = given.get(name)
        if value is True or (value is False and name in Choices._fields):
            words.append(f"--{'no-' * (not value)}{_dashed(name)}")
        elif value:
            for each in value if isinstance(value, tuple) else [value]:
                words += [f"--{_dashed(name)}", str(each)]
    return shrink_command(words, given.get("paths", ()) if paths is None else paths)


def _dashed(field: str) -> str:
    return field.replace("_", "-")
