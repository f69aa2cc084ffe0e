"""The parts of a message that come from outside: a file's name, a command, a failure's cause.

They are escaped, so that a name cannot break a line, control the terminal or run in a shell.
"""

import os
import shlex
import sys
from collections.abc import Sequence

from . import windows
from .errors import OctquantError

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
    if sys.platform == "win32":
        return windows.quoted(word)
    if printable(word) == word:
        return shlex.quote(word)
    # What cannot be shown cannot be copied either. bash and zsh read $'...' with escapes.
    plain = set(range(0x20, 0x7F)) - set(b"\\'!")
    return "$'" + "".join(chr(b) if b in plain else f"\\x{b:02x}" for b in os.fsencode(word)) + "'"


def as_operand(path: str) -> str:
    """The path in a form that is taken neither for an option nor for a home folder."""
    return os.path.join(os.curdir, path) if path.startswith(("-", "~")) else path


def shrink_command(options: Sequence[str], paths: Sequence[str]) -> str:
    """A line to paste into a shell in the current folder."""
    name = ["--as", "shrink"] if os.path.lexists("shrink") else ["shrink"]
    return " ".join(map(shell_quoted, ["octquant", *name, *options, *map(as_operand, paths)]))


def cause_of(problem: Exception) -> str:
    """The text that follows the file's name in an error message."""
    if isinstance(problem, OctquantError):
        return str(problem)
    if isinstance(problem, MemoryError):
        return "out of memory"
    if isinstance(problem, OSError) and problem.strerror:
        return problem.strerror
    return f"internal error ({type(problem).__name__}: {problem})"
