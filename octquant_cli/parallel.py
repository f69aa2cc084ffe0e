"""A parallel map over forked processes, for the independent parts of one picture's work.

It is a plain loop unless the command has allowed more cores, since a library must not fork its
caller. A child inherits the picture and every table without copying, and pipes back its results.
The parent itself does any item that a child fails to deliver.
"""

import math
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import BinaryIO, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_PROCESSES = 8  # Each fills its own caches, and the parent alone collects all results.
PIPE_BYTES = 1 << 20  # How far a child can get ahead: the most that Linux allows by default.

BATCH_BYTES, TASK_OVERHEAD = 12 << 20, 1 << 16  # A batch of frames holds about this much memory.
BATCH_PIXELS = 1 << 20  # With less work in a batch, forking does not pay.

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
                pipes[turn] = _fork(map(partial(pickle.dumps, protocol=5), results), cleanup)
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
    """`parallel_map` for a stream of frames, each of which has `pixels` to work on and holds `size`
    bytes. Every task is yielded with its result."""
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


def _fork(results: Iterator[bytes], cleanup: ExitStack) -> BinaryIO:
    """Fork a child that computes the results, and return its pipe. `cleanup` ends both."""
    if sys.platform != "linux":
        raise OSError
    import fcntl  # Windows has none.

    reading, writing = os.pipe()
    pipe = cleanup.enter_context(open(reading, "rb"))  # noqa: SIM115
    with open(writing, "wb") as theirs:
        with suppress(OSError):
            fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        # The parent blocks signals until `cleanup` knows the child. The child never unblocks them.
        mask = signal.pthread_sigmask(
            signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        )
        try:
            if process := os.fork():
                cleanup.callback(_end, process)
            else:
                _serve(results, theirs, pipe)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return pipe


def _serve(results: Iterator[bytes], pipe: BinaryIO, other_end: BinaryIO) -> None:
    """An exception ends the child silently. The parent redoes that item, and raises it then."""
    try:
        other_end.close()  # Writing then fails if the parent dies.
        with using_cores(1):
            for result in results:
                pipe.write(result)
                pipe.flush()
    finally:
        os._exit(0)


def _end(process: int) -> None:
    if sys.platform == "linux":
        with suppress(ProcessLookupError, ChildProcessError):  # SIGCHLD may be ignored.
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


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
