"""Run a function over many items in worker processes, and outlive any of them.

The standard library's pools hang, or give up every item, when one worker is killed, as by the
kernel when memory runs out. Here only that worker's item is lost, and another takes its place.
Workers write no files, so ending them leaves nothing behind.
"""

import gc
import multiprocessing
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any, TypeAlias, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Connection: TypeAlias = Any  # An end of a Pipe(), whose class depends on the platform.

# Answers wait in memory for their turn, so workers may get only this far ahead, each.
LEAD = 8
MOST_ON_WINDOWS = 61  # It can wait on no more pipes than that.


def in_order(
    work: Callable[[Item], Answer],
    items: Sequence[Item],
    jobs: int,
    if_lost: Callable[[Item, str], Answer],
    *,
    fork: bool,
) -> Generator[Answer, None, None]:
    """`map(work, items)` in `jobs` processes, which are forked or else spawned afresh."""
    workers: dict[Connection, _Worker] = {}
    answers: dict[int, Answer] = {}
    handed_out = 0
    if sys.platform == "win32":
        jobs = min(jobs, MOST_ON_WINDOWS)
    try:
        for turn in range(len(items)):
            while turn not in answers:
                idle = [worker for worker in workers.values() if worker.position is None]
                while handed_out < min(len(items), turn + LEAD * jobs):
                    if not idle and len(workers) < jobs:
                        try:
                            idle.append(_Worker(work, workers, fork))
                        except OSError:  # No more processes are to be had.
                            jobs = len(workers)
                    if not idle:
                        break
                    idle.pop().take(handed_out, items[handed_out])
                    handed_out += 1
                if not workers:
                    answers[turn], handed_out = work(items[turn]), turn + 1
                    break
                ready: Sequence[Connection] = wait(list(workers))
                for connection in ready:
                    position, workers[connection].position = workers[connection].position, None
                    try:
                        answer = connection.recv()
                    except (EOFError, OSError):
                        cause = workers.pop(connection).end()
                        answer = None if position is None else if_lost(items[position], cause)
                    if position is not None:
                        answers[position] = answer
            yield answers.pop(turn)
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
            from multiprocessing import resource_tracker

            resource_tracker.ensure_running()  # Starting it later would let the signals through.
        with _signals_held():
            self._process.start()
            workers[self._connection] = self
        theirs.close()

    def take(self, position: int, item: object) -> None:
        self.position = position
        with suppress(OSError):  # It has died, which waiting for its answer will show.
            self._connection.send(item)

    def end(self) -> str:
        """Stop it, if need be, and say how it ended."""
        self._process.kill()
        self._process.join()
        self._connection.close()
        code = self._process.exitcode
        return f"its worker process died ({f'signal {-code}' if code < 0 else f'status {code}'})"


@contextmanager
def _signals_held() -> Iterator[None]:
    """Until a new worker is on record, and has put away the handlers that it inherits."""
    _mask_signals("SIG_BLOCK")
    try:
        yield
    finally:
        _mask_signals("SIG_UNBLOCK")


def _mask_signals(how: str) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(getattr(signal, how), (signal.SIGINT, signal.SIGTERM, signal.SIGHUP))


def _serve(work: Callable[[Any], Any], connection: Connection, inherited: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all; the parent ends us.
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    _mask_signals("SIG_UNBLOCK")
    for other in inherited:  # Or we would never see the end of the pipe, should the parent die.
        other.close()
    gc.disable()
    with suppress(EOFError, OSError, MemoryError):
        while True:
            connection.send(work(connection.recv()))
            gc.collect(0)
