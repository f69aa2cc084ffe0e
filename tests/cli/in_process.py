"""The command without the cost of starting Python, for tests that need no pipe or worker."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout

from octquant_cli.cli import process


def run(*arguments, status=0):
    """What it printed on standard output, and on standard error."""
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as complained:
        found = process._run(["--jobs=1", *map(str, arguments)])
    assert "internal error" not in complained.getvalue()
    assert status in (None, found), complained.getvalue()
    return printed.getvalue(), complained.getvalue()


def refusal(*arguments, status=1):
    (line,) = run(*arguments, status=status)[1].splitlines()
    return line


def records(*arguments, status=0):
    return list(map(json.loads, run("--json", *arguments, status=status)[0].splitlines()))


def record(*arguments, status=0):
    (only,) = records(*arguments, status=status)
    return only
