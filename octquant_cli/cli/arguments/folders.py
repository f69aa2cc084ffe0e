"""Find the pictures beneath a folder that was given as an input."""

import os
from collections.abc import Sequence
from contextlib import suppress

WRITABLE = (".png", ".gif")
READABLE = (
    *WRITABLE, ".apng", ".avif", ".bmp", ".jfif", ".jpe", ".jpeg", ".jpg", ".pam", ".pbm", ".pgm",
    ".pnm", ".ppm", ".qoi", ".tga", ".tif", ".tiff", ".webp",
)  # fmt: skip
_RESOURCE_FORK = "._"  # The prefix of macOS's AppleDouble metadata files.


def pictures_in(
    folder: str, out_dir: str | None, extensions: Sequence[str] = WRITABLE
) -> list[str]:
    """The sorted paths. A folder that cannot be listed is included, to fail as an input."""
    out_dir = out_dir if out_dir and os.path.isdir(out_dir) else None
    found, folders = [], [folder]
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(folder) as listing:
                entries = list(listing)
        except OSError:
            found.append(folder)
            continue
        for entry in entries:
            with suppress(OSError):  # The entry may be a symbolic link in a loop.
                if entry.is_dir(follow_symlinks=False):
                    if not (entry.name.startswith(".") or _is_same(entry.path, out_dir)):
                        folders.append(entry.path)
                elif _is_named_as_picture(entry.name, extensions) and entry.is_file():
                    found.append(entry.path)
    return sorted(found)


def _is_same(folder: str, other: str | None) -> bool:
    """An inaccessible folder gives False, so that it is visited and its failure reported."""
    return other is not None and os.path.exists(folder) and os.path.samefile(folder, other)


def _is_named_as_picture(name: str, extensions: Sequence[str]) -> bool:
    return os.path.splitext(name)[1].lower() in extensions and not name.startswith(_RESOURCE_FORK)
