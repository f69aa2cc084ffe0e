"""Spread the independent pieces of one picture's work over several cores.

This is a plain loop unless the command has allowed more: a library must not fork its caller. A
forked process inherits the picture and every table for nothing, and sends back only its answers.
It is no more than a head start: whatever it fails to deliver, the first process does itself.
"""

import os
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, TypeVar

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

MOST_PROCESSES = 8  # Each has tables of its own, and one process has to take in all their answers.
PIPE_BYTES = 1 << 20  # How far a process can get ahead. It is the most that Linux grants anyone.

_allowed = 1


@contextmanager
def using(cores: int) -> Iterator[None]:
    """Let `parallel_map` use that many. Outside Linux, forking is unsafe or missing."""
    global _allowed
    before, _allowed = _allowed, min(cores, MOST_PROCESSES) if sys.platform == "linux" else 1
    try:
        yield
    finally:
        _allowed = before


def allowed() -> int:
    return _allowed


def available() -> int:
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
    work: Callable[[Piece], Answer], pieces: Sequence[Piece]
) -> Generator[Answer, None, None]:
    """`map(work, pieces)`, with the pieces dealt out in turn among the processes.

    An answer must be fit to pickle, and must not depend on which pieces were done before it.
    Anything else that `work` changes may be lost, so progress is for the caller to report.
    """
    processes = min(available(), len(pieces))
    if processes < 2:
        yield from map(work, pieces)
        return
    import pickle

    with ExitStack() as cleanup:
        pipes: dict[int, BinaryIO] = {}
        with suppress(OSError):  # No more processes are to be had.
            for turn in range(1, processes):
                pipes[turn] = _fork(map(work, pieces[turn::processes]), cleanup)
        for number, piece in enumerate(pieces):
            if pipe := pipes.get(number % processes):
                try:
                    answer = pickle.load(pipe)
                except (EOFError, pickle.UnpicklingError):
                    del pipes[number % processes]
                else:
                    yield answer
                    continue
            yield work(piece)


def _fork(answers: Iterator[object], cleanup: ExitStack) -> BinaryIO:
    """A pipe from a new process that works out the answers. `cleanup` ends both."""
    if sys.platform != "linux":
        raise OSError
    import fcntl

    reading, writing = os.pipe()
    pipe = cleanup.enter_context(open(reading, "rb"))  # noqa: SIM115
    with open(writing, "wb") as theirs:
        with suppress(OSError):
            fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        # Here they wait until the process is on record. There they wait for good: this one ends it.
        mask = signal.pthread_sigmask(
            signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        )
        try:
            if process := os.fork():
                cleanup.callback(_end, process)
            else:
                _serve(answers, theirs, pipe)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return pipe


def _serve(answers: Iterator[object], pipe: BinaryIO, other_end: BinaryIO) -> None:
    """An exception ends the process in silence. The first process will meet it in its turn."""
    try:
        import pickle

        other_end.close()  # So that writing fails, should the first process die.
        with using(1):
            for answer in answers:
                pickle.dump(answer, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()
    finally:
        os._exit(0)


def _end(process: int) -> None:
    if sys.platform == "linux":
        with suppress(ProcessLookupError, ChildProcessError):  # As when SIGCHLD is ignored.
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)
