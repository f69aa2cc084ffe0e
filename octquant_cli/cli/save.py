"""Decide which outputs are written or skipped, and write them, always in the main process."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from click import ClickException

from ..errors import OctquantError
from ..messages import as_operand, cause_of, printable, shell_quoted
from ..write import output
from .options import Plan, Request
from .report import Outcome, name_of
from .tasks import Task


def early_outcomes(tasks: Sequence[Task], plan: Plan) -> dict[int, Outcome]:
    """By task number, the skips and failures that are known before any picture is read.

    Outputs that share a palette go out of date together, since one changed input changes it.
    """
    request = plan.request
    if (
        plan.designs_shared_palette
        and request.update
        and not all(_is_up_to_date(task, request) for task in tasks)
    ):
        request = request._replace(update=False, force=True)
    outcomes = (_early_outcome(task, request) for task in tasks)
    return {number: outcome for number, outcome in enumerate(outcomes) if outcome}


def _early_outcome(task: Task, request: Request) -> Outcome | None:
    path = task.output or request.make_palette
    if path is None:
        return None
    if must_not_clobber(path, request) or (request.update and _is_up_to_date(task, request)):
        return Outcome.of(task).with_status("skipped")
    try:
        _refuse_unforced(path, request)
        if path != task.input or path == output.STANDARD_STREAM:
            output.check(path)
            if not request.dry_run:
                _refuse_missing_folder(path, is_made=bool(request.out_dir))
    except OctquantError as problem:
        return Outcome.of(task).failed(str(problem), name_of(path, "output"))
    return None


def _extra_files(request: Request) -> list[str]:
    return [path for path in (request.save_palette, request.make_palette, request.compare) if path]


def check_extra_files(tasks: Sequence[Task], request: Request) -> None:
    """They are written last, so a mistake in their names would show only after all the work."""
    made = [task.output for task in tasks if task.output and request.out_dir]
    for path in _extra_files(request):
        folder = os.path.join(os.path.realpath(os.path.dirname(path)), "")
        try:
            if os.path.isdir(path):
                raise OctquantError("is a folder; name a file")
            output.check(path)
            _refuse_missing_folder(path, any(os.path.realpath(p).startswith(folder) for p in made))
        except OctquantError as problem:
            raise ClickException(printable(f"{name_of(path, 'output')}: {problem}")) from None


def _refuse_missing_folder(path: str, is_made: bool) -> None:
    """`is_made` says that --out-dir will make the folder, which a file in its way prevents."""
    if output.descriptor_of(path) is not None:
        return
    folder = nearest = os.path.dirname(os.path.realpath(path) if os.path.islink(path) else path)
    while nearest != os.path.dirname(nearest) and _is_missing(nearest):
        nearest = os.path.dirname(nearest)
    if os.path.isfile(nearest):
        raise OctquantError(f"cannot be written, since {nearest} is a file and not a folder")
    if nearest != folder and not is_made:
        command = _suggested("mkdir -p", "mkdir", folder)
        raise OctquantError(f"its folder is missing; make it with: {command}")


def _is_missing(path: str) -> bool:
    """Any other trouble, such as a lack of permission, is left for the write to report."""
    try:
        os.stat(path)
    except OSError as problem:
        return isinstance(problem, FileNotFoundError | NotADirectoryError)
    return False


def _suggested(command: str, on_windows: str, *paths: str) -> str:
    if sys.platform == "win32":
        command, paths = on_windows, tuple(map(os.path.normpath, paths))
    return " ".join([command, *(shell_quoted(as_operand(path)) for path in paths)])


def must_not_clobber(path: str, request: Request) -> bool:
    return request.no_clobber and output.is_file(path)


def _is_up_to_date(task: Task, request: Request) -> bool:
    """Whether every file that the command asks for exists, and is no older than the inputs."""
    outputs = filter(None, [task.output, *_extra_files(request)])
    return all(_is_no_older(path, name) for path in outputs for name in task.inputs)


def _is_no_older(path: str, source: str) -> bool:
    """False unless both are regular files, since a pipe has no age."""
    if output.descriptor_of(path) is not None or source == output.STANDARD_STREAM:
        return False
    are_files = os.path.isfile(path) and os.path.isfile(source)
    return are_files and os.stat(path).st_mtime_ns >= os.stat(source).st_mtime_ns


def _refuse_unforced(path: str, request: Request) -> None:
    may_replace = request.force or request.update or path == output.STANDARD_STREAM
    if request.ext and not may_replace and os.path.exists(path):
        raise OctquantError("exists; --ext replaces a file only with -f")


def saved(task: Task, outcome: Outcome, plan: Plan) -> Outcome:
    """Write the result. The outcome that is returned says so if that was not done."""
    path, data, request = task.output, outcome.result.data, plan.request
    if path is None or data is None:
        return outcome
    if must_not_clobber(path, request):  # The file appeared during the work.
        return outcome.with_status("skipped")
    try:
        _refuse_unforced(path, request)
        if request.out_dir and not os.path.lexists(folder := os.path.dirname(path)):
            os.makedirs(folder, exist_ok=True)
        if outcome.original is None and _may_hold_an_original(task, path, data, plan):
            backup = _write_with_backup(path, data)
            undo = _suggested("mv", "cmd /c move /y", backup, path)
            return outcome.warned(
                f"{path} looked like a second input, so it was kept as {backup} before being "
                f"replaced; to reduce both, undo this with: {undo}, and use --in-place or "
                "--out-dir; to replace it, use -o"
            )
        output.write(path, data, outcome.original)
    except output.ChangedError as problem:
        return outcome.skipped(str(problem)).warned(str(problem))
    except BrokenPipeError:
        raise
    except (OSError, OctquantError) as problem:
        return outcome.failed(cause_of(problem), name_of(path, "output"))
    return outcome


def _may_hold_an_original(task: Task, path: str, data: bytes, plan: Plan) -> bool:
    if not (task.may_be_a_glob and os.path.isfile(path)):
        return False
    from . import glob_guard

    return glob_guard.needs_backup(task.input, path, data, plan.settings.max_pixels)


def _write_with_backup(path: str, data: bytes) -> str:
    backup = output.back_up(path)
    try:
        output.write(path, data)
    except OSError:  # The file is unchanged, so its backup is not needed.
        with suppress(OSError):
            os.unlink(backup)
        raise
    return backup
