"""Run each input's job, then write and report its result, all in input order."""

import gc
import os
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import TypeVar

from click import ClickException

from .. import parallel
from ..engine.color import Color, is_translucent
from ..errors import OctquantError
from ..parallel import usable_cores
from ..picture import Picture, Progress, unobserved
from ..write import output
from ..write.output import descriptor_of
from . import job, report, save
from .console import cause_of, complain, say, warn
from .file_header import is_gif
from .progress import Bar, Totals
from .report import BY_PRECEDENCE, FAILURE, REJECTION, SHRINKABLE, SUCCESS, Outcome, name_of
from .request import Plan
from .tasks import Task, extension

Result = TypeVar("Result")


class Batch:
    def __init__(self, plan: Plan, tasks: Sequence[Task]) -> None:
        self._plan, self._request, self._tasks = plan, plan.request, list(tasks)
        shares = plan.request.shared_palette and plan.settings.options.palette is None
        self._early_outcomes = save.early_outcomes(tasks, plan.request, share_palette=shares)
        pending = len(tasks) - len(self._early_outcomes)
        self._shares = shares and pending > 0
        self._bar = Bar(len(tasks), pending, 1 + self._shares, enabled=not plan.request.quiet)
        self._statuses: set[int] = set()
        self._palette: Sequence[Color] = ()
        self._totals = Totals()
        self._spools = Spools(plan.settings.max_pixels)
        paths = [*(task.output for task in tasks[:1]), plan.request.compare]
        self._stdout_is_taken = any(
            output.descriptor_of(path) == output.STANDARD_OUTPUT for path in paths if path
        )

    def run(self) -> int:
        """Run all tasks and return the exit status."""
        with closing(self._bar), closing(self._spools):
            shared = self._shared_palette() if self._shares else None
            early = self._early_outcomes
            pending = [task for number, task in enumerate(self._tasks) if number not in early]
            pending = [self._spools.spooled(task) if task.joins_files else task for task in pending]
            work = partial(job.run, plan=self._plan, shared=shared)
            with closing(self._map(work, pending)) as outcomes:
                for number, task in enumerate(self._tasks):
                    self._finish(task, early.get(number) or next(outcomes))
        self._save_palette(shared or self._palette)
        if self._bar.has_shown_files:
            complain(self._totals.line(is_real=not self._request.dry_run))
        return min(self._statuses, key=BY_PRECEDENCE.index, default=SUCCESS)

    def _map(
        self, work: Callable[..., Result], tasks: Sequence[Task]
    ) -> Generator[Result | Outcome, None, None]:
        allowed = self._request.jobs or usable_cores()
        jobs = min(allowed, len(tasks))
        if jobs > 1:
            from .workers import in_order

            fork = parallel.is_fork_safe()  # Forking spares each worker the imports.
            if not fork:  # A spawned process inherits none of our descriptors.
                tasks = [
                    self._spools.spooled(task) if is_descriptor(task) else task for task in tasks
                ]
            unwatched: Callable[[Task], Result | Outcome] = partial(work, watch=_unwatched)
            yield from in_order(unwatched, tasks, jobs, _failure, fork=fork)
            return
        for number, task in enumerate(tasks):
            if number:
                gc.collect(0)  # The collector is off, so the last job's objects are all young.
            with parallel.using_cores(allowed):
                result = work(task, watch=self._bar.watch)
            yield result

    def _shared_palette(self) -> Sequence[Color] | None:
        """Design it from all inputs, even skipped ones, so that a second run finds the same."""
        tasks = self._tasks = list(map(self._spools.spooled, self._tasks))
        palette = self._designed_for(dict(enumerate(tasks)))
        if self._request.in_place and any(map(is_translucent, palette or ())):
            # GIFs cannot hold this palette and stay unchanged, so they would sway a second run.
            others = {number: task for number, task in enumerate(tasks) if not is_gif(task.input)}
            if 0 < len(others) < len(tasks):
                return self._designed_for(others)
        return palette

    def _designed_for(self, tasks: dict[int, Task]) -> Sequence[Color] | None:
        """A task whose colours cannot be counted gets its outcome here, and is not run."""
        from ..pipeline.shared_palette import SharedPalette

        shared, early = SharedPalette(self._plan.settings.options), self._early_outcomes
        with closing(self._map(partial(job.count, plan=self._plan), [*tasks.values()])) as results:
            for number, result in zip(tasks, results, strict=True):
                if isinstance(result, Outcome):
                    early.setdefault(number, result)
                else:
                    shared.add(result)
                self._bar.file_done()
        if tasks.keys() <= early.keys():
            return None
        try:
            return shared.design()
        except OctquantError as problem:
            for number, task in tasks.items():
                early.setdefault(number, _failure(task, str(problem)))
            return None

    def _finish(self, task: Task, outcome: Outcome) -> None:
        request = self._request
        if request.dry_run:
            outcome = outcome.with_status("measured") if outcome.status == "written" else outcome
        else:
            outcome = save.saved(task, outcome, request)
        for warning in outcome.warnings if outcome.status != "failed" else ():
            self._warn(warning)
        if outcome.status == "kept" and not outcome.result.is_done:
            self._warn(f"{outcome.reason}; the input was kept as it is")
        elif outcome.status == "rejected":
            self._complain(f"{outcome.reason}; nothing was written", REJECTION)
        elif outcome.status == "failed":
            self._complain(str(outcome.reason), FAILURE)
        if outcome.status in ("written", "kept"):
            self._palette = max(self._palette, outcome.result.palette or (), key=len)
            if request.compare and outcome.result.sheet:
                self._write_extra(request.compare, outcome.result.sheet)
        if request.check and outcome.would_shrink:
            self._statuses.add(SHRINKABLE)
            self._bar.clear()
            say(outcome.input, on_error_stream=request.json)
        self._report(outcome)
        self._totals.add(outcome.result)
        self._bar.file_done()

    def _write_extra(self, path: str, data: bytes) -> None:
        try:
            if not save.must_not_clobber(path, self._request):
                output.write(path, data)
        except BrokenPipeError:
            raise
        except (OSError, OctquantError) as problem:
            self._complain(f"{name_of(path, 'output')}: {cause_of(problem)}", FAILURE)

    def _save_palette(self, palette: Sequence[Color]) -> None:
        path = self._request.save_palette
        if path and palette:
            from ..palettes import sources

            data = sources.encode(palette, extension(path), lambda s: self._warn(f"{path}: {s}"))
            self._write_extra(path, data)

    def _report(self, outcome: Outcome) -> None:
        request = self._request
        if request.json or request.reports:
            self._bar.clear()
        if request.json:
            say(report.json_line(outcome), on_error_stream=self._stdout_is_taken)
        for line in report.verbose(outcome, request.reports_figures) if request.reports else ():
            say(line, on_error_stream=self._stdout_is_taken or request.json)

    def _warn(self, message: str) -> None:
        self._bar.clear()
        warn(message, quiet=self._request.quiet)

    def _complain(self, message: str, status: int) -> None:
        self._bar.clear()
        complain(message)
        self._statuses.add(status)


