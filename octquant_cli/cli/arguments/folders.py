"""The pictures that a folder stands for."""

import os
from collections.abc import Iterator
from contextlib import suppress

_EXTENSIONS = (".png", ".gif")
_RESOURCE_FORK = "._"  # macOS puts such a file, which is no picture, beside each on a foreign disk.


def pictures_in(folder: str, out_dir: str | None) -> list[str]:
    """Their paths, in sorted order. A folder that cannot be listed is among them, to fail alone."""
    return sorted(_beneath(folder, out_dir if out_dir and os.path.isdir(out_dir) else None))


def _beneath(top: str, out_dir: str | None) -> Iterator[str]:
    folders = [top]
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(folder) as listing:
                entries = list(listing)
        except OSError:
            yield folder
            continue
        for entry in entries:
            with suppress(OSError):  # A link that leads round in a circle.
                if entry.is_dir(follow_symlinks=False):
                    if not (entry.name.startswith(".") or _is(entry.path, out_dir)):
                        folders.append(entry.path)
                elif _is_named_as_picture(entry.name) and entry.is_file():
                    yield entry.path


def _is(folder: str, other: str | None) -> bool:
    """False for a folder that is out of reach, which is to be reported."""
    return other is not None and os.path.exists(folder) and os.path.samefile(folder, other)


def _is_named_as_picture(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in _EXTENSIONS and not name.startswith(_RESOURCE_FORK)
