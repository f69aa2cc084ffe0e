"""Work in other processes: the parts of one picture, or the files of a batch.

`parallel_map` is for the parts. It is a plain loop unless the command has allowed more cores, since
a library must not fork its caller. A child inherits the picture and every table without copying,
and the parent itself does any part that a child fails to deliver.

`map_in_workers` is for the files, each of which goes to whichever worker is idle. The standard
library's pools hang, or give up every item, when one worker is killed, as by the kernel when memory
runs out. Here only that worker's item is lost. No child writes a file, so any may be killed,
and each ends by itself if its parent is.
"""

import gc
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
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
MEMORY_SHARE = 0.75  # The rest is for this process, the system and other programs.
WATCH_SECONDS = 0.2  # How often a child looks whether its parent lives.
# A spawned worker's program. Unlike that of `multiprocessing`, it does not run the main module.
_WORKER = f"import sys; sys.path[:] = sys.argv[3:]; import {__name__} as m; m._live_as_spawned()"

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
            for result in results:
                theirs.write(result)
                theirs.flush()

        _start(partial(_Forked, serve), cleanup)
    return pipe


def map_in_workers(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int,
    if_lost: Callable[[Item, str], Result],
    *,
    fork: bool,
    memory: Callable[[Item], int] | None = None,
) -> Generator[Result, None, None]:
    """`map(work, items)` in `jobs` processes. `if_lost` stands in for a worker that died.

    `memory` gives the bytes that an item needs. An item then waits until it fits beside those that
    run, or until none does. Without `fork`, `work` is pickled, and the caller is left undisturbed.
    """
    from multiprocessing.connection import Pipe, wait  # It is slow to import.

    workers: dict[Connection, _Child] = {}
    busy: dict[Connection, int] = {}  # The position of the item that each is working on.
    results: dict[int, Result] = {}
    handed_out = 0
    if sys.platform == "win32":
        jobs = min(jobs, MOST_ON_WINDOWS)
    room = MEMORY_SHARE * usable_memory() if memory else math.inf
    need = cache(lambda position: memory(items[position]) if memory else 0)

    def next_fits() -> bool:
        return not busy or sum(map(need, [*busy.values(), handed_out])) <= room

    def idle_worker() -> Connection | None:
        nonlocal jobs
        if len(busy) == len(workers) < jobs:
            try:
                ours, theirs = Pipe()
                cleanup.enter_context(ours)
                forked = partial(_Forked, partial(_answer, theirs, work))
                with theirs:
                    workers[ours] = _start(forked if fork else partial(_Spawned, theirs), cleanup)
                if not fork:
                    with suppress(OSError):
                        ours.send(work)
            except OSError:  # The system refuses more processes.
                jobs = len(workers)
        return next((connection for connection in workers if connection not in busy), None)

    with ExitStack() as cleanup:
        for turn in range(len(items)):
            while turn not in results:
                end = min(len(items), turn + MOST_ITEMS_AHEAD * jobs)
                while handed_out < end and next_fits() and (idle := idle_worker()):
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
                        code = workers.pop(connection).end()
                        how = f"signal {-code}" if code < 0 else f"status {code}"
                        connection.close()
                        if connection not in busy:
                            continue
                        cause = f"its worker process died ({how})"
                        result = if_lost(items[busy[connection]], cause)
                    results[busy.pop(connection)] = result
            yield results.pop(turn)


def _answer(connection: Connection, work: Callable[[Any], Any]) -> None:
    while True:
        connection.send(work(connection.recv()))
        gc.collect(0)


class _Forked:
    def __init__(self, serve: Callable[[], None]) -> None:
        parent, self._id = os.getpid(), 0
        if sys.platform != "win32":
            self._id = os.fork()
            if not self._id:
                _live(serve, parent)

    def end(self) -> int:
        """Kill the process if it still runs. Return its exit status, or minus its signal."""
        process, self._id = self._id, 0
        if sys.platform != "win32" and process:
            with suppress(ProcessLookupError, ChildProcessError):  # SIGCHLD may be ignored.
                os.kill(process, signal.SIGKILL)
                return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
        return 0


class _Spawned:
    """A new interpreter, which gets its `work` and then its items through the connection."""

    def __init__(self, connection: Connection) -> None:
        import subprocess

        if not sys.executable or hasattr(sys, "frozen"):  # That would start the caller again.
            raise OSError("there is no interpreter")
        handle = connection.fileno()
        how: dict[str, Any] = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        if sys.platform == "win32":
            os.set_handle_inheritable(handle, True)
            how["startupinfo"] = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
            how["creationflags"] = subprocess.CREATE_NO_WINDOW  # No Ctrl-C reaches it then.
        else:
            how["pass_fds"] = [handle]
        python = [sys.executable, "-P", f"-Xutf8={sys.flags.utf8_mode}", "-c", _WORKER]
        words = map(str, [handle, os.getpid(), *sys.path])
        self._process = subprocess.Popen([*python, *words], **how)

    def end(self) -> int:
        self._process.kill()
        return self._process.wait()


_Child: TypeAlias = _Forked | _Spawned


def _start(make: Callable[[], _Child], cleanup: ExitStack) -> _Child:
    """Signals wait until `cleanup` knows the child, and the child has reset its handlers."""
    with ExitStack() as blocking:
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING_SIGNALS)
            blocking.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        child = make()
        cleanup.callback(child.end)
    return child


def _live_as_spawned() -> None:
    if sys.platform == "win32":
        from multiprocessing.connection import PipeConnection as PipeEnd
    else:
        from multiprocessing.connection import Connection as PipeEnd
    connection: Connection = PipeEnd(int(sys.argv[1]))
    _live(lambda: _answer(connection, connection.recv()), parent=int(sys.argv[2]))


def _live(serve: Callable[[], None], parent: int) -> None:
    """The whole life of a child. An exception ends it silently, and the parent notices."""
    try:
        for number in STOPPING_SIGNALS:
            if number == signal.SIGINT:  # On Ctrl-C, the parent ends its children.
                signal.signal(number, signal.SIG_IGN)
            elif callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPPING_SIGNALS)
        gc.disable()
        with suppress(RuntimeError):  # The system may refuse a thread.
            threading.Thread(target=_end_with, args=[parent]).start()
        with using_cores(1):
            serve()
    finally:
        os._exit(0)


def _end_with(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(WATCH_SECONDS)
    os._exit(0)


def usable_cores(proc: str = "/proc/self") -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = (_quota(folder) for folder in _cgroups(proc, "cpu"))
    return min([cores or 1, *(math.ceil(quota) for quota in quotas if quota > 0)])


def usable_memory(proc: str = "/proc/self") -> int:
    """The bytes of the machine, or those that its container is allowed."""
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # A MEMORYSTATUSEX, which begins with its own size.
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        limits: list[int] = [status[1]]
    else:
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for folder in _cgroups(proc, "memory"):
        for name in "memory.max", "memory.high", "memory.limit_in_bytes":
            with suppress(OSError, ValueError):
                limits.append(int(_read(folder, name)))
    return min(limits)


def _cgroups(proc: str, controller: str) -> Iterator[str]:
    """The folders of the process's control groups and of their parents, whose limits bind too."""
    groups = {}  # By the type of file system: "cgroup" is version 1.
    with suppress(OSError, ValueError):  # Only Linux has control groups.
        for line in _read(proc, "cgroup").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                groups["cgroup" if controllers else "cgroup2"] = path
        for line in _read(proc, "mountinfo").splitlines():
            mount, _, file_system = line.partition(" - ")
            kind, *_, options = file_system.split()
            if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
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
