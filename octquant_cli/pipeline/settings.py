"""Everything needed to turn one file into another, including the options that decide the pixels."""

from typing import NamedTuple

from ..options import Options
from ..read.limits import DEFAULT_MAX_PIXELS


class MinSaving(NamedTuple):
    """What a result has to save: a number of bytes, or a share of the input's size."""

    size: int = 0
    share: float = 0.0


class Settings(NamedTuple):
    """Fields without a comment do what the command's option of that name does."""

    options: Options
    format: str | None = None  # None leaves it to the input.
    strip: bool = False
    max_pixels: int = DEFAULT_MAX_PIXELS
    quality: tuple[int, int] | None = None
    look: tuple[float, float] | None = None  # It needs the perceptual method.
    max_size: int | None = None
    resizes_to_fit: bool = False  # --resize auto, which needs `max_size`.
    min_saving: MinSaving | None = None  # It implies `skip_if_larger`.
    skip_if_larger: bool = False
    strict: bool = False
    replaces_input: bool = False  # Whether the output is the input's own file.
    is_nine_patch: bool = False
    sheet_title: str | None = None  # If a comparison sheet is wanted.
    reports_error: bool = False  # Whether anyone will read the error figures.
    reports_look: bool = False  # Whether to measure the look even without a `look` target.


def names_a_nine_patch(path: str | None) -> bool:
    return (path or "").lower().endswith(".9.png")
