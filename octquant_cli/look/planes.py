"""Arithmetic on images in mode F, which Pillow does in C at about a nanosecond a pixel."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

from PIL import Image, ImageMath

Plane: TypeAlias = Image.Image


def compute(formula: Callable[..., Any], *planes: Plane) -> Plane:
    """Apply a formula to every pixel. It may use + - * / ** and abs."""
    named: dict[str, Any] = {str(number): plane for number, plane in enumerate(planes)}
    result: Plane = ImageMath.lambda_eval(lambda x: formula(*map(x.get, named)), **named)
    return result


def linear(plane: Plane, scale: float, offset: float = 0.0) -> Plane:
    """`scale * plane + offset`, four times as fast as `compute` is with constants."""
    return plane.point(lambda value: value * scale + offset)


def mean(plane: Plane) -> float:
    # Pillow sums in single precision, so the rows are averaged first.
    rows = plane.reduce((plane.width, 1))
    return cast("float", rows.reduce(rows.size).getpixel((0, 0)))


def mean_of_fourth_powers(plane: Plane) -> float:
    return mean(compute(lambda x: (square := x * x) * square, plane))
