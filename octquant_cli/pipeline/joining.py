"""`joined` lives in `input/joining.py`. This one takes a rate and a number of plays."""

from collections.abc import Sequence
from fractions import Fraction

from .input import joining
from .input.joining import Still
from .input.source import Source
from .input.timing import Timing

__all__ = ["Still", "joined"]


def joined(stills: Sequence[Still], rate: Fraction, plays: int, max_pixels: int) -> Source:
    return joining.joined(stills, Timing(rate=rate, plays=plays), max_pixels)
