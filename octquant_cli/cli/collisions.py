"""Refuse two outputs that are one file, and an output that would replace another input."""

import os
from collections.abc import Sequence
from functools import cache

from click import UsageError

from ..write.output import STANDARD_STREAM, descriptor_of
from .console import printable
from .request import Request, flag
from .tasks import Task


def checked(tasks: Sequence[Task], request: Request) -> Sequence[Task]:
    """Check the tasks, after dropping those from a folder that repeat another through a link."""
    files = _Files()
    if any(task.is_from_folder for task in tasks):
        tasks = _without_repeats(tasks, files)
    _check(tasks, request, files)
    return tasks


def _without_repeats(tasks: Sequence[Task], files: "_Files") -> list[Task]:
    def work(task: Task) -> object:
        return files.key(task.input), files.key(task.output or task.input)

    seen = {work(task) for task in tasks if not task.is_from_folder}
    left = []
    for task in tasks:
        if not task.is_from_folder or work(task) not in seen:
            left.append(task)
            seen.add(work(task))
    return left


def _check(tasks: Sequence[Task], request: Request, files: "_Files") -> None:
    names = [name for task in tasks for name in task.inputs if name != STANDARD_STREAM]
    inputs = {files.key(name): name for name in names}
    # Naming the palette's file as OUTPUT or to --save-palette updates it, and is no accident.
    named = [task.output for task in tasks[:1] if not request.named("out_dir ext")] + [
        request.save_palette
    ]
    if request.palette and os.path.isfile(request.palette) and request.palette not in named:
        inputs[files.key(request.palette)] = request.palette
    # For each output: its path, the input or option behind it, and the input it may replace.
    writes: list[tuple[str, str, str | None]]
    writes = [
        (task.output, "the animation", None)
        if task.joins_files
        else (task.output, task.input, task.input)
        for task in tasks
        if task.output
    ]
    writes += [(getattr(request, f), flag(f), None) for f in request.named("compare save_palette")]
    writers: dict[object, str] = {}
    for path, writer, own_input in writes:
        descriptor = descriptor_of(path)
        key = files.key(path) if descriptor is None else descriptor
        if key in writers:
            raise UsageError(printable(f"{writers[key]} and {writer} would both write {path}"))
        if key in inputs and (own_input is None or files.key(own_input) != key):
            raise UsageError(printable(f"{writer} would replace the input {inputs[key]}"))
        writers[key] = writer


class _Files:
    """Gives one key to all the names of a file, even where Logo.png is logo.png.

    Hard links count as different files, since replacing one leaves the others as they are.
    """

    def __init__(self) -> None:
        self._alike: dict[str, list[str]] = {}
        self._real_folder = cache(os.path.realpath)  # A thousand files share few folders.
        self.key = cache(self._key)

    def _key(self, path: str) -> object:
        folder, name = os.path.split(path)
        is_plain = name not in ("", os.curdir, os.pardir) and not os.path.islink(path)
        real = os.path.join(self._real_folder(folder), name) if is_plain else os.path.realpath(path)
        real = os.path.normcase(real)
        folded = real.casefold()
        if not folded.isascii():
            import unicodedata

            folded = unicodedata.normalize("NFD", folded)  # macOS ignores the normal form too.
        alike = self._alike.setdefault(folded, [])
        if real not in alike:
            if same := next((other for other in alike if _are_one_name(real, other)), None):
                return same
            alike.append(real)
        return real


def _are_one_name(first: str, second: str) -> bool:
    """Neither file need exist yet, so create a probe under one spelling and look for the other."""
    pairs = list(zip(first.split(os.sep), second.split(os.sep), strict=True))
    shared = next(number for number, (one, other) in enumerate(pairs) if one != other)
    folder = os.sep.join(one for one, _ in pairs[:shared]) + os.sep
    while not os.path.isdir(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    start = os.path.join(folder, f".octquant-{os.urandom(4).hex()}-")
    made, sought = (start + "-".join(names) for names in zip(*pairs[shared:], strict=True))
    try:
        with open(made, "xb"):
            return os.path.lexists(sought)
    except OSError:  # Nothing can be written there, so nothing can be lost.
        return False
    finally:
        if os.path.lexists(made):
            os.unlink(made)
