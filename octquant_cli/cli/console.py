"""Print messages, escaped so that a file's name cannot break a line or control the terminal."""

import sys
from collections.abc import Sequence
from contextlib import suppress

import click

from ..errors import OctquantError

_SPACES = "\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))  # Class Zs.
_ESCAPES = {"\n": r"\n", "\r": r"\r", "\t": r"\t"}


def printable(text: str) -> str:
    return text if text.isprintable() else "".join(map(_printable, text))


def _printable(character: str) -> str:
    code = ord(character)
    if character.isprintable() or character in _SPACES:
        return character
    if 0xDC80 <= code <= 0xDCFF:  # A byte that was not valid in the file system's encoding.
        return f"\\x{code - 0xDC00:02x}"
    return _ESCAPES.get(character) or ascii(character)[1:-1]


def shell_quoted(word: str) -> str:
    import shlex  # Only hints need it.

    return shlex.quote(word)


def say(line: str, *, on_error_stream: bool) -> None:
    stream = sys.stderr if on_error_stream else sys.stdout
    encoding = getattr(stream, "encoding", None) or "ascii"
    text = printable(line).encode(encoding, "backslashreplace").decode(encoding)
    click.echo(text, err=on_error_stream)


def complain(message: str, more_lines: Sequence[str] = ()) -> None:
    with suppress(OSError):  # If standard error is unusable, the exit status still tells.
        for line in (f"octquant: {message}", *more_lines):
            say(line, on_error_stream=True)


def warn(message: str, *, quiet: bool) -> None:
    if not quiet:
        complain(f"warning: {message}")


def cause_of(problem: Exception) -> str:
    """The text that follows the file's name in an error message."""
    if isinstance(problem, OctquantError):
        return str(problem)
    if isinstance(problem, MemoryError):
        return "out of memory"
    if isinstance(problem, OSError) and problem.strerror:
        return problem.strerror
    return f"internal error ({type(problem).__name__}: {problem})"
