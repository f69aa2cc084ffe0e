"""What the user sees during a run: messages, and the progress bar."""

import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress

import click

from .. import windows
from ..messages import printable
from ..picture import Picture, Progress, unobserved
from ..write.output import is_terminal

# The bar appears at once for this much work, and for any work after LONG_SECONDS.
MANY_FILES, MANY_FRAMES, MANY_PIXELS = 5, 30, 4_000_000
LONG_SECONDS = 1.0
STEPS = 200


def say(line: str, *, on_error_stream: bool) -> None:
    stream = sys.stderr if on_error_stream else sys.stdout
    encoding = getattr(stream, "encoding", None) or "ascii"
    text = printable(line)
    if sys.platform == "win32" and not text.isascii():
        text = "".join(c if c.encode(encoding, "ignore") else windows.escaped(c) for c in text)
    text = text.encode(encoding, "backslashreplace").decode(encoding)
    if Bar.is_on_screen:
        click.echo("\r\033[K", nl=False, err=True)
    click.echo(text, err=on_error_stream)


def complain(message: str, more_lines: Sequence[str] = ()) -> None:
    with suppress(OSError):  # If standard error is unusable, the exit status still tells.
        for line in (f"octquant: {message}", *more_lines):
            say(line, on_error_stream=True)


def warn(message: str, *, quiet: bool) -> None:
    if not quiet:
        complain(f"warning: {message}")


class Bar:
    """Shown on a terminal. It counts files if there are several, and else pixels."""

    is_on_screen = False  # A message then clears its line, and it returns with its next step.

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
            Bar.is_on_screen = True
        step = min(STEPS * self._done // self._total, STEPS)
        if self._update is not None and step > self._shown:
            self._update(step - self._shown)
            self._shown = step

    def close(self) -> None:
        Bar.is_on_screen = False
        self._stack.close()
