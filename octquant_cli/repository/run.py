"""Carry out a plan. With `plan.py`, each file goes one way and ends with one record:

list -> settings -> who reads it? -> cached, or convert -> keep the original -> save -> report
"""

import gc
import os
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing, nullcontext
from typing import NamedTuple

from .. import parallel
from ..errors import OctquantError
from ..messages import cause_of
from ..read.limits import pillow_limit_restored
from ..read.memory import peak_memory
from ..write import output
from .cache import hash_of
from .job import Job, Outcome, content_of, do
from .plan import Entry, Pending, Plan, Request
from .reasons import Reason
from .record import Copy, Record


class Done(NamedTuple):
    record: Record
    entry: Entry
    before: Copy | None = None  # The two versions, if there is a result.
    after: Copy | None = None


def jobs_of(plan: Plan) -> dict[str, Job]:
    """By key, the first job of each whose outcome the cache does not have."""
    jobs: dict[str, Job] = {}
    for _, step in plan.steps:
        if isinstance(step, Pending) and not plan.cache.has_note(step.key):
            jobs.setdefault(step.key, step.job)
    return jobs


def run(plan: Plan) -> Generator[Done, None, None]:
    """Convert and save the files, in their order."""
    jobs, cache = jobs_of(plan), plan.cache
    uses = Counter(step.key for _, step in plan.steps if isinstance(step, Pending))
    shared: dict[str, Outcome] = {}
    if not plan.request.dry_run:
        for folder in {os.path.dirname(e.file.real) for e, _ in plan.steps if not e.file.reason}:
            output.clear_stale(folder)
    with closing(_outcomes(list(jobs.values()), plan.request)) as fresh:
        for entry, step in plan.steps:
            if isinstance(step, Outcome):
                yield Done(step.record_for(entry.file), entry)
                continue
            is_fresh = jobs.pop(step.key, None) is not None
            outcome = shared.pop(step.key, None) or (
                not is_fresh and Outcome.recalled(cache, step.key)
            )
            if not outcome:  # If it is not among the jobs, its entry is damaged or has just gone.
                outcome = next(fresh) if is_fresh else do(step.job)
                outcome.remember(cache, step.key)
            uses[step.key] -= 1
            if uses[step.key] and outcome.record.reason is not Reason.CHANGED:
                shared[step.key] = outcome
            if outcome.is_final and not step.job.original:
                outcome.remember(cache, step.key_of_place)
            yield _applied(plan, entry, step, outcome)
    cache.prune()


def _outcomes(jobs: Sequence[Job], request: Request) -> Generator[Outcome, None, None]:
    """Several jobs get a core each, and a single one may use them all."""
    cores = request.jobs or parallel.usable_cores()
    if min(cores, len(jobs)) > 1:
        fork = request.may_fork and parallel.is_fork_safe()
        memory = None if request.jobs else _memory
        yield from parallel.map_in_workers(do, jobs, cores, _lost, fork=fork, memory=memory)
        return
    for job in jobs:
        with parallel.using_cores(cores) if request.may_fork else nullcontext():
            outcome = do(job)
        gc.collect(0)  # The command turns the collector off.
        yield outcome


def _memory(job: Job) -> int:
    with pillow_limit_restored():
        return peak_memory(job.path)


def _lost(_job: Job, cause: str) -> Outcome:
    return Outcome.failed(cause)


def _applied(plan: Plan, entry: Entry, step: Pending, outcome: Outcome) -> Done:
    """Save the outcome's file if it has one, and make the record."""
    job, record = step.job, outcome.record
    if job.original and record.reason:
        warning = f"its original is back, which these settings leave alone: {record.error}"
        record = Record("", "", "written", output_bytes=len(job.original), warnings=(warning,))
        outcome = Outcome(record, job.original)
    if outcome.data and hash_of(outcome.data) == job.content_hash:
        outcome = Outcome.left(Reason.FINISHED)
    copies: tuple[Copy, Copy] | tuple[()] = ()
    if outcome.data:
        try:
            copies = _saved(plan, entry, job, outcome.data)
            status = "measured" if plan.request.dry_run else "written"
            outcome = Outcome(record._replace(status=status, evidence=step.evidence))
        except output.ChangedError:
            outcome = Outcome.left(Reason.CHANGED)
        except (OSError, OctquantError, MemoryError) as problem:
            outcome = Outcome.failed(cause_of(problem))
    return Done(outcome.record_for(entry.file), entry, *copies)


def _saved(plan: Plan, entry: Entry, job: Job, data: bytes) -> tuple[Copy, Copy]:
    """Keep the original and replace the file. Return both versions, and where they now lie."""
    file, request = entry.file, plan.request
    content = content_of(file.path, request.max_pixels) if os.path.lexists(file.path) else b""
    if hash_of(content) != job.content_hash:
        raise output.ChangedError
    original = job.original or content
    if request.dry_run:
        before = Copy(original, None if job.original else file.real)
        return before, Copy(data, plan.cache.path_of_result(data))
    is_kept = not request.no_backup and original != data
    kept = plan.cache.put_original(file.real, original, data) if is_kept else None
    output.write(file.path, data, content)
    # The cache's copy stays what it is after an undo or an edit.
    return Copy(original, kept), Copy(data, plan.cache.path_of_result(data) or file.real)
