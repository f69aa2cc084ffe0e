"""Work in other processes: the parts of one picture, or the files of a batch.

`parallel_map` is for the parts. It is a plain loop unless the command has allowed more cores, since
a library must not fork its caller. A child inherits the picture and every table without copying,
and the parent itself does any part that a child fails to deliver.

`map_in_workers` is for the files, each of which goes to whichever worker is idle. The standard
library's pools hang, or give up every item, when one worker is killed, as by the kernel when memory
runs out. Here only that worker's item is lost. No child writes a file, so any may be killed.
"""

import gc
import math
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, BinaryIO, TypeAlias, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Connection: TypeAlias = Any  # An end of a Pipe(), whose class depends on the platform.

STOPPING_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]

MOST_PROCESSES = 8  # Each fills its own caches, and the parent alone collects all results.
PIPE_BYTES = 1 << 20  # How far a child can get ahead: the most that Linux allows by default.

BATCH_BYTES, TASK_OVERHEAD = 12 << 20, 1 << 16  # A batch of frames holds about this much memory.
BATCH_PIXELS = 1 << 20  # With less work in a batch, forking does not pay.

# Results wait in memory for their turn, so each worker may get only this far ahead.
MOST_ITEMS_AHEAD = 8
MOST_ON_WINDOWS = 61  # Windows cannot wait on more pipes.

_allowed = 1
_first_process = os.getpid()


@contextmanager
def using_cores(cores: int) -> Iterator[None]:
    """Let `parallel_map` use this many cores. Outside Linux, forking is unsafe or missing."""
    global _allowed
    before, _allowed = _allowed, min(cores, MOST_PROCESSES) if sys.platform == "linux" else 1
    try:
        yield
    finally:
        _allowed = before


def allowed_cores() -> int:
    return _allowed


def is_first_process() -> bool:
    """Whether this is the command's own process, the only one that may report progress."""
    return os.getpid() == _first_process


def available_cores() -> int:
    """How many processes `parallel_map` would use now."""
    return _allowed if _allowed > 1 and is_fork_safe() else 1


def is_fork_safe() -> bool:
    """False while another thread exists: a lock that it held would stay locked in the child."""
    try:
        return sys.platform == "linux" and _thread_count() == 1
    except OSError:  # Without /proc there is no telling.
        return False


def _thread_count() -> int:
    """Unlike `threading`, the kernel also counts the native threads of a decoder."""
    return len(os.listdir("/proc/self/task"))


def parallel_map(
    work: Callable[[Item], Result], items: Sequence[Item]
) -> Generator[Result, None, None]:
    """`map(work, items)`, with the items dealt out in turn among the processes.

    A result must be picklable, and must not depend on which items were done before it.
    Side effects of `work` may be lost, so the caller has to report progress.
    """
    processes = min(available_cores(), len(items))
    if processes < 2:
        yield from map(work, items)
        return
    import pickle

    with ExitStack() as cleanup:
        pipes: dict[int, BinaryIO] = {}
        with suppress(OSError):  # The system may refuse more processes.
            for turn in range(1, processes):
                results = map(work, items[turn::processes])
                pipes[turn] = _piped(map(partial(pickle.dumps, protocol=5), results), cleanup)
        for number, item in enumerate(items):
            if pipe := pipes.get(number % processes):
                try:
                    result = pickle.load(pipe)
                except (EOFError, pickle.UnpicklingError):
                    del pipes[number % processes]
                else:
                    yield result
                    continue
            yield work(item)


def map_in_batches(
    work: Callable[[Item], Result],
    tasks: Iterable[Item],
    pixels: Callable[[Item], int],
    size: Callable[[Item], int],
) -> Iterator[tuple[Item, Result]]:
    """`parallel_map` for a stream of frames. Every task is yielded with its result.

    A task has `pixels` to work on, and holds `size` bytes.
    """
    stream = iter(tasks)
    while available_cores() > 1:
        batch, held = [], 0
        while held < BATCH_BYTES and (task := next(stream, None)) is not None:
            batch.append(task)
            held += size(task) + TASK_OVERHEAD
        if not batch:
            return
        apply = parallel_map if sum(map(pixels, batch)) >= BATCH_PIXELS else map
        yield from zip(batch, list(apply(work, batch)), strict=True)
    yield from ((task, work(task)) for task in stream)


def _piped(results: Iterator[bytes], cleanup: ExitStack) -> BinaryIO:
    """Fork a child that computes the results, and return its pipe. `cleanup` ends both."""
    reading, writing = os.pipe()
    pipe = cleanup.enter_context(open(reading, "rb"))  # noqa: SIM115
    with open(writing, "wb") as theirs:
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

        def serve() -> None:
            pipe.close()  # Writing then fails if the parent dies.
            for result in results:
                theirs.write(result)
                theirs.flush()

        _Child(serve, cleanup, fork=True)
    return pipe


