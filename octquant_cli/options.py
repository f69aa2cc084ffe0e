"""Everything that decides which pixels come out."""

import re
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from math import inf
from typing import NamedTuple, Self

from .engine.color import MAX_COLORS, pack, to_hex
from .errors import OctquantError

_NUMBER = r"(\d{1,9}(?:\.\d*)?|\.\d+)"
_GEOMETRY = rf"{_NUMBER}?(%?)(?:[xX×]{_NUMBER}?)?([%!<>^]*)"
_CROP = r"(\d{1,9})[xX×](\d{1,9})(?:\+(\d{1,9})\+(\d{1,9}))?"


class Geometry(NamedTuple):
    width: float | None
    height: float | None
    suffixes: str

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(_GEOMETRY, text.strip()) if isinstance(text, str) else None
        width, height = (float(n) if n else None for n in (match.group(1, 3) if match else "00"))
        if not match or not (width or height) or 0 in (width, height):
            raise OctquantError(
                f"{text!r} is not a size such as 640x480, 640, x480, 50%, '640x480>' or '640x480!'"
            )
        suffixes = match[2] + match[4]
        return cls(width, height, "%" if "%" in suffixes else suffixes)  # A percentage overrules.

    def applied_to(self, size: tuple[int, int]) -> tuple[int, int]:
        across, down = self._factors(*size)
        return self._side(size[0], across), self._side(size[1], down)

    def _factors(self, width: int, height: int) -> tuple[float, float]:
        if "%" in self.suffixes:
            return (self.width or 100) / 100, (self.height or self.width or 100) / 100
        wide, high = (side and _whole(side) for side in (self.width, self.height))
        if "!" in self.suffixes:
            return (wide or width) / width, (high or height) / height
        if "^" in self.suffixes:  # One side stands for a square.
            factor = max((wide or high or 0) / width, (high or wide or 0) / height)
        else:
            factor = min((wide or inf) / width, (high or inf) / height)
        return factor, factor

    def _side(self, before: int, factor: float) -> int:
        after = _whole(before * factor)
        if ">" in self.suffixes:
            return min(after, before)
        return max(after, before) if "<" in self.suffixes else after


def _whole(pixels: float) -> int:
    return max(int(pixels + 0.5), 1)


class Crop(NamedTuple):
    size: tuple[int, int]
    corner: tuple[int, int] | None  # In the input. None means the middle of the resized picture.

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(_CROP, text.strip()) if isinstance(text, str) else None
        if not match or 0 in (size := (int(match[1]), int(match[2]))):
            raise OctquantError(f"{text!r} is not a box such as 640x480 or 640x480+10+20")
        return cls(size, (int(match[3]), int(match[4])) if match[3] else None)


METHODS = ("refined", "classic", "perceptual")
COLORSPACES = ("rgb", "yuv", "yiq", "gray", "oklab")
FILTERS = ("lanczos", "box", "nearest")
EFFORTS = ("low", "normal", "high")
# Each kind of dither, and the module in `remap/` that does it.
REMAPPERS = {
    "none": "nearest",
    "floyd-steinberg": "floyd_steinberg",
    "ordered": "ordered",
}
DITHERS = tuple(REMAPPERS)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field does what the command's option of that name does. Words are in lower case.

    A colour is (R, G, B) or (R, G, B, A). `palette` is a list of them, and takes the place of
    `colors`. Partial alpha is kept unless `alpha_threshold` is set, as it must be for a GIF.
    `resize`, `crop` and `bits` are spelled as on the command line, such as "640x480>",
    "640x480+10+20" and "565".
    """

    colors: int = MAX_COLORS
    method: str = "refined"
    tree_depth: int = 0
    colorspace: str = "rgb"
    effort: str = "normal"
    dither: str = "none"
    dither_strength: float | None = None
    palette: Sequence[Sequence[int]] | None = None
    keep_colors: Sequence[Sequence[int]] = ()
    background: Sequence[int] | None = None
    alpha_threshold: int | None = None
    matte: Sequence[int] | None = None
    resize: str | None = None
    bits: str | int | None = None
    filter: str = "lanczos"
    crop: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in (
            ("method", METHODS),
            ("colorspace", COLORSPACES),
            ("effort", EFFORTS),
            ("dither", DITHERS),
            ("filter", FILTERS),
        ):
            require(getattr(self, name) in allowed, f"{name} must be one of {', '.join(allowed)}")
        require(is_whole_number(self.colors, 1, MAX_COLORS), "colors must be from 1 to 256")
        require(is_whole_number(self.tree_depth, 0, 8), "tree_depth must be from 0 to 8")
        require(
            is_whole_number(self.alpha_threshold or 0, 0, 255),
            "alpha_threshold must be from 0 to 255",
        )
        require(0 <= (self.dither_strength or 0) <= 1, "dither_strength must be from 0 to 1")
        if self.method == "perceptual":
            require(self.dither == "none", "the perceptual method and dither contradict each other")
            require(
                self.colorspace in ("rgb", "gray"),
                f"the perceptual method and colorspace {self.colorspace} contradict each other",
            )
        if self.palette is not None:
            require(1 <= len(self.palette) <= MAX_COLORS, "palette must have 1 to 256 colours")
            require(not self.keep_colors, "palette and keep_colors contradict each other")
        backdrops = [color for color in (self.background, self.matte) if color is not None]
        for color in [*(self.palette or ()), *self.keep_colors, *backdrops]:
            valid = (
                isinstance(color, Sized)
                and len(color) in (3, 4)
                and all(is_whole_number(value, 0, 255) for value in color)
            )
            require(valid, f"{color!r} is not a colour: three or four numbers from 0 to 255")
        if self.resize is not None:
            Geometry.parse(self.resize)
        if self.crop is not None:
            Crop.parse(self.crop)
        if self.bits is not None:
            digits = str(self.bits)
            require(
                len(digits) in (1, 3, 4) and not digits.strip("12345678"),
                "bits must be one, three or four digits from 1 to 8, such as 5, 565 or 5551",
            )
            self._require_palette_on_grid()

    def _require_palette_on_grid(self) -> None:
        from .engine.grid import Grid

        grid = Grid(self.channel_bits)
        for entry in (pack(*color) for color in self.palette or ()):
            require(
                grid.rounded(entry) == entry,
                f"palette and bits contradict each other: #{to_hex(entry)} is not on the grid of "
                f"{self.bits}",
            )

    @property
    def channel_bits(self) -> tuple[int, ...]:
        """The bits of red, green, blue and alpha."""
        digits = str(self.bits or 8)
        return tuple(map(int, (digits * 3 if len(digits) == 1 else digits).ljust(4, "8")))


def is_whole_number(value: object, least: int, most: float = inf) -> bool:
    return isinstance(value, int) and least <= value <= most


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise OctquantError(complaint)
