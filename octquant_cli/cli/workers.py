"""Run a function over many items in worker processes, surviving the death of any.

The standard library's pools hang, or give up every item, when one worker is killed, as by the
kernel when memory runs out. Here only that worker's item is lost, and another takes its place.
Workers write no files, so ending them leaves nothing behind.
"""

import gc
import multiprocessing
import signal
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any, TypeAlias, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Connection: TypeAlias = Any  # An end of a Pipe(), whose class depends on the platform.

# Results wait in memory for their turn, so each worker may get only this far ahead.
MOST_ITEMS_AHEAD = 8
MOST_ON_WINDOWS = 61  # Windows cannot wait on more pipes.


def in_order(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int,
    if_lost: Callable[[Item, str], Result],
    *,
    fork: bool,
) -> Generator[Result, None, None]:
    """`map(work, items)` in `jobs` processes, which are forked or else spawned afresh."""
    workers: dict[Connection, _Worker] = {}
    results: dict[int, Result] = {}
    handed_out = 0
    if sys.platform == "win32":
        jobs = min(jobs, MOST_ON_WINDOWS)
    try:
        for turn in range(len(items)):
            while turn not in results:
                idle = [worker for worker in workers.values() if worker.position is None]
                while handed_out < min(len(items), turn + MOST_ITEMS_AHEAD * jobs):
                    if not idle and len(workers) < jobs:
                        try:
                            idle.append(_Worker(work, workers, fork))
                        except OSError:  # The system refuses more processes.
                            jobs = len(workers)
                    if not idle:
                        break
                    idle.pop().take(handed_out, items[handed_out])
                    handed_out += 1
                if not workers:
                    results[turn], handed_out = work(items[turn]), turn + 1
                    break
                ready: Sequence[Connection] = wait(list(workers))
                for connection in ready:
                    position, workers[connection].position = workers[connection].position, None
                    try:
                        result = connection.recv()
                    except (EOFError, OSError):
                        cause = workers.pop(connection).end()
                        result = None if position is None else if_lost(items[position], cause)
                    if position is not None:
                        results[position] = result
            yield results.pop(turn)
    finally:
        for worker in workers.values():
            worker.end()


class _Worker:
    def __init__(
        self, work: Callable[[Any], Any], workers: dict[Connection, "_Worker"], fork: bool
    ) -> None:
        context: Any = multiprocessing.get_context("fork" if fork else "spawn")
        self._connection, theirs = context.Pipe()
        inherited = [self._connection, *workers] if fork else []
        self._process = context.Process(target=_serve, args=(work, theirs, inherited), daemon=True)
        self.position: int | None = None
        if not fork and sys.platform != "win32":
            resource_tracker.ensure_running()  # If start() did this, it would unblock signals.
        # Signals wait until the parent has recorded the worker, and the worker reset its handlers.
        _mask_signals("SIG_BLOCK")
        try:
            self._process.start()
            workers[self._connection] = self
        finally:
            _mask_signals("SIG_UNBLOCK")
        theirs.close()

    def take(self, position: int, item: object) -> None:
        self.position = position
        with suppress(OSError):  # A dead worker is noticed when its result is awaited.
            self._connection.send(item)

    def end(self) -> str:
        """Kill the process if it still runs, and describe how it ended."""
        self._process.kill()
        self._process.join()
        self._connection.close()
        code = self._process.exitcode
        return f"its worker process died ({f'signal {-code}' if code < 0 else f'status {code}'})"


def _mask_signals(how: str) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(getattr(signal, how), (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))


def _serve(work: Callable[[Any], Any], connection: Connection, inherited: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C, the parent ends the workers.
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    _mask_signals("SIG_UNBLOCK")
    for other in inherited:  # Left open, these would hide the parent's death from the workers.
        other.close()
    gc.disable()
    with suppress(EOFError, OSError, MemoryError):
        while True:
            connection.send(work(connection.recv()))
            gc.collect(0)
