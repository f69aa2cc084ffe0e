"""Choose the command, and run it with one line for any failure and the right exit status."""

import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from threading import Timer
from types import FrameType

import click

from .. import windows
from ..parallel import STOPPING_SIGNALS
from .console import complain
from .report import FAILURE

SIGNALLED = 128  # Shells report a death by signal as this plus the signal's number.
SIGPIPE = 13
RESEND_SECONDS = 0.05  # Long enough for a finalizer to have ended.


class Stopped(BaseException):
    """A signal arrived. Unwinding the stack removes temporary files and ends the workers."""


def run(arguments: Sequence[str], program: str = "octquant") -> int:
    """`program` is the path by which the command was called."""
    if os.path.basename(program).lower().removesuffix(".exe") == "pngquant":
        arguments = ["--as", "pngquant", *arguments]
    if sys.platform == "win32":
        arguments = list(map(windows.unescaped, arguments))
    _fill_closed_descriptors()

    def stop(number: int, frame: FrameType | None) -> None:
        while frame:
            if frame.f_code.co_name == "__set_name__":  # Python 3.11 would raise another error.
                return resend(number)
            frame = frame.f_back
        for other in STOPPING_SIGNALS:  # A second signal must not cut the cleaning up short.
            signal.signal(other, signal.SIG_IGN)
        raise Stopped(number)

    def resend(number: int) -> None:
        send = signal.raise_signal if sys.platform == "win32" else partial(os.kill, os.getpid())
        Timer(RESEND_SECONDS, send, [number]).start()

    def stop_later(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a finalizer, so send the signal again."""
        if not isinstance(lost.exc_value, Stopped):
            usual_hook(lost)
            return
        signal.signal(number := lost.exc_value.args[0], stop)
        resend(number)

    usual_hook, sys.unraisablehook = sys.unraisablehook, stop_later
    try:
        for number in STOPPING_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # nohup's choice to ignore it stands.
                signal.signal(number, stop)
        return _run(arguments)
    except Stopped as stopped:
        return SIGNALLED + int(stopped.args[0])
    finally:
        sys.unraisablehook = usual_hook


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
    except OSError as problem:
        if windows.is_broken_pipe(problem):
            return SIGNALLED + SIGPIPE
        complain(f"standard output: {problem.strerror}")
        return FAILURE
    except MemoryError:
        complain("out of memory")
        return FAILURE


def _dispatch(arguments: Sequence[str]) -> int:
    is_completing = "_OCTQUANT_COMPLETE" in os.environ
    typed = os.environ.get("COMP_WORDS", "").split()[1:]  # The line that the shell is completing.
    name, arguments = _command_named(typed if is_completing else arguments)
    if name == "pngquant" and not is_completing:
        from . import stand_in

        return stand_in.run(arguments)
    if name == "shrink":
        from .shrink.command import command
    else:
        from .command import command
    if is_completing:
        command.main(prog_name="octquant")
    program = f"octquant {name}" if name else "octquant"
    with command.make_context(program, list(arguments)) as context:
        status: int = command.invoke(context)
        return status


def _command_named(arguments: Sequence[str]) -> tuple[str | None, Sequence[str]]:
    """The command that the first words name, or None for the main one, and its arguments."""
    match arguments:
        case ["--as", "pngquant" | "shrink" as name, *rest]:
            return name, rest
        case ["--as=pngquant" | "--as=shrink" as word, *rest]:
            return word.removeprefix("--as="), rest
        case ["shrink", *rest] if not (rest and os.path.exists("shrink")):  # Else it is an input.
            return "shrink", rest
    return None, arguments


def _fill_closed_descriptors() -> None:
    """Otherwise the first file opened would get a closed stream's descriptor, and its output."""
    with suppress(OSError):
        while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
            pass
        os.close(descriptor)
