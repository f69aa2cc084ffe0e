"""Stand-ins for what Windows and macOS do differently, to be run before the command."""

from contextlib import contextmanager

from ..support import COMMAND

# The libraries are imported first, since they have to go on working on the real platform.
WINDOWS = """
import glob, multiprocessing.connection, shutil, signal, subprocess, sys, click, PIL.Image
sys.platform = "win32"
"""
EVERY_DEVICE_IS_A_TTY = """
import os, stat
os.isatty = lambda descriptor: stat.S_ISCHR(os.fstat(descriptor).st_mode)
"""
# Below the working folder, a name finds the entry that is spelt alike.
NAMES_IGNORE_CASE = """
import builtins, os, unicodedata
root, listdir = os.getcwd(), os.listdir
def fold(name):
    return unicodedata.normalize("NFC", name).lower()
def found(path):
    if not isinstance(path, str) or not os.path.abspath(path).startswith(root + "/"):
        return path
    folder, name = os.path.split(os.path.abspath(path))
    try:
        entries = listdir(found(folder))
    except OSError:
        entries = []
    return os.path.join(found(folder), next((e for e in entries if fold(e) == fold(name)), name))
def blind(function):
    return lambda path, *rest, **named: function(found(path), *rest, **named)
builtins.open = blind(builtins.open)
for name in "stat lstat open mkdir unlink".split():
    setattr(os, name, blind(getattr(os, name)))
"""


@contextmanager
def standing_in(setup):
    """Meanwhile, the command runs that code first."""
    plain = COMMAND[1:]
    COMMAND[1:] = "-c", f"{setup}\nfrom octquant_cli.__main__ import main\nmain()"
    try:
        yield
    finally:
        COMMAND[1:] = plain
