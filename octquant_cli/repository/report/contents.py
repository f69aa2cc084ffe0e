"""What a run tells its report, and what both forms of the report say about it."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ... import __version__
from ..reasons import Reason
from ..record import Copy, Record, Totals, in_units, is_changed, is_short, share_saved

MEASURES = (
    "The look rates the whole picture against its original, where 100 is identical; "
    "the spot rates its worst place, where 0 is."
)
_MOST_PATHS = 5  # A hook may name thousands.


class Entry(NamedTuple):
    """One file of the run. A result has both copies, unless its original was not found."""

    record: Record
    target: float  # The look that its settings ask for.
    settings_path: str  # The file of settings that governs it, which need not exist yet.
    within_settings: str  # Its path as the patterns of that file see it.
    excludes: Sequence[str]  # The patterns that that file excludes now.
    before: Copy | None = None
    after: Copy | None = None

    @property
    def sizes(self) -> tuple[int, int]:
        record = self.record
        if is_changed(record):
            return record.input_bytes or 0, record.output_bytes or 0
        return record.original_bytes or 0, record.input_bytes or 0

    @property
    def warnings(self) -> list[str]:
        """They include a look that is short of its target."""
        record = self.record
        warnings = [text.removeprefix(f"{record.input}: ") for text in record.warnings]
        if is_short(record, self.target):
            warnings.append(f"its look of {record.look:.1f} is short of {self.target:g}")
        return warnings

    @property
    def concern(self) -> tuple[float, ...]:
        """The result that most needs a reviewer's eye has the highest."""
        record = self.record
        look = 100 if record.look is None else record.look
        return bool(record.warnings), is_short(record, self.target), record.spot or 0, -look


class About(NamedTuple):
    """The run as a whole."""

    repository: str
    folder: str
    paths: Sequence[str]
    revision: str | None
    settings: Mapping[str, str]
    since: str | None
    is_dry: bool
    can_undo: bool
    unhandled: Mapping[str, int]  # How many pictures there are in each other format.
    undo_options: Sequence[str] = ()  # What --undo needs to find the originals: --cache-dir.


class Contents:
    def __init__(self, about: About) -> None:
        self.about = about
        self.totals = Totals()
        self.results: list[Entry] = []  # Without their copies.

    def add(self, entry: Entry) -> None:
        if self.is_result(entry.record):
            self.results.append(entry._replace(before=None, after=None))
        if not self._was_shrunk_on_branch(entry.record):
            self.totals.add(entry.record)

    def is_result(self, record: Record) -> bool:
        return is_changed(record) or self._was_shrunk_on_branch(record)

    def _was_shrunk_on_branch(self, record: Record) -> bool:
        return bool(self.about.since and record.reason == Reason.FINISHED and record.original_bytes)

    @property
    def worst_first(self) -> list[Entry]:
        return sorted(self.results, key=lambda entry: entry.concern, reverse=True)

    @property
    def headline(self) -> str:
        changed, earlier = self.totals.changed, len(self.results) - self.totals.changed
        now = f"{files(changed)} {'would be shrunk' if self.about.is_dry else 'shrunk'}"
        if not earlier:
            return now
        on_branch = f"{files(earlier)} shrunk on this branch"
        return f"{now}; {on_branch} already" if changed else on_branch

    def summary(self) -> str:
        none = "have changed" if self.about.since else "were found"
        return " ".join(self._sentences()) or f"No pictures {none}."

    def _sentences(self) -> Iterator[str]:
        if self.results:
            before, after = map(sum, zip(*(entry.sizes for entry in self.results), strict=True))
            yield f"{saving(before, after)}."
        if self.about.is_dry and self.totals.changed:
            yield "This run changed nothing."
        counts = {
            "with a warning": sum(bool(entry.warnings) for entry in self.results),
            "failed": len(self.totals.failures),
            "left alone": sum(len(group.records) for group in self.totals.left),
        }
        if any(counts.values()):
            yield ", ".join(f"{count} {name}" for name, count in counts.items() if count) + "."
        if others := [f"{count} {name}" for name, count in self.about.unhandled.items() if count]:
            yield f"In formats that octquant does not shrink: {', '.join(others)}."

    def facts(self) -> dict[str, str]:
        """What a reader needs to know of the run a week later."""
        about = self.about
        more = len(about.paths) - _MOST_PATHS
        facts = {
            "Repository": about.repository,
            "Revision": about.revision,
            "Since": about.since,
            "Folder": about.folder,
            "Paths": ", ".join(about.paths[:_MOST_PATHS]) + f" and {more} more" * (more > 0),
            "Settings": ", ".join(f"{key} {value}" for key, value in about.settings.items()),
            "Date": time.strftime("%Y-%m-%d %H:%M %z"),
            "octquant": __version__,
        }
        return {name: text for name, text in facts.items() if text}


def files(count: int) -> str:
    return f"{count} file{'s' * (count != 1)}"


def saving(before: int, after: int) -> str:
    return f"{in_units(before)} → {in_units(after)}, {share_saved(before, after)} saved"
