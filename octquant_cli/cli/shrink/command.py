"""The command: its options, and its two jobs, which are to shrink and to undo."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import click
from click import UsageError

from ...errors import OctquantError
from ...messages import cause_of, printable
from ...pipeline import amounts
from ...pipeline.settings import ConversionResult, Settings, names_a_nine_patch
from ...read.limits import DEFAULT_MAX_PIXELS
from ...write import output
from .. import job, save
from ..batch import Batch
from ..console import warn
from ..options import Plan, Request, make_plan
from ..report import Outcome
from ..tasks import Task
from ..values import PATH
from . import config, left_alone
from .cache import KEPT_DAYS, Cache, hash_of
from .config import Choices, Config, Configs
from .files import File, Finder
from .patterns import Patterns
from .summary import Summary, command_line

_CONTRADICTIONS = (
    ("verbose", "quiet"),
    ("undo", "check report no_backup include " + " ".join(Choices._fields)),
)
_COUNT = amounts.whole_number(1)
_KEPT = (left_alone.FINISHED, left_alone.NO_GAIN, left_alone.TOO_POOR, left_alone.NOT_EXACT)
_WORTH_A_NOTE = {*_KEPT, *left_alone.INCLUDABLE}
_MOST_BYTES_UNCHECKED = 1 << 28  # A longer file is left to the reader, which has limits.


class _Line(NamedTuple):
    """The command line, apart from the options that are `Choices`."""

    paths: Sequence[str]
    check: bool
    dry_run: bool
    undo: bool
    report: str | None
    exclude: Sequence[str]
    include: Sequence[str]
    no_backup: bool
    max_pixels: int
    jobs: int | None
    verbose: bool
    quiet: bool
    json: bool


def _option(names: str, metavar: str, text: str, **settings: Any) -> click.Option:
    """Without a metavar it is a flag."""
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
    return click.Option(names.split(), help=text, **kind, **settings)


_OPTIONS: list[click.Parameter] = [
    click.Argument(["paths"], nargs=-1, type=PATH, metavar="[PATH...]"),
    _option("--check", "", "Change nothing, and exit with 4 if a file would shrink."),
    _option("--dry-run", "", "Change nothing, and say what would be done."),
    _option("--report", "FILE.html", "Write a page that shows before and after.", type=PATH),
    _option("--undo", "", f"Restore the originals, which are kept for {KEPT_DAYS} days."),
    _option("--exclude", "PATTERN", "Leave these alone; written as in .gitignore.", multiple=True),
    _option("--include", "PATTERN", "Shrink these, though programs may read them.", multiple=True),
    _option("--look", "[MIN-]TARGET", "The look to reach, out of 100 (default 70-85)."),
    _option("--min-saving", "AMOUNT", "The least that is worth a change (default 5%)."),
    _option("--lossless/--no-lossless", "", "Keep every pixel exact.", default=None),
    _option("--strip/--no-strip", "", "Drop metadata.", default=None),
    _option("-c --colors --colours", "N", "Use at most N colours (default 256)."),
    _option("--effort", "EFFORT", "Spend low, normal (default) or high effort."),
    _option("--no-backup", "", "Keep no originals, as suits CI."),
    _option("--max-pixels", "N", "Refuse a larger frame.", type=_COUNT, default=DEFAULT_MAX_PIXELS),
    _option("-j --jobs", "N", "Use N cores (default: all).", type=_COUNT),
    _option("-v --verbose", "", "Name the files that are left alone."),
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
    read, such as test snapshots and normal maps, are left alone.
    """
    line = _Line(**{field: options[field] for field in _Line._fields})
    _check(line, [name for name, value in options.items() if value not in (None, False, ())])
    if line.undo:
        return _undo(line)
    return _Run(line, config.chosen(options), _mending_command(options)).run()


def _check(line: _Line, given: Sequence[str]) -> None:
    for first, others in _CONTRADICTIONS:
        for second in others.split():
            if first in given and second in given:
                raise UsageError(
                    f"--{first} and --{second.replace('_', '-')} contradict each other"
                )
    if "" in line.paths:  # It is most likely a variable that was not set.
        raise UsageError("a file's name is empty")
    if output.STANDARD_STREAM in line.paths:
        raise UsageError("shrink needs named files, not standard input")
    if line.report is not None:
        name = printable(line.report)
        if not line.report.lower().endswith((".html", ".htm")):
            raise UsageError(f"--report needs a name that ends in .html, not '{name}'")
        if not os.path.isdir(os.path.dirname(line.report) or os.curdir):
            raise UsageError(f"--report {name}: its folder does not exist")


