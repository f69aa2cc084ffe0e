"""The types of the options' values. Each raises a ValueError, which Click reports."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from .. import __version__
from ..engine.color import Rgba, unpack
from ..engine.figures import interpolate
from ..options import Crop, Options
from ..pipeline.amounts import DECIMAL, whole_number

if TYPE_CHECKING:
    from fractions import Fraction

AUTO = "auto"  # As a geometry, it leaves the size to --max-size.
# It has shell completion but no check, so that a bad file fails only its own task.
PATH = click.Path(readable=False)
DEFAULT_LOSSINESS = 20
# The mean look after `gifsicle -O3 --lossy=N`, over nine recordings, drawings and filmed clips.
_LOOKS = (
    (0, 100), (5, 96), (10, 93), (20, 87), (30, 79), (50, 75), (80, 69), (120, 65), (200, 57),
)  # fmt: skip
_RATIONAL = r"\d{1,9}(\.\d{0,9}|/[1-9]\d{0,8})?|\.\d{1,9}"


class Word(click.Choice):  # type: ignore[type-arg, unused-ignore]
    """A choice that ignores letter case and accepts alternative spellings."""

    def __init__(self, words: Sequence[str], spellings: Mapping[str, str] | None = None) -> None:
        super().__init__(words, case_sensitive=False)
        self._spellings = spellings or {}

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(self._spellings.get(value.lower(), value), param, ctx)


def show_and_exit(context: click.Context, option: click.Parameter, wanted: bool) -> None:
    """Answer --help or --version at once, whatever else is wrong with the line."""
    if wanted and not context.resilient_parsing:
        click.echo(context.get_help() if option.name == "help" else f"octquant {__version__}")
        context.exit()


def strength(text: str) -> float:
    if not re.fullmatch(DECIMAL, text) or float(text) > 1:
        raise ValueError(f"{text!r} is not a number from 0 to 1")
    return float(text)


def optional_strength(text: str) -> float | bool:
    return strength(text) if text else True


def bits(text: str) -> str:
    Options(bits=text)
    return text


def geometry(text: str) -> str:
    if text.lower() == AUTO:
        return AUTO
    Options(resize=text)
    return text


def box(text: str) -> str:
    Crop.parse(text)
    return text


def stretch(text: str) -> "tuple[Fraction, Fraction | None]":
    """The start and the end in seconds. An end of None is the animation's own."""
    from fractions import Fraction

    match = re.fullmatch(rf"(?P<start>{_RATIONAL})? ?- ?(?P<end>{_RATIONAL})?", text.strip())
    if match and (match["start"] or match["end"]):
        start, end = Fraction(match["start"] or 0), Fraction(match["end"]) if match["end"] else None
        if end is None or start < end:
            return start, end
    raise ValueError(f"{text!r} is not START-END in seconds, rising, such as 2-7.5, 2- or -7.5")


def rate(text: str) -> "Fraction":
    """Frames a second. A frame may last from 1 ms to 500 s, which still fits a GIF's delay."""
    from fractions import Fraction

    is_number = re.fullmatch(_RATIONAL, text.strip())
    if not is_number or not Fraction(1, 500) <= Fraction(text) <= 1000:
        raise ValueError(f"{text!r} is not a rate from 0.002 to 1000, such as 10, 12.5 or 1/3")
    return Fraction(text)


def hundredths(text: str) -> "Fraction":
    """A time in seconds, from hundredths of a second. A GIF's delay holds up to 65535."""
    from fractions import Fraction

    if not re.fullmatch(_RATIONAL, text.strip()) or Fraction(text) > 65535:
        raise ValueError(f"{text!r} is not a time from 0 to 65535 hundredths of a second")
    return Fraction(text) / 100


def color(text: str) -> Rgba:
    from ..palettes import parse_color

    return unpack(parse_color(text))


def opaque_color(text: str) -> Rgba:
    parsed = color(text)
    if parsed[3] != 255:
        raise ValueError(f"{text!r} is not opaque")
    return parsed


def lossiness(text: str) -> int:
    return whole_number(0)(text) if text else DEFAULT_LOSSINESS


def look_for(lossiness: float) -> float:
    return round(float(interpolate(_LOOKS, lossiness)), 1)
