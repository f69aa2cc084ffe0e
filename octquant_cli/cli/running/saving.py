"""Which files are written and which are spared. All writing is done here, in the first process."""

import os
from contextlib import suppress

from ...errors import OctquantError
from ...write import output
from ..arguments.request import Request
from ..arguments.targets import Task
from ..console import cause_of
from . import glob_guard
from .outcome import Outcome


def preempted(task: Task, request: Request) -> Outcome | None:
    """The outcome of a task that needs no work to tell."""
    if task.output is None:
        return None
    if must_spare(task.output, request):
        return Outcome.of(task).with_status("skipped")
    try:
        if task.output != task.input or task.input == output.STANDARD_STREAM:
            output.check(task.output)
    except OctquantError as problem:
        return Outcome.of(task).failed(str(problem), in_writing=True)
    return None


def must_spare(path: str, request: Request) -> bool:
    return request.no_clobber and output.is_file(path)


def saved(task: Task, outcome: Outcome, request: Request) -> Outcome:
    path, data = task.output, outcome.product.data
    if path is None or data is None:
        return outcome
    if must_spare(path, request):  # It appeared while we worked.
        return outcome.with_status("skipped")
    try:
        if request.out_dir and not os.path.lexists(request.out_dir):
            os.makedirs(request.out_dir, exist_ok=True)
        if task.may_be_a_glob and glob_guard.suspects(task.input, path, outcome.product.size):
            return outcome.warned(
                f"{path} looked like a second input, so it was kept as "
                f"{_write_with_backup(path, data)} before being replaced; to reduce both use "
                "--in-place or --out-dir, and to replace it without this use -o"
            )
        output.write(path, data)
    except BrokenPipeError:
        raise
    except (OSError, OctquantError) as problem:
        return outcome.failed(cause_of(problem), in_writing=True)
    return outcome


def _write_with_backup(path: str, data: bytes) -> str:
    backup = output.back_up(path)
    try:
        output.write(path, data)
    except OSError:  # The file is as it was.
        with suppress(OSError):
            os.unlink(backup)
        raise
    return backup