def _mending_command(options: dict[str, Any]) -> str:
    """The line that does what --check finds undone."""
    words = []
    for field in Choices._fields:
        name, value = field.replace("_", "-"), options[field]
        if isinstance(value, bool):
            words.append(f"--{name}" if value else f"--no-{name}")
        elif value is not None:
            words += [f"--{name}", value]
    for name in "exclude", "include":
        words += [word for pattern in options[name] for word in (f"--{name}", pattern)]
    if options["max_pixels"] != DEFAULT_MAX_PIXELS:
        words += ["--max-pixels", str(options["max_pixels"])]
    return command_line(words, options["paths"])


def _matching(
    option: str, patterns: Sequence[str], files: Sequence[File], quiet: bool
) -> set[File]:
    """The files that an option's patterns name. They begin at the current folder."""
    if not patterns:
        return set()
    here = os.path.join(os.getcwd(), "")
    lines = [f"/{line.removeprefix(here)}" if line.startswith(here) else line for line in patterns]
    paths = {file: config.from_here(file.real).replace(os.sep, "/") for file in files}
    try:
        together = Patterns(lines)
    except ValueError as problem:
        raise UsageError(printable(f"{option}: {problem}")) from None
    for line in together.unmatched({path: file.is_folder for file, path in paths.items()}):
        warn(f"{option} {patterns[lines.index(line)]} matches no picture", quiet=quiet)
    return {file for file, path in paths.items() if together.match(path, file.is_folder)}


class _Entry(NamedTuple):
    """A file, and what the settings and the line say about it."""

    file: File
    config: Config
    choices: Choices
    is_excluded: bool
    is_included: bool

    @property
    def all_that_matters(self) -> object:
        """With the file's content, this decides what becomes of it."""
        return self.choices, self.is_included, names_a_nine_patch(self.file.path)


class _Run:
    def __init__(self, line: _Line, chosen: dict[str, Any], mending_command: str) -> None:
        """Find the files and read all their settings, so that a mistake stops the run at once."""
        self._line, self._cache = line, Cache()
        self._is_dry = line.check or line.dry_run
        warn_of = partial(warn, quiet=line.quiet)
        files, configs = Finder(warn_of).find(line.paths), Configs(warn_of)
        excluded = _matching("--exclude", line.exclude, files, line.quiet)
        included = _matching("--include", line.include, files, line.quiet)
        self._entries: dict[str, _Entry] = {}
        for file in files:
            own = configs.for_folder(os.path.dirname(file.real), file.root)
            path = own.relative(file.real)
            self._entries[file.path] = _Entry(
                file,
                own,
                own.choices_for(file.real)._replace(**chosen),
                is_excluded=file in excluded or own.exclude.match(path, file.is_folder),
                is_included=file in included or own.include.match(path),
            )
        if not files:  # The settings are checked all the same.
            for folder in map(os.path.realpath, line.paths or [os.curdir]):
                configs.for_folder(folder, folder)
        self._summary = Summary(
            is_dry=self._is_dry,
            mending_command=mending_command if line.check else None,
            verbose=line.verbose,
            quiet=line.quiet,
            json=line.json,
        )
        self._page = None
        if line.report:
            from .page import Page

            self._page = Page(self._summary, line.max_pixels, can_undo=not line.no_backup)

    def run(self) -> int:
        line, tasks, known = self._line, [], {}
        for number, (path, entry) in enumerate(self._entries.items()):
            task = Task(path, path)
            if outcome := self._known_outcome(task, entry):
                known[number] = outcome
            else:
                task = task._replace(settings=self._settings(entry))
            tasks.append(task)
        request = Request(in_place=True, dry_run=self._is_dry, jobs=line.jobs, quiet=line.quiet)
        included = {path for path, entry in self._entries.items() if entry.is_included}
        convert = partial(_convert, included)
        Batch(tasks, make_plan(request), known).run(self._report, convert, self._save)
        self._cache.prune()
        if self._summary.changed:  # A pattern may be a precaution, so a clean run stays quiet.
            self._warn_of_unmatched_patterns()
        if self._page and line.report:
            try:
                output.write(line.report, self._page.html().encode())
            except OSError as problem:
                self._summary.fail(f"{line.report}: {cause_of(problem)}")
        return self._summary.finish(can_undo=not line.no_backup)

    def _warn_of_unmatched_patterns(self) -> None:
        """They may be mistyped. Only a search of the settings' whole folder can tell."""
        paths = self._line.paths or [os.curdir]
        searched = tuple(os.path.join(os.path.realpath(path), "") for path in paths)
        entries = self._entries.values()
        for own in {entry.config.path: entry.config for entry in entries}.values():
            if own.path.startswith(searched):
                found = {e.file.real: e.file.is_folder for e in entries if e.config is own}
                for warning in own.unmatched(found):
                    warn(warning, quiet=self._line.quiet)

    def _settings(self, entry: _Entry) -> Settings:
        line = self._line
        return entry.choices.settings()._replace(
            max_pixels=line.max_pixels, reports_error=line.json
        )

    def _known_outcome(self, task: Task, entry: _Entry) -> Outcome | None:
        """What can be said of a file without decoding it."""
        file, outcome = entry.file, Outcome.of(task)
        reason = left_alone.EXCLUDED if entry.is_excluded else file.reason
        if not (reason or entry.is_included or file.problem):
            reason = left_alone.by_path(file.within_root)
        if reason:
            return outcome.skipped(reason)
        if file.problem:
            return outcome.failed(file.problem)
        try:
            reason, size = self._reason_in_bytes(entry)
        except OSError as problem:
            return outcome.failed(cause_of(problem))
        if reason in _KEPT:
            result = ConversionResult("kept", reason, input_bytes=size, output_bytes=size)
            return outcome._replace(result=result)
        return outcome.skipped(reason) if reason else None

    def _reason_in_bytes(self, entry: _Entry) -> tuple[str | None, int]:
        """The reason that the file's bytes or the cache give, if any, and the file's size."""
        if (size := os.path.getsize(entry.file.path)) > _MOST_BYTES_UNCHECKED:
            return None, size
        with open(entry.file.path, "rb") as stream:
            content = stream.read()
        if reason := left_alone.by_bytes(content):
            return reason, size
        note = self._cache.recall(hash_of(content), entry.all_that_matters)
        return note if note in _WORTH_A_NOTE else None, size

    def _save(self, task: Task, outcome: Outcome, plan: Plan) -> Outcome:
        assert outcome.original is not None and outcome.result.data is not None
        if not self._line.no_backup:
            real = self._entries[task.input].file.real
            try:
                self._cache.store(real, outcome.original, outcome.result.data)
            except OctquantError as problem:
                return outcome.failed(str(problem))
        outcome = save.saved(task, outcome, plan)
        if outcome.status == "skipped":
            return outcome.skipped(left_alone.CHANGED)
        return outcome

    def _report(self, outcome: Outcome) -> None:
        entry, result = self._entries[outcome.input], outcome.result
        reason, content = result.reason, outcome.original
        if outcome.status == "written":  # A result that was only packed better has no mark.
            reason, content = left_alone.NO_GAIN, result.data
        if reason in _WORTH_A_NOTE and content is not None:
            self._cache.remember(hash_of(content), entry.all_that_matters, reason)
        self._summary.add(outcome, target=entry.choices.look[1])
        if self._page and outcome.status in ("written", "measured"):
            self._page.add(outcome, entry.config.path, entry.config.relative(entry.file.real))


