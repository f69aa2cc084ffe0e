"""One input: read it, have it converted, and say what became of it. Nothing is written here."""

import io
import os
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
from ...pipeline.product import Product
from ...pipeline.settings import Settings
from ...pipeline.source import Source
from ...read import reading
from ...write.output import STANDARD_STREAM
from ..arguments.plan import Plan
from ..arguments.targets import Task
from ..console import cause_of, printable
from .outcome import Outcome, name_of

if TYPE_CHECKING:
    from ...engine.histogram import Histogram
    from ...pipeline.conversion import Conversion

Watcher = Callable[[Picture], Progress]  # Shown the picture, it gives a place to report progress.

# Importing these takes as long as decoding a photo, which leaves the interpreter free to do it.
NEEDED_AFTER_READING = ("octquant_cli.pipeline.conversion", "PIL.ImageFile")
WORTH_A_THREAD = 10_000  # Bytes of input.


def run(task: Task, plan: Plan, shared: Sequence[Color] | None, watch: Watcher) -> Outcome:
    return _attempt(task, plan, watch, lambda conversion: conversion.finish(shared))


def count(task: Task, plan: Plan, watch: Watcher) -> "Histogram | Outcome":
    """The input's share of a shared palette, or its failure."""
    found: list[Histogram] = []

    def take_histogram(conversion: "Conversion") -> Product:
        found.append(conversion.analysis.histogram)
        return conversion.so_far

    outcome = _attempt(task, plan, watch, take_histogram)
    return found[0] if found else outcome


def _attempt(
    task: Task, plan: Plan, watch: Watcher, finish: Callable[["Conversion"], Product]
) -> Outcome:
    started, settings = time.perf_counter(), _settings_for(task, plan)
    product, cause = Product(), None
    warnings: list[str] = []
    try:
        with opened(task) as stream:
            size = stream.seek(0, io.SEEK_END)
            product = Product(input_bytes=size)
            with _importing_meanwhile(NEEDED_AFTER_READING if size >= WORTH_A_THREAD else ()):
                source = Source.read(stream, settings.max_pixels, warnings.append)
            product = product._replace(format=source.output_format(task.format))
            if plan.in_place and source.format != product.format:
                wanted = product.format if task.format else "PNG or GIF"
                raise OctquantError(f"is {source.format}, but --in-place can write only {wanted}")
            from ...pipeline.conversion import Conversion

            conversion = Conversion(source, settings, warnings.append, watch(source.picture))
            product = conversion.so_far
            product = finish(conversion)
    except Exception as problem:  # Whatever one file does, the others are still to be done.
        cause = cause_of(problem)
    seconds = time.perf_counter() - started
    outcome = Outcome(task.input, task.output, product, list(dict.fromkeys(warnings)), seconds)
    return outcome if cause is None else outcome.failed(cause)


def _settings_for(task: Task, plan: Plan) -> Settings:
    title = printable(name_of(os.path.basename(task.input))) if plan.compare else None
    return plan.settings._replace(
        format=task.format, replaces_input=plan.in_place, sheet_title=title
    )


@contextmanager
def opened(task: Task) -> Iterator[BinaryIO]:
    if task.data is not None:
        yield io.BytesIO(task.data)
        return
    is_named = task.input != STANDARD_STREAM
    with open(task.input if is_named else 0, "rb", closefd=is_named) as stream:
        yield reading.seekable(stream)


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
