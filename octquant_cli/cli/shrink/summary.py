"""What the command says: a line for each change, what was left alone and why, and a total."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ...engine.color import pack, to_hex
from ...repository.config import PYPROJECT
from ...repository.patterns import literal
from ...repository.plan import Entry, Plan
from ...repository.reasons import Reason
from ...repository.record import Group, Record, Totals, in_units, is_changed, is_short, share_saved
from ..console import complain, say, warn
from ..report import FAILURE, SHRINKABLE, SUCCESS, as_json

_MOST_FOLDERS = 3  # That a line names.
_MOST_FILES = 5  # That a suggested command names.


class Summary:
    def __init__(self, options: Mapping[str, Any], command: Callable[..., str]) -> None:
        """`command` makes a line to suggest, from an option and perhaps paths."""
        self._options, self._command = options, command
        self._is_dry = options["dry_run"] or options["check"]
        self.totals = Totals()
        self._sprites: Counter[tuple[str, str]] = Counter()  # Bytes, by settings and folder.

    def add(self, record: Record, entry: Entry | None = None) -> None:
        self.totals.add(record)
        if self._options["json"]:
            say(_json_line(record), on_error_stream=False)
        if record.status == "failed":
            complain(str(record.error))
        elif is_changed(record):
            self._say_change(record, entry.terms.choices.look[1] if entry else 0)
        elif entry and record.reason in (Reason.READ, Reason.DISCRETE):
            folder, slash, name = entry.config.relative(entry.file.real).rpartition("/")
            pattern = literal(folder or name) + slash
            self._sprites[entry.config.shown_path, pattern] += record.input_bytes or 0

    def fail(self, message: str) -> None:
        complain(message)
        self.totals.failures.append(message)

    def finish(self, plan: Plan | None = None) -> int:
        """Print the rest, and return the exit status. An undo has no plan."""
        totals = self.totals
        lines = [*self._left_alone(plan), self._total(), *self._next_steps(plan)]
        for line in lines:
            self._say(line)
        if totals.failures:
            return FAILURE
        return SHRINKABLE if totals.changed and self._options["check"] else SUCCESS

    def _say_change(self, record: Record, target: float) -> None:
        options = self._options
        for warning in record.warnings:
            warn(warning, quiet=options["quiet"])
        line = f"{record.input}: {self._sizes(record.input_bytes or 0, record.output_bytes or 0)}"
        if record.look is not None:
            line += f", look {record.look:.1f}" + f", short of {target:g}" * is_short(
                record, target
            )
        if options["verbose"] and record.evidence:
            line += f" ({record.evidence})"
        if options["check"]:  # As elsewhere, --check names its findings under -q and --json.
            say(record.input if options["quiet"] else line, on_error_stream=options["json"])
        else:
            self._say(line)

    def _sizes(self, before: int, after: int) -> str:
        share = f", {share_saved(before, after)} saved" if after <= before else ""
        return f"{before} -> {after} bytes{share}"

    def _left_alone(self, plan: Plan | None) -> Iterator[str]:
        groups, is_verbose = self.totals.left, self._options["verbose"]
        if groups and (plan or is_verbose):
            yield "Left alone:"
            width = len(str(len(groups[0].records))) + 2
            for group in groups:
                yield f"{len(group.records):{width}}  {group.reason}{_where(group)}"
                for record in group.records if is_verbose else ():
                    evidence = f" ({record.evidence})" if record.evidence else ""
                    yield f"{'':{width}}    {record.input}{evidence}"
        if plan:
            yield from self._advice({group.reason for group in groups})
            if others := [f"{count} {name}" for name, count in plan.finder.unhandled.most_common()]:
                yield f"Not handled, since they are no PNG or GIF: {', '.join(others)}."

    def _advice(self, reasons: set[Reason]) -> Iterator[str]:
        is_verbose = self._options["verbose"]
        if self._sprites:
            (where, _), _ = self._sprites.most_common(1)[0]
            patterns = [line for (path, line), _ in self._sprites.most_common() if path == where]
            listed = json.dumps(patterns[:_MOST_FOLDERS], ensure_ascii=False)
            where += " under [tool.octquant]" * where.endswith(PYPROJECT)
            yield f"  If a program only draws them, as a game does its sprites, put in {where}:"
            yield f"    include = {listed}"
        elif is_verbose and any(reason.is_lifted_by_include for reason in reasons):
            yield "  If no program reads one of these, --include shrinks it all the same."
        if Reason.PALETTED in reasons and "reduce_paletted" not in self._options:
            yield "  To give paletted pictures fewer colours, add --reduce-paletted."

    def _total(self) -> str:
        totals, verb = self.totals, "restored" if self._options["undo"] else "shrunk"
        files = f"{totals.changed} file{'s' * (totals.changed != 1)}"
        parts = [f"{files} would be {verb}" if self._is_dry else f"{files} {verb}"]
        if totals.changed:
            parts[0] += f": {self._sizes(totals.bytes_before, totals.bytes_after)}"
        left = sum(len(group.records) for group in totals.left)
        counts = {"left alone": left, "failed": len(totals.failures)}
        parts += [f"{count} {name}" for name, count in counts.items() if count]
        if parts[1:] or totals.changed:
            return "; ".join(parts) + "."
        since = self._options.get("since")
        return f"No pictures have changed since {since}." if since else "No pictures were found."

    def _next_steps(self, plan: Plan | None) -> Iterator[str]:
        options, has_changes = self._options, self.totals.changed
        if has_changes and options["check"]:
            yield f"To shrink, run: {self._command('')}"
        elif has_changes and not self._is_dry and not plan:
            yield "The next run shrinks a restored file again, unless the settings exclude it."
            yield "With the pre-commit hook, git add the settings too: it sees only what is staged."
        elif has_changes and not self._is_dry and not options["no_backup"]:
            yield f"To take a file back, run: {self._command('--undo', ['FILE'])}"
        if plan and (below := plan.below_settings):
            files = (
                "1 finished file has" if len(below) == 1 else f"{len(below)} finished files have"
            )
            line = self._command("--redo", below if len(below) <= _MOST_FILES else None)
            yield f"{files} a lower look than the settings ask for; run: {line}"
        elif not plan and "paths" not in options:
            count = sum(bool(r.evidence) for group in self.totals.left for r in group.records)
            if count:
                yield f"This cache has no original for {count} shrunk; to look in git, name them."

    def _say(self, line: str) -> None:
        if not (self._options["quiet"] or self._options["json"]):
            say(line, on_error_stream=False)


def _where(group: Group) -> str:
    if not group.size:
        return ""
    folders = group.folders
    more = len(folders) - _MOST_FOLDERS
    named = ", ".join(folders[:_MOST_FOLDERS]) + f" and {more} more" * (more > 0)
    return f": {in_units(group.size)}" + f" in {named}" * (folders != ["."])


def _json_line(record: Record) -> str:
    fields = record._asdict()
    del fields["warnings"]  # They go to standard error.
    if record.palette:
        fields["palette"] = [f"#{to_hex(pack(*entry))}" for entry in record.palette]
    return as_json(fields)
