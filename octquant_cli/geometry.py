"""A size to resize to, as ImageMagick spells it: 640x480, 640, x480, 50%, 640x480> or 640x480!."""

import re
from math import inf
from typing import NamedTuple, Self

from .errors import OctquantError

_NUMBER = r"(\d{1,9}(?:\.\d*)?|\.\d+)"
_GEOMETRY = rf"{_NUMBER}?(%?)(?:[xX×]{_NUMBER}?)?([%!<>^]*)"


class Geometry(NamedTuple):
    width: float | None
    height: float | None
    marks: str

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(_GEOMETRY, text.strip()) if isinstance(text, str) else None
        width, height = (float(n) if n else None for n in (match.group(1, 3) if match else "00"))
        if not match or not (width or height) or 0 in (width, height):
            raise OctquantError(
                f"{text!r} is not a size such as 640x480, 640, x480, 50%, '640x480>' or '640x480!'"
            )
        marks = match[2] + match[4]
        return cls(width, height, "%" if "%" in marks else marks)  # A percentage overrules.

    def applied_to(self, size: tuple[int, int]) -> tuple[int, int]:
        across, down = self._factors(*size)
        return self._side(size[0], across), self._side(size[1], down)

    def _factors(self, width: int, height: int) -> tuple[float, float]:
        if "%" in self.marks:
            return (self.width or 100) / 100, (self.height or self.width or 100) / 100
        wide, high = (side and _whole(side) for side in (self.width, self.height))
        if "!" in self.marks:
            return (wide or width) / width, (high or height) / height
        if "^" in self.marks:  # One side stands for a square.
            factor = max((wide or high or 0) / width, (high or wide or 0) / height)
        else:
            factor = min((wide or inf) / width, (high or inf) / height)
        return factor, factor

    def _side(self, before: int, factor: float) -> int:
        after = _whole(before * factor)
        if ">" in self.marks:
            return min(after, before)
        return max(after, before) if "<" in self.marks else after


def _whole(pixels: float) -> int:
    return max(int(pixels + 0.5), 1)
