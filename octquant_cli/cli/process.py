"""Run the command as a well-behaved process: one line for any failure, and the right status."""

import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

import click

from ..parallel import STOPPING_SIGNALS
from .console import complain
from .report import FAILURE

SIGNALLED = 128  # Shells report a death by signal as this plus the signal's number.
SIGPIPE = 13
_AS_PNGQUANT = ("--as", "pngquant")


class Stopped(BaseException):
    """A signal arrived. Unwinding the stack removes temporary files and ends the workers."""


def run(arguments: Sequence[str], program: str = "octquant") -> int:
    """`program` is the path by which the command was called."""
    if os.path.basename(program).lower().removesuffix(".exe") == "pngquant":
        arguments = [*_AS_PNGQUANT, *arguments]
    _fill_closed_descriptors()

    def stop(number: int, _frame: object) -> None:
        for other in STOPPING_SIGNALS:  # A second signal must not cut the cleaning up short.
            signal.signal(other, signal.SIG_IGN)
        raise Stopped(number)

    try:
        for number in STOPPING_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # nohup's choice to ignore it stands.
                signal.signal(number, stop)
        return _run(arguments)
    except Stopped as stopped:
        return SIGNALLED + int(stopped.args[0])


def _run(arguments: Sequence[str]) -> int:
    if sys.byteorder != "little":
        complain("only little-endian processors are supported")
        return FAILURE
    try:
        return _dispatch(arguments)
    except click.exceptions.Exit as finished:
        return finished.exit_code
    except click.ClickException as problem:
        first, *more = problem.format_message().split("\n")
        complain(first, more)
        return problem.exit_code
    except BrokenPipeError:
        return SIGNALLED + SIGPIPE
    except OSError as problem:
        complain(f"standard output: {problem.strerror}")
        return FAILURE
    except MemoryError:
        complain("out of memory")
        return FAILURE


def _dispatch(arguments: Sequence[str]) -> int:
    for opening in _AS_PNGQUANT, ("=".join(_AS_PNGQUANT),):
        if tuple(arguments[: len(opening)]) == opening:
            from . import stand_in

            return stand_in.run(arguments[len(opening) :])
    if (rest := _after_shrink(arguments)) is not None:
        from .shrink import command as shrink

        return shrink.run(rest)
    from .command import command

    if "_OCTQUANT_COMPLETE" in os.environ:
        command.main(prog_name="octquant")
    with command.make_context("octquant", list(arguments)) as context:
        status: int = command.invoke(context)
        return status


def _after_shrink(arguments: Sequence[str]) -> Sequence[str] | None:
    """The arguments of `octquant shrink`, if that is meant. An input may have the same name."""
    match arguments:
        case ["--as", "shrink", *rest] | ["--as=shrink", *rest]:
            return rest
        case ["shrink", *rest] if not (rest and os.path.exists("shrink")):
            return rest
    return None


def _fill_closed_descriptors() -> None:
    """Otherwise the first file opened would get a closed stream's descriptor, and its output."""
    with suppress(OSError):
        while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
            pass
        os.close(descriptor)
