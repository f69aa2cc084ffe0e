"""The work on one task, which a worker can do: read and convert. No file is written here."""

import errno
import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, BinaryIO

from ..errors import LfsPointerError, OctquantError, StillError
from ..messages import cause_of, printable
from ..picture import Picture, Progress, Seconds, Warn
from ..pipeline.editing import retimed
from ..pipeline.settings import ConversionResult, Settings, names_a_nine_patch
from ..read import reading
from ..read.limits import Limits
from ..read.source import Source
from ..read.spool import read_at
from ..write.output import STANDARD_STREAM, descriptor_of, is_file
from .options import Plan
from .report import Outcome, name_of
from .tasks import Task

if TYPE_CHECKING:
    from ..pipeline.convert import Conversion

Watcher = Callable[[Picture], Progress]  # Makes the progress callback for a picture.

_FOLDER_HINT = "; to join its pictures add --fps 10, or for each use --out-dir DIR or --in-place"


def run(task: Task, plan: Plan, watch: Watcher) -> Outcome:
    job = _Job(task, plan)
    try:
        with job.reading() as source:
            return job.outcome(job.conversion(source, watch).finish(plan.shared_palette))
    except Exception as problem:  # One file's failure must not stop the batch.
        return job.failure(problem)


def count(task: Task, plan: Plan, watch: Watcher) -> Outcome:
    """Only count the input's colours, for a shared palette."""
    job = _Job(task, plan)
    try:
        with job.reading() as source:
            contribution = job.conversion(source, watch).contribution()
        return job.outcome(job.so_far).with_status("measured")._replace(contribution=contribution)
    except Exception as problem:
        return job.failure(problem)


