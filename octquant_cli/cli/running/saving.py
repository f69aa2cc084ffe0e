"""Which files are written and which are spared. All writing is done here, in the first process."""

import os
import stat
from collections.abc import Sequence
from contextlib import suppress

from ...errors import OctquantError
from ...write import output
from ..arguments.request import Request
from ..arguments.targets import Task
from ..console import cause_of
from . import glob_guard
from .outcome import Outcome, name_of


def preempted(tasks: Sequence[Task], request: Request, *, together: bool) -> dict[int, Outcome]:
    """By the task's number, the outcomes that need no work to tell.

    Outputs that share a palette go out of date `together`, as one changed input changes it.
    """
    if together and request.update and not all(map(_is_up_to_date, tasks)):
        request = request._replace(update=False, force=True)
    outcomes = (_preempted(task, request) for task in tasks)
    return {number: outcome for number, outcome in enumerate(outcomes) if outcome}


def _preempted(task: Task, request: Request) -> Outcome | None:
    path = task.output
    if path is None:
        return None
    if must_spare(path, request) or (request.update and _is_up_to_date(task)):
        return Outcome.of(task).with_status("skipped")
    try:
        _refuse_unforced(path, request)
        if path != task.input or path == output.STANDARD_STREAM:
            output.check(path)
    except OctquantError as problem:
        return Outcome.of(task).failed(str(problem), name_of(path, "output"))
    return None


def must_spare(path: str, request: Request) -> bool:
    return request.no_clobber and output.is_file(path)


def _is_up_to_date(task: Task) -> bool:
    if task.output is None or output.descriptor_of(task.output) is not None:
        return False
    made = _modified(task.output)
    return made is not None and all(
        (changed := _modified(name)) is not None and changed <= made for name in task.inputs
    )


def _modified(path: str) -> int | None:
    """None unless it is a regular file: what comes through a pipe has no age."""
    with suppress(OSError):
        if path != output.STANDARD_STREAM and stat.S_ISREG((found := os.stat(path)).st_mode):
            return found.st_mtime_ns
    return None


def _refuse_unforced(path: str, request: Request) -> None:
    if request.ext and not (request.force or request.update) and os.path.exists(path):
        raise OctquantError("exists; --ext replaces a file only with -f")


def saved(task: Task, outcome: Outcome, request: Request) -> Outcome:
    path, data = task.output, outcome.result.data
    if path is None or data is None:
        return outcome
    if must_spare(path, request):  # It appeared while we worked.
        return outcome.with_status("skipped")
    try:
        _refuse_unforced(path, request)
        if request.out_dir and not os.path.lexists(folder := os.path.dirname(path)):
            os.makedirs(folder, exist_ok=True)
        if task.may_be_a_glob and glob_guard.suspects(task.input, path, outcome.result.size):
            return outcome.warned(
                f"{path} looked like a second input, so it was kept as "
                f"{_write_with_backup(path, data)} before being replaced; to reduce both use "
                "--in-place or --out-dir, and to replace it without this use -o"
            )
        output.write(path, data)
    except BrokenPipeError:
        raise
    except (OSError, OctquantError) as problem:
        return outcome.failed(cause_of(problem), name_of(path, "output"))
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