def map_in_workers(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int,
    if_lost: Callable[[Item, str], Result],
    *,
    fork: bool,
) -> Generator[Result, None, None]:
    """`map(work, items)` in `jobs` processes. `if_lost` stands in for a worker that died."""
    from multiprocessing.connection import Pipe, wait  # It is slow to import.

    workers: dict[Connection, _Child] = {}
    busy: dict[Connection, int] = {}  # The position of the item that each is working on.
    results: dict[int, Result] = {}
    handed_out = 0
    if sys.platform == "win32":
        jobs = min(jobs, MOST_ON_WINDOWS)

    def idle_worker() -> Connection | None:
        nonlocal jobs
        if len(busy) == len(workers) < jobs:
            try:
                ours, theirs = Pipe()
                cleanup.enter_context(ours)
                serve = partial(_answer, work, theirs, [ours, *workers] if fork else [])
                with theirs:
                    workers[ours] = _Child(serve, cleanup, fork=fork)
            except OSError:  # The system refuses more processes.
                jobs = len(workers)
        return next((connection for connection in workers if connection not in busy), None)

    with ExitStack() as cleanup:
        for turn in range(len(items)):
            while turn not in results:
                end = min(len(items), turn + MOST_ITEMS_AHEAD * jobs)
                while handed_out < end and (idle := idle_worker()):
                    with suppress(OSError):  # A dead worker is noticed when its result is awaited.
                        idle.send(items[handed_out])
                    busy[idle], handed_out = handed_out, handed_out + 1
                if not workers:
                    results[turn], handed_out = work(items[turn]), turn + 1
                    break
                ready: Sequence[Connection] = wait(list(workers))
                for connection in ready:
                    try:
                        result = connection.recv()
                    except (EOFError, OSError):
                        cause = f"its worker process died ({workers.pop(connection).end()})"
                        connection.close()
                        if connection not in busy:
                            continue
                        result = if_lost(items[busy[connection]], cause)
                    results[busy.pop(connection)] = result
            yield results.pop(turn)


def _answer(work: Callable[[Any], Any], connection: Connection, others: list[Connection]) -> None:
    for other in others:  # Left open, these would hide the parent's death from the workers.
        other.close()
    while True:
        connection.send(work(connection.recv()))
        gc.collect(0)


class _Child:
    """A process that calls `serve`. It is forked, or else spawned afresh, and `cleanup` ends it."""

    def __init__(self, serve: Callable[[], None], cleanup: ExitStack, *, fork: bool) -> None:
        self._forked, self._spawned, self._code = 0, None, 0
        if not fork:
            import multiprocessing.resource_tracker

            context = multiprocessing.get_context("spawn")
            self._spawned = context.Process(target=_live, args=(serve,), daemon=True)
            if sys.platform != "win32":  # If start() did this, it would unblock the signals.
                multiprocessing.resource_tracker.ensure_running()
        # Signals wait until `cleanup` knows the child, and the child has reset its handlers.
        _mask_signals("SIG_BLOCK")
        try:
            if self._spawned:
                self._spawned.start()
            elif sys.platform != "win32":
                self._forked = os.fork()
                if not self._forked:
                    _live(serve)
            cleanup.callback(self.end)
        finally:
            _mask_signals("SIG_UNBLOCK")

    def end(self) -> str:
        """Kill the process if it still runs, and describe how it ended."""
        if self._spawned:
            self._spawned.kill()
            self._spawned.join()
            self._code = self._spawned.exitcode or 0
        elif sys.platform != "win32" and self._forked:
            with suppress(ProcessLookupError, ChildProcessError):  # SIGCHLD may be ignored.
                os.kill(self._forked, signal.SIGKILL)
                self._code = os.waitstatus_to_exitcode(os.waitpid(self._forked, 0)[1])
            self._forked = 0
        return f"signal {-self._code}" if self._code < 0 else f"status {self._code}"


def _live(serve: Callable[[], None]) -> None:
    """The whole life of a child. An exception ends it silently, and the parent notices."""
    try:
        for number in STOPPING_SIGNALS:
            if number == signal.SIGINT:  # On Ctrl-C, the parent ends its children.
                signal.signal(number, signal.SIG_IGN)
            elif callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        _mask_signals("SIG_UNBLOCK")
        gc.disable()
        with using_cores(1):
            serve()
    finally:
        os._exit(0)


def _mask_signals(how: str) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(getattr(signal, how), STOPPING_SIGNALS)


def usable_cores(proc: str = "/proc/self") -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = []
    with suppress(OSError, ValueError):  # Only Linux has control groups.
        quotas = [math.ceil(quota) for quota in map(_quota, _cgroups(proc)) if quota > 0]
    return min([cores or 1, *quotas])


def _cgroups(proc: str) -> Iterator[str]:
    """The folders of the process's control groups and of their parents, whose quotas bind too."""
    groups = {}  # By the type of file system: "cgroup" is version 1.
    for line in _read(proc, "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = path
    for line in _read(proc, "mountinfo").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split()
        if kind in groups and (kind == "cgroup2" or "cpu" in options.split(",")):
            # A container's mount often shows only its own group, as the root.
            root, folder = mount.split()[3:5]
            names = os.path.relpath(groups[kind], root.replace(r"\134", "\\")).split(os.sep)
            depths = range(1 if names[0] in (os.curdir, os.pardir) else len(names) + 1)
            yield from (os.path.join(folder, *names[:depth]) for depth in depths)


def _quota(folder: str) -> float:
    """A group's quota in cores. It is 0 or less if the group has none."""
    for files in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        with suppress(OSError, ValueError, ZeroDivisionError):  # Version 2 writes "max" for none.
            quota, period = " ".join(_read(folder, name) for name in files).split()
            return int(quota) / int(period)
    return 0


def _read(folder: str, name: str) -> str:
    with open(os.path.join(folder, name), "rb") as stream:
        return os.fsdecode(stream.read())
