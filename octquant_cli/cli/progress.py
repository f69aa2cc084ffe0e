"""The progress bar, shown on a terminal for long work, and the summary line that follows it."""

import sys
import time
from collections import Counter
from contextlib import ExitStack

import click

from ..picture import Picture, Progress, unobserved
from ..pipeline.settings import ConversionResult
from ..write.output import is_terminal

MANY_FILES = 5
MANY_FRAMES = 30
MANY_PIXELS = 4_000_000
LONG_SECONDS = 1.0  # After this time the bar appears for any work.
STEPS = 200


class Bar:
    """Counts files if there are several, and else the pixels of the one picture."""

    def __init__(self, files: int, pending: int, passes: int, enabled: bool) -> None:
        """`pending` is how many of the files need work; the others are done at once."""
        steps, self._counts_several = files * passes, files > 1
        self._enabled = enabled and is_terminal(2)
        self._by_file, self._is_long = steps > 1, pending * passes >= MANY_FILES
        self._total, self._done, self._shown = steps, 0, 0
        self._started = time.monotonic()
        self._stack = ExitStack()
        self._update: Progress | None = None

    @property
    def has_shown_files(self) -> bool:
        return self._counts_several and self._update is not None

    def watch(self, picture: Picture) -> Progress:
        if self._by_file or not self._enabled:
            return unobserved
        self._total = 2 * picture.pixels  # Each pixel is counted, then remapped.
        self._is_long = picture.pixels >= MANY_PIXELS or picture.frame_count >= MANY_FRAMES
        return self._advance

    def file_done(self) -> None:
        if self._by_file and self._enabled:
            self._advance(1)

    def _advance(self, amount: int) -> None:
        self._done += amount
        if self._update is None and (
            self._is_long or time.monotonic() > self._started + LONG_SECONDS
        ):
            bar = click.progressbar(length=STEPS, label="octquant", file=sys.stderr)
            self._update = self._stack.enter_context(bar).update
        step = min(STEPS * self._done // self._total, STEPS)
        if self._update is not None and step > self._shown:
            self._update(step - self._shown)
            self._shown = step

    def clear(self) -> None:
        """Clear the bar's line for a message. The bar comes back with its next step."""
        if self._update is not None:
            click.echo("\r\033[K", nl=False, err=True)

    def close(self) -> None:
        self._stack.close()


class Totals:
    """A batch's sums of files and bytes, for the summary line."""

    def __init__(self) -> None:
        self._files = self._before = self._after = 0
        self._left_out: Counter[str] = Counter()

    def add(self, result: ConversionResult) -> None:
        if result.status in ("skipped", "rejected", "failed"):
            self._left_out[result.status] += 1
        else:
            self._files += 1
            self._before += result.input_bytes or 0
            self._after += result.output_bytes or 0

    def line(self, *, is_real: bool) -> str:
        text = f"{self._files} file{'' if self._files == 1 else 's'}"
        if self._before:
            share = abs(self._before - self._after) / self._before
            verb = "saved" if self._after <= self._before else "added"
            text += f", {self._before} bytes before and {self._after} after: {share:.0%} "
            text += verb if is_real else f"would be {verb}"
        return "; ".join([text, *(f"{count} {status}" for status, count in self._left_out.items())])
