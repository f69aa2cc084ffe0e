"""The one loop over many inputs, for the main command and the stand-in.

Each task is converted, in a worker process if there are several, and then saved and reported in
this process, in the order of the tasks. A command may supply those three steps.
"""

import gc
import os
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial

from click import ClickException

from .. import parallel
from ..engine.color import Color, is_translucent
from ..errors import OctquantError
from ..messages import cause_of
from ..picture import unobserved
from ..read.memory import peak_memory
from ..write.output import clear_stale, descriptor_of
from . import job
from .console import Bar
from .file_header import is_gif
from .options import Plan
from .report import Outcome, name_of
from .save import saved
from .tasks import Task

Step = Callable[[Task, Plan, job.Watcher], Outcome]  # It is pickled for a spawned worker.


class Batch:
    def __init__(
        self,
        tasks: Sequence[Task],
        plan: Plan,
        known: Mapping[int, Outcome] | None = None,
        shows_bar: bool = True,
    ) -> None:
        """`known` has, by their positions, the outcomes of the tasks that need no work."""
        self._tasks, self._plan, self._known = list(tasks), plan, dict(known or {})
        pending = len(tasks) - len(self._known)
        self._shares = plan.designs_shared_palette and pending > 0
        self._spools = ExitStack()
        passes = 2 if self._shares and not plan.request.make_palette else 1
        self.bar = Bar(len(tasks), pending, passes, shows_bar and not plan.request.quiet)
        self.shared_palette: Sequence[Color] | None = None

    def run(
        self,
        report: Callable[[Outcome], None],
        convert: Step = job.run,
        save: Callable[[Task, Outcome, Plan], Outcome] = saved,
    ) -> None:
        """`report` gets every task's outcome. `save` is not called in a dry run."""
        if not self._plan.request.dry_run:
            paths = (t.output for t in self._tasks if t.output and descriptor_of(t.output) is None)
            real = (os.path.realpath(path) if os.path.islink(path) else path for path in paths)
            for folder in set(map(os.path.dirname, real)):
                clear_stale(folder)
        with closing(self.bar), self._spools:
            if self._shares:
                self.shared_palette = self._design_shared_palette()
            plan, known = self._plan._replace(shared_palette=self.shared_palette), self._known
            pending = [task for number, task in enumerate(self._tasks) if number not in known]
            pending = [self._spooled(task) if task.joins_files else task for task in pending]
            with closing(self._map(convert, pending, plan)) as outcomes:
                for number, task in enumerate(self._tasks):
                    outcome = known.get(number) or next(outcomes)
                    if not plan.request.dry_run:
                        outcome = save(task, outcome, plan) if outcome.changes_a_file else outcome
                    elif outcome.status == "written":
                        outcome = outcome.with_status("measured")
                    report(outcome)
                    if not plan.request.make_palette:
                        self.bar.file_done()

    def _map(self, step: Step, tasks: Sequence[Task], plan: Plan) -> Generator[Outcome, None, None]:
        """Several tasks get a core each, and a single one may use them all."""
        cores = plan.request.jobs or parallel.usable_cores()
        if min(cores, len(tasks)) > 1:
            fork = parallel.is_fork_safe()  # Forking spares each worker the imports.
            if not fork:  # A spawned process inherits none of our descriptors.
                tasks = [self._spooled(task) if _is_descriptor(task) else task for task in tasks]
            work = partial(_in_worker, step, plan)
            need = None if plan.request.jobs else lambda task: peak_memory(task.spool or task.input)
            yield from parallel.map_in_workers(work, tasks, cores, _failure, fork=fork, memory=need)
            return
        for number, task in enumerate(tasks):
            if number:
                gc.collect(0)  # The collector is off, so the last job's objects are all young.
            with parallel.using_cores(cores):
                result = step(task, plan, self.bar.watch)
            yield result

    def _design_shared_palette(self) -> Sequence[Color] | None:
        """Design it from all inputs, even skipped ones, so that a second run finds the same."""
        tasks = self._tasks = list(map(self._spooled, self._tasks))
        palette = self._designed_for(dict(enumerate(tasks)))
        if self._plan.request.in_place and any(map(is_translucent, palette or ())):
            # GIFs cannot hold this palette and stay unchanged, so they would sway a second run.
            others = {number: task for number, task in enumerate(tasks) if not is_gif(task.input)}
            if 0 < len(others) < len(tasks):
                return self._designed_for(others)
        return palette

    def _designed_for(self, tasks: dict[int, Task]) -> Sequence[Color] | None:
        """A task whose colours cannot be counted gets its outcome here, and is not converted."""
        from ..pipeline.shared_palette import SharedPalette

        shared, known = SharedPalette(self._plan.settings.options), self._known
        counted = {}
        with closing(self._map(job.count, [*tasks.values()], self._plan)) as results:
            for number, result in zip(tasks, results, strict=True):
                if result.contribution is None:
                    known.setdefault(number, result)
                else:
                    shared.add(result.contribution)
                    counted[number] = result._replace(contribution=None)
                self.bar.file_done()
        if tasks.keys() <= known.keys():
            return None
        try:
            palette = shared.design()
        except OctquantError as problem:
            for number, task in tasks.items():
                known.setdefault(number, _failure(task, str(problem)))
            return None
        if self._plan.request.make_palette:  # Counting was all that there is to do.
            for number, outcome in counted.items():
                known[number] = outcome._replace(result=outcome.result._replace(palette=palette))
        return palette

    def _spooled(self, task: Task) -> Task:
        """The task with a copy of its input, if that is a pipe or can be read only once."""
        if task.joins_files:
            return task._replace(stills=list(map(self._spooled, task.stills)))
        if task.spool or task.problem or (os.path.isfile(task.input) and not _is_descriptor(task)):
            return task
        import shutil  # Both modules are slow to import, and few runs come here.
        import tempfile

        with ExitStack() as stack:
            try:
                stream = stack.enter_context(job.opened(task, self._plan.settings.max_pixels))
            except (OSError, OctquantError) as problem:  # The task's job will report it.
                return task._replace(problem=problem)
            try:
                descriptor, path = tempfile.mkstemp(prefix="octquant-")
                self._spools.callback(os.unlink, path)
                with open(descriptor, "wb") as copy:
                    shutil.copyfileobj(stream, copy)
            except OSError as problem:
                cause = f"no temporary copy can be made ({cause_of(problem)})"
                raise ClickException(f"{name_of(task.input)}: {cause}") from None
        return task._replace(spool=path)


def _in_worker(step: Step, plan: Plan, task: Task) -> Outcome:
    return step(task, plan, lambda _picture: unobserved)


def _failure(task: Task, cause: str) -> Outcome:
    return Outcome.of(task).failed(cause)


def _is_descriptor(task: Task) -> bool:
    return descriptor_of(task.input) is not None