def _convert(included: set[str], task: Task, plan: Plan, watch: job.Watcher) -> Outcome:
    """Run the job, and give its outcome one of this command's reasons. It runs in a worker."""
    inspect = partial(left_alone.by_content, is_included=task.input in included)
    outcome = job.run(task, plan, watch, inspect)
    result, settings = outcome.result, task.settings or plan.settings
    if outcome.status in ("skipped", "failed"):
        return outcome
    if outcome.changes_a_file:  # --strip changes even a file that is kept.
        return outcome._replace(result=result._replace(status="written", reason=None))
    reason = left_alone.NO_GAIN if result.is_done else left_alone.TOO_POOR
    has_too_many = result.format == "PNG" and (result.input_colors or 0) > settings.options.colors
    if settings.lossless and has_too_many:
        reason = left_alone.NOT_EXACT
    return outcome._replace(result=result._replace(status="kept", reason=reason))


def _undo(line: _Line) -> int:
    """The settings are not read: a file that was excluded afterwards must still come back."""
    cache = Cache()
    files = Finder(partial(warn, quiet=line.quiet)).find(line.paths)
    excluded, named = _matching("--exclude", line.exclude, files, line.quiet), set(line.paths)
    summary = Summary(line.dry_run, line.verbose, line.quiet, line.json, is_undo=True)
    for file in files:
        outcome = Outcome(file.path, file.path)
        if file in excluded or file.reason:
            outcome = outcome.skipped(file.reason or left_alone.EXCLUDED)
        else:
            outcome = outcome.failed(file.problem) if file.problem else _restored(file, cache, line)
        if outcome.status == "skipped" and file.path in named and file not in excluded:
            warn(f"{file.path}: was not restored: {outcome.result.reason}", quiet=line.quiet)
        summary.add(outcome)
    return summary.finish()


def _restored(file: File, cache: Cache, line: _Line) -> Outcome:
    outcome = Outcome(file.path, file.path)
    try:
        with open(file.path, "rb") as stream:
            content = stream.read()
        original = cache.original(file.real, hash_of(content))
        if original is None:
            return outcome.skipped("no original is kept for what it holds now")
        if not line.dry_run:
            output.write(file.path, original, content)
    except output.ChangedError:
        return outcome.skipped(left_alone.CHANGED)
    except (OSError, OctquantError) as problem:
        return outcome.failed(cause_of(problem))
    status = "measured" if line.dry_run else "written"
    result = ConversionResult(status, input_bytes=len(content), output_bytes=len(original))
    return outcome._replace(result=result)