class _Job:
    """Records what is known about the input so far, so that a failure can report it too."""

    def __init__(self, task: Task, plan: Plan) -> None:
        self._task, self._plan = task, plan
        self._started = time.perf_counter()
        self._original: bytes | None = None
        self._warnings: dict[str, dict[str, None]] = {}  # For each, an ordered set of its files.
        self._settings = _settings_for(task, plan)
        self.so_far = ConversionResult()

    @contextmanager
    def reading(self) -> Iterator[Source]:
        task, max_pixels = self._task, self._settings.max_pixels
        with ExitStack() as stack:
            if task.joins_files:
                source = self._joined(partial(opened, max_pixels=max_pixels))
            else:
                source = self._read(stack.enter_context(opened(task, max_pixels)))
            if edits := self._plan.request.foreign_edit:
                from .dialects.edits import edited

                source = edited(source, edits, self._plan.timing, max_pixels)
            self.so_far = self.so_far._replace(format=source.output_format(task.format))
            yield source

    def conversion(self, source: Source, watch: Watcher) -> "Conversion":
        if self._plan.request.in_place and source.format != self.so_far.format:
            wanted = self.so_far.format if self._task.format else "PNG or GIF"
            raise OctquantError(f"is {source.format}, but --in-place can write only {wanted}")
        from ..pipeline.convert import Conversion

        warn = partial(self._warn, self._task.input)
        conversion = Conversion(source, self._settings, warn, watch(source.picture))
        self.so_far = conversion.so_far
        return conversion

    def _read(self, stream: BinaryIO) -> Source:
        max_pixels, timing = self._settings.max_pixels, self._plan.timing
        edits = self._plan.request.foreign_edit
        seconds: Seconds | None = timing.frame_seconds
        if seconds is None and "multifile" in edits:
            seconds = 0  # gifsicle joins without a delay.
        if "exact-if-gif" in edits and self._task.format != "png" and _is_gif(stream):
            self._settings = self._settings._replace(lossless=True)
        size = stream.seek(0, io.SEEK_END)
        self.so_far = ConversionResult(input_bytes=size)
        if self._settings.replaces_input:
            # Work on a copy, by which it can later be told whether the file has been saved anew.
            reading.checked_format(stream, Limits(max_pixels))
            self._original = read_at(stream, 0, size)
            stream = io.BytesIO(self._original)
        source = Source.read(stream, max_pixels, partial(self._warn, self._task.input), seconds)
        # A lone still is converted as frames are. From GIF to GIF, that would only lose comments.
        stays_gif = source.format == "GIF" and self._task.format == "gif"
        if self._task.stills and source.picture.frame_count == 1 and not stays_gif:
            return self._joined(lambda _: nullcontext(stream))
        return retimed(source, timing)

    def _joined(self, opener: Callable[[Task], AbstractContextManager[BinaryIO]]) -> Source:
        stills, timing = self._task.stills, self._plan.timing

        @contextmanager
        def still(number: int) -> Iterator[tuple[BinaryIO, Warn]]:
            try:
                with opener(stills[number]) as stream:
                    yield stream, partial(self._warn, stills[number].input)
            except (OctquantError, OSError) as problem:
                raise StillError(stills[number].input, problem) from None

        seconds, max_pixels = timing.frame_seconds or 0, self._settings.max_pixels
        return retimed(Source.joined(still, len(stills), seconds, max_pixels), timing)

    def _warn(self, file: str, warning: str) -> None:
        self._warnings.setdefault(warning, {})[name_of(file)] = None

    def outcome(self, result: ConversionResult) -> Outcome:
        """Each warning is given once, however many passes and frames repeated it."""
        warnings = []
        for warning, (first, *others) in self._warnings.items():
            more = f" and {len(others)} more frame{'s' * (len(others) > 1)}" if others else ""
            warnings.append(f"{first}{more}: {warning}")
        task, seconds = self._task, time.perf_counter() - self._started
        return Outcome(task.input, task.output, result, warnings, seconds, original=self._original)

    def failure(self, problem: Exception) -> Outcome:
        if isinstance(problem, StillError):
            file_at_fault = name_of(problem.name)
            return self.outcome(self.so_far).failed(cause_of(problem.problem), file_at_fault)
        if isinstance(problem, LfsPointerError) and self._may_skip_pointer():
            return Outcome.of(self._task).with_status("skipped").warned(str(problem))
        hint = _FOLDER_HINT if isinstance(problem, IsADirectoryError) else ""
        if isinstance(problem, FileNotFoundError) and self._task.input == "shrink":
            hint = "; as a command, shrink must be the first word"
        return self.outcome(self.so_far).failed(cause_of(problem) + hint)

    def _may_skip_pointer(self) -> bool:
        """A Git LFS pointer is an error only where the user named it and expects a new file."""
        task, request = self._task, self._plan.request
        is_in_place = request.in_place or (request.ext is not None and task.output == task.input)
        return is_in_place or task.is_from_folder


def _settings_for(task: Task, plan: Plan) -> Settings:
    title = printable(name_of(os.path.basename(task.input))) if plan.request.compare else None
    return plan.settings._replace(
        format=task.format,
        replaces_input=_replaces_input(task),
        is_nine_patch=not task.stills and any(map(names_a_nine_patch, (task.input, task.output))),
        sheet_title=title,
    )


def _is_gif(stream: BinaryIO) -> bool:
    return reading.recognize(read_at(stream, 0, reading.HEAD_BYTES)) == "GIF"


def _replaces_input(task: Task) -> bool:
    """Whether the output is the input's own file, by whatever name."""
    if task.output is None or task.joins_files or descriptor_of(task.output) is not None:
        return False
    if task.input == task.output:  # Even if it is missing just now, while an editor saves it.
        return is_file(task.output) or not os.path.exists(task.output)
    try:
        read = os.stat(0 if task.input == STANDARD_STREAM else task.input)
        return is_file(task.output) and os.path.samestat(read, os.stat(task.output))
    except OSError:
        return False


@contextmanager
def opened(task: Task, max_pixels: int) -> Iterator[BinaryIO]:
    if task.problem:  # A pipe that was read in part cannot be tried again.
        raise task.problem
    if task.data is not None:
        yield io.BytesIO(task.data)
        return
    path = task.spool or task.input
    is_named = path != STANDARD_STREAM
    if sys.platform == "win32" and os.path.isdir(path):  # It would say "Permission denied".
        os.scandir(path).close()
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    with open(path if is_named else 0, "rb", closefd=is_named) as stream:
        yield reading.seekable(stream, max_pixels)
