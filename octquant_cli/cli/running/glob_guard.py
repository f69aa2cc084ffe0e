"""Tell when OUTPUT was meant as a second input: `octquant shots/*.png`, with two shots.

Replacing an earlier result is what OUTPUT is for, so this looks for signs that it is none.
"""

import os

from ...picture import Size
from ..arguments.targets import extension
from ..glance import glance


def suspects(source: str, target: str, result_size: Size | None) -> bool:
    folder = os.path.dirname(target) or os.curdir
    held = glance(target) if extension(source) == extension(target) else None
    if held is None or held.format is None:
        return False
    if held.is_paletted and held.size == result_size:  # As on every second run, so it comes first.
        return False
    own = glance(source)
    if own is None or not os.path.samefile(os.path.dirname(source) or os.curdir, folder):
        return False
    if held.is_paletted and (held.size == own.size or _has_a_third(folder, source, target)):
        return False
    import filecmp

    return not filecmp.cmp(source, target, shallow=False)


def _has_a_third(folder: str, source: str, target: str) -> bool:
    """Which the glob would have matched too. It passes over hidden names, and minds their case."""
    try:
        names = set(os.listdir(folder)) - {os.path.basename(source), os.path.basename(target)}
    except OSError:
        return False
    wanted = os.path.splitext(target)[1]
    return any(os.path.splitext(name)[1] == wanted and name[0] != "." for name in names)
