"""Convert each file, and write, leave and report what pngquant would."""

import gc
import os
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...engine.color import unpack
from ...errors import OctquantError
from ...picture import unobserved
from ...pipeline.result import ConversionResult
from ...pixels import cores
from ...read import reading
from ...read.limits import Limits
from ...write import output
from ..arguments.plan import Plan, make_plan
from ..arguments.request import Request
from ..arguments.targets import Task
from ..console import cause_of, complain, say, warn
from ..cpu_quota import usable_cores
from ..running import job, report
from ..running.outcome import Outcome, name_of
from .statuses import BadValueError, Status

# With --skip-if-larger, a result must shrink the file the more, the lower its quality is. The share
# of the input's size that it may have is its quality to this power, but half is always enough.
QUALITY_EXPONENT, ALWAYS_SMALL_ENOUGH = 1.5, 0.5


class _Converted(NamedTuple):
    status: Status
    outcome: Outcome  # Its `data` is what there is to write, whatever the status.


def convert_all(tasks: Sequence[Task], request: Request, map_file: str | None) -> int:
    """Return the status of the last file that had a problem, or else success."""
    plan = _plan(request, map_file)
    refusals = [_refusal_to_replace(task, request) for task in tasks]
    pending = [task for task, refusal in zip(tasks, refusals, strict=True) if not refusal]
    status = Status.SUCCESS
    with closing(_in_order(pending, plan)) as results:
        for task, refusal in zip(tasks, refusals, strict=True):
            converted = refusal or _saved(task, next(results), request)
            _report(converted, request)
            status = converted.status or status
    return status


def _plan(request: Request, map_file: str | None) -> Plan:
    """Sizes are judged here, so the pipeline rejects a result only for its quality."""
    settings = make_plan(request._replace(skip_if_larger=False, strict=True)).settings
    settings = settings._replace(reports_error=request.skip_if_larger or request.verbose)
    if map_file is None:
        return Plan(request, settings)
    # The count, the target quality and the bits apply to the map, and the inputs get its palette.
    target = request.quality and (0, request.quality[1])
    for_map = make_plan(request._replace(method="refined", quality=target, skip_if_larger=False))
    status, outcome = _convert(Task(map_file, format="png"), for_map)
    if status:
        raise BadValueError(f"--map: {outcome.reason}")
    palette = list(map(unpack, outcome.result.palette or ()))
    options = replace(settings.options, palette=palette, bits=None)
    return Plan(request, settings._replace(options=options, quality=None))


def _in_order(tasks: Sequence[Task], plan: Plan) -> Generator[_Converted, None, None]:
    work, allowed = partial(_convert, plan=plan), usable_cores()
    # A spawned worker would lack a descriptor that an input such as /dev/fd/63 stands for.
    if min(allowed, len(tasks)) > 1 and all(output.descriptor_of(t.input) is None for t in tasks):
        from ..running import workers  # One file is spared the slow import of multiprocessing.

        lost = partial(_failure, Status.CANNOT_DECODE)
        yield from workers.in_order(work, tasks, allowed, lost, fork=cores.is_fork_safe())
        return
    for number, task in enumerate(tasks):
        if number:
            gc.collect(0)  # The collector is off, so the last file's objects are all young.
        with cores.using(allowed):
            converted = work(task)
        yield converted


def _convert(task: Task, plan: Plan) -> _Converted:
    try:
        original = _read_png(task, plan.settings.max_pixels)
    except (OctquantError, IsADirectoryError, MemoryError) as problem:
        return _failure(Status.CANNOT_DECODE, task, cause_of(problem))
    except OSError as problem:
        return _failure(Status.CANNOT_OPEN, task, cause_of(problem))
    outcome = job.run(task._replace(data=original), plan, None, lambda _: unobserved)
    result = outcome.result
    if result.status == "failed":
        return _Converted(Status.CANNOT_DECODE, outcome)
    if result.status == "rejected":
        status, reason = Status.TOO_POOR, result.reason
    elif plan.request.skip_if_larger and _saves_too_little(result, len(original)):
        status = Status.TOO_LARGE
        reason = f"the result has {result.output_bytes} bytes, too many for --skip-if-larger"
    else:
        return _Converted(Status.SUCCESS, outcome)
    # A pipeline always gets a picture, but a named output is left as it was.
    data = original if task.output == output.STANDARD_STREAM else None
    return _Converted(status, outcome._replace(result=result._replace(reason=reason, data=data)))


def _read_png(task: Task, max_pixels: int) -> bytes:
    with job.opened(task, max_pixels) as stream:
        if (found := reading.checked_format(stream, Limits(max_pixels))) != "PNG":
            raise OctquantError(f"is {found}; under the name pngquant, only PNG is read")
        stream.seek(0)
        return stream.read()


def _saves_too_little(result: ConversionResult, input_bytes: int) -> bool:
    quality = result.error.quality / 100 if result.error else 1
    share = max(quality**QUALITY_EXPONENT, ALWAYS_SMALL_ENOUGH)
    return bool((result.output_bytes or 0) >= share * input_bytes)


def _refusal_to_replace(task: Task, request: Request) -> _Converted | None:
    path = task.output or ""
    if request.force or path == output.STANDARD_STREAM or not os.path.exists(path):
        return None
    return _failure(Status.OUTPUT_EXISTS, task, "exists, and is replaced only with --force", path)


def _saved(task: Task, converted: _Converted, request: Request) -> _Converted:
    path, data = task.output, converted.outcome.result.data
    if path is None or data is None:
        return converted
    if refusal := _refusal_to_replace(task, request):  # The file appeared during the work.
        return refusal
    try:
        output.write(path, data)
    except BrokenPipeError:
        raise
    except (OSError, OctquantError) as problem:
        return _failure(Status.CANNOT_WRITE, task, cause_of(problem), name_of(path, "output"))
    return converted


def _failure(status: Status, task: Task, cause: str, at_fault: str | None = None) -> _Converted:
    return _Converted(status, Outcome.of(task).failed(cause, at_fault))


def _report(converted: _Converted, request: Request) -> None:
    """As in pngquant, only the status tells of a skipped result, unless --verbose is given."""
    status, outcome = converted
    if outcome.status == "failed":
        complain(str(outcome.reason))
        return
    for warning in outcome.warnings:
        warn(warning, quiet=request.quiet)
    if request.verbose:
        lines = [f"{outcome.reason}; skipped"] if status else report.verbose(outcome, True)
        takes_stdout = output.descriptor_of(outcome.output or "") == output.STANDARD_OUTPUT
        for line in lines:
            say(line, on_error_stream=takes_stdout)
