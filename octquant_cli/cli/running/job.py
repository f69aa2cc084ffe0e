"""One input: read it, have it processed, and say what became of it. Nothing is written here."""

import io
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from threading import Thread
from typing import TYPE_CHECKING, BinaryIO

from ...engine.color import Color
from ...errors import OctquantError
from ...picture import Picture, Progress
from ...read import reading
from ...write.output import STANDARD_STREAM
from ..arguments.plan import Settings
from ..arguments.targets import Task
from ..console import cause_of
from .outcome import Outcome

if TYPE_CHECKING:
    from ...engine.histogram import Histogram
    from ...pipeline.processing import Processor

Watcher = Callable[[Picture], Progress]  # Shown the picture, it gives a place to report progress.

# Importing these takes as long as decoding a photo, which leaves the interpreter free to do it.
NEEDED_AFTER_READING = ("octquant_cli.pipeline.processing", "PIL.ImageFile")
WORTH_A_THREAD = 10_000  # Bytes of input.


def run(task: Task, settings: Settings, shared: Sequence[Color] | None, watch: Watcher) -> Outcome:
    started = time.perf_counter()
    outcome = Outcome(task.input, task.output)
    try:
        with opened(task) as stream:
            _start(stream, task, settings, outcome, watch).finish(shared)
    except Exception as problem:  # Whatever one file does, the others are still to be done.
        outcome.fail(task.input, cause_of(problem))
    outcome.seconds = time.perf_counter() - started
    return outcome


def count(task: Task, settings: Settings, watch: Watcher) -> "Histogram | Outcome":
    """The input's share of a shared palette, or its failure."""
    outcome = Outcome(task.input, task.output)
    try:
        with opened(task) as stream:
            return _start(stream, task, settings, outcome, watch).analysis.histogram
    except Exception as problem:
        return outcome.fail(task.input, cause_of(problem))


@contextmanager
def opened(task: Task) -> Iterator[BinaryIO]:
    if task.data is not None:
        yield io.BytesIO(task.data)
        return
    is_named = task.input != STANDARD_STREAM
    with open(task.input if is_named else 0, "rb", closefd=is_named) as stream:
        yield reading.seekable(stream)


def _start(
    stream: BinaryIO, task: Task, settings: Settings, outcome: Outcome, watch: Watcher
) -> "Processor":
    size = outcome.input_bytes = stream.seek(0, io.SEEK_END)
    with _importing_meanwhile(NEEDED_AFTER_READING if size >= WORTH_A_THREAD else ()):
        picture, its_format = reading.read(stream, settings.max_pixels, outcome.warn)
    outcome.format = (task.format or ("gif" if its_format == "GIF" else "png")).upper()
    if settings.in_place and its_format != outcome.format:
        wanted = outcome.format if task.format else "PNG or GIF"
        raise OctquantError(f"is {its_format}, but --in-place can write only {wanted}")
    from ...pipeline.processing import Processor, Source

    return Processor(Source(stream, size, its_format, picture), settings, outcome, watch(picture))


@contextmanager
def _importing_meanwhile(modules: Sequence[str]) -> Iterator[None]:
    """Only a head start: what fails here is imported again, and reported, where it is needed."""

    def import_all() -> None:
        with suppress(Exception):
            for name in modules:
                import_module(name)

    thread = Thread(target=import_all, daemon=True)
    if any(name not in sys.modules for name in modules):
        with suppress(RuntimeError):  # No thread is to be had.
            thread.start()
    try:
        yield
    finally:
        if thread.is_alive():
            thread.join()
