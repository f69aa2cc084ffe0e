"""What became of each file of a run, and the sums of those records."""

import os
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ..engine.color import Rgba
from .reasons import Reason


class Record(NamedTuple):
    """What `shrink` did with one file. The fields before `warnings` are those of the JSON.

    `status` is "written", in a dry run "measured", or else "kept", "skipped" or "failed". For
    those three, `error` is a line that names the file and says why. A file that was left alone
    also has the `reason` by itself. `evidence` says how that is known, or who shows the picture.
    A figure is None if the file did not have to be decoded.
    """

    input: str
    output: str
    status: str
    error: str | None = None
    format: str | None = None
    width: int | None = None
    height: int | None = None
    frames: int | None = None
    input_colors: int | None = None
    colors: int | None = None
    input_bytes: int | None = None
    output_bytes: int | None = None
    mean_error_per_pixel: float | None = None
    normalized_mean_error: float | None = None
    normalized_maximum_error: float | None = None
    psnr: float | None = None
    quality: int | None = None
    look: float | None = None
    spot: float | None = None
    spot_x: int | None = None
    spot_y: int | None = None
    spot_frame: int | None = None
    palette: tuple[Rgba, ...] | None = None
    seconds: float = 0.0
    reason: Reason | None = None
    evidence: str | None = None
    original_bytes: int | None = None  # Of a finished file, if its mark says.
    warnings: tuple[str, ...] = ()  # Each begins with the file's name.


class Copy(NamedTuple):
    """One version of a picture, and the absolute path where it lies after the run, if anywhere."""

    data: bytes
    path: str | None = None


def is_changed(record: Record) -> bool:
    return record.status in ("written", "measured")


def is_short(record: Record, target: float) -> bool:
    return record.look is not None and round(record.look, 1) < round(target, 1)


class Group(NamedTuple):
    """The files that were left alone for one reason."""

    reason: Reason
    records: list[Record]

    @property
    def size(self) -> int:
        return sum(record.input_bytes or 0 for record in self.records)

    @property
    def folders(self) -> list[str]:
        """Those that hold the most bytes come first."""
        sizes: Counter[str] = Counter()
        for record in self.records:
            sizes[os.path.dirname(record.input) or os.curdir] += record.input_bytes or 0
        return [folder for folder, _ in sizes.most_common()]


@dataclass
class Totals:
    changed: int = 0
    bytes_before: int = 0
    bytes_after: int = 0
    failures: list[str] = field(default_factory=list)
    _left: dict[Reason, list[Record]] = field(default_factory=lambda: defaultdict(list))

    def add(self, record: Record) -> None:
        if record.reason:
            self._left[record.reason].append(record)
        elif is_changed(record):
            self.changed += 1
            self.bytes_before += record.input_bytes or 0
            self.bytes_after += record.output_bytes or 0
        else:
            self.failures.append(str(record.error))

    @property
    def left(self) -> list[Group]:
        """The largest group comes first."""
        return sorted(map(Group._make, self._left.items()), key=lambda group: -len(group.records))


def share_saved(before: int, after: int) -> str:
    return f"{min(1 - after / before, 0.99):.0%}"  # Never 100%, since something is left.


def in_units(size: int) -> str:
    if size < 1000:
        return f"{size} B"
    return f"{size / 1000:.1f} kB" if size < 999_950 else f"{size / 1e6:.1f} MB"
