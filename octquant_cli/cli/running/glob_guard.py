"""Tell when OUTPUT may be a second input, as in `octquant shots/*.png` with just two shots.

A stray backup costs little and a lost original much, so what OUTPUT holds is backed up unless it
is recognisably an earlier result.
"""

import os

from ..arguments.targets import extension
from ..file_header import read_header


def needs_backup(source: str, target: str, result: bytes, max_pixels: int) -> bool:
    """Whether writing `result` to `target` could destroy an original."""
    header = read_header(target) if extension(source) == extension(target) else None
    if header is None or not os.path.isfile(source):
        return False
    if _holds(target, b"") or _holds(target, result) or _holds(target, _read(source)):
        return False
    if not header.is_paletted:
        return True
    if not _could_be_one_glob(source, target):
        return False
    from .resemblance import is_reduction_of

    return not is_reduction_of(target, source, max_pixels)


def _holds(path: str, data: bytes) -> bool:
    return os.path.getsize(path) == len(data) and _read(path) == data


def _read(path: str) -> bytes:
    with open(path, "rb") as stream:  # Importing pathlib would add 3% to the run for an icon.
        return stream.read()


def _could_be_one_glob(source: str, target: str) -> bool:
    """Whether the files are neighbours, or namesakes such as `*/shot.png` matches.

    `art/a.gif build/a.gif` looks like the latter, but after a redraw its input is the newer file.
    """
    (first, first_name), (second, second_name) = (
        os.path.split(os.path.normpath(p)) for p in (source, target)
    )
    if os.path.samefile(first or os.curdir, second or os.curdir):
        return True
    is_as_deep = bool(first) == bool(second) and first.count(os.sep) == second.count(os.sep)
    are_namesakes = first_name == second_name and is_as_deep
    return are_namesakes and os.stat(source).st_mtime_ns <= os.stat(target).st_mtime_ns
