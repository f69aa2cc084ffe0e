"""A progress bar on standard error, when that is a terminal and the work is long."""

import sys
import time
from contextlib import ExitStack

import click

from ...picture import Picture, Progress, unobserved
from ...write.output import is_terminal

MANY_FILES = 5
MANY_FRAMES = 30
MANY_PIXELS = 4_000_000
PATIENCE = 1.0  # After these seconds, any work is long.
STEPS = 200


class Bar:
    """Counts files if there are several, and else the pixels of the one picture."""

    def __init__(self, steps: int, enabled: bool) -> None:
        self._enabled = enabled and is_terminal(2)
        self._by_file, self._is_long = steps > 1, steps >= MANY_FILES
        self._total, self._done, self._shown = steps, 0, 0
        self._started = time.monotonic()
        self._stack = ExitStack()
        self._update: Progress | None = None

    def watch(self, picture: Picture) -> Progress:
        if self._by_file or not self._enabled:
            return unobserved
        self._total = 2 * picture.pixels  # Counted, then mapped.
        self._is_long = picture.pixels >= MANY_PIXELS or picture.frame_count >= MANY_FRAMES
        return self._advance

    def file_done(self) -> None:
        if self._by_file and self._enabled:
            self._advance(1)

    def _advance(self, amount: int) -> None:
        self._done += amount
        if self._update is None and (self._is_long or time.monotonic() > self._started + PATIENCE):
            bar = click.progressbar(length=STEPS, label="octquant", file=sys.stderr)
            self._update = self._stack.enter_context(bar).update
        step = min(STEPS * self._done // self._total, STEPS)
        if self._update is not None and step > self._shown:
            self._update(step - self._shown)
            self._shown = step

    def make_way(self) -> None:
        """Clear the bar's line for a message. The bar comes back with its next step."""
        if self._update is not None:
            click.echo("\r\033[K", nl=False, err=True)

    def close(self) -> None:
        self._stack.close()