def _unwatched(_picture: Picture) -> Progress:
    return unobserved


def _failure(task: Task, cause: str) -> Outcome:
    return Outcome.of(task).failed(cause)


class Spools:
    def __init__(self, max_pixels: int) -> None:
        self._max_pixels = max_pixels
        self._cleanup = ExitStack()

    def spooled(self, task: Task) -> Task:
        """The task with a copy of its input, if that is a pipe or can be read only once."""
        if task.joins_files:
            return task._replace(stills=list(map(self.spooled, task.stills)))
        if task.spool or (os.path.isfile(task.input) and not is_descriptor(task)):
            return task
        import shutil  # Both modules are slow to import, and few runs come here.
        import tempfile

        with ExitStack() as stack:
            try:
                stream = stack.enter_context(job.opened(task, self._max_pixels))
            except (OSError, OctquantError):  # The task's job will report it.
                return task
            try:
                descriptor, path = tempfile.mkstemp(prefix="octquant-")
                self._cleanup.callback(os.unlink, path)
                with open(descriptor, "wb") as copy:
                    shutil.copyfileobj(stream, copy)
            except OSError as problem:
                cause = f"no temporary copy can be made ({cause_of(problem)})"
                raise ClickException(f"{name_of(task.input)}: {cause}") from None
        return task._replace(spool=path)

    def close(self) -> None:
        self._cleanup.close()


def is_descriptor(task: Task) -> bool:
    return descriptor_of(task.input) is not None
