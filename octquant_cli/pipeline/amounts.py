"""Amounts as users write them in options and settings. What is none raises a ValueError."""

import re
from collections.abc import Callable

from .settings import MinSaving

DECIMAL = r"\d+\.?\d*|\.\d+"


def whole_number(least: int, most: int | None = None) -> Callable[[str], int]:
    def integer(text: str) -> int:
        number = int(text) if re.fullmatch(r"\s*\+?\d{1,18}\s*", str(text)) else -1
        if number < least or (most is not None and number > most):
            wanted = f"of {least} or more" if most is None else f"from {least} to {most}"
            raise ValueError(f"{text!r} is not a whole number {wanted}")
        return number

    return integer


def quality(text: str) -> tuple[int, int]:
    least, target = _range(text, r"\d{1,3}")
    return int(least), int(target)


def look(text: str) -> tuple[float, float]:
    return _range(text, DECIMAL)


def _range(text: str, number: str) -> tuple[float, float]:
    """The minimum and the target. As in pngquant, -80 and 80- are open ranges."""
    match = re.fullmatch(rf"(?:({number})?-)?({number})|({number})-", text.strip())
    least, target = (float(match[1] or match[3] or 0), float(match[2] or 100)) if match else (1, 0)
    if not least <= target <= 100:
        raise ValueError(f"{text!r} is not TARGET or MIN-TARGET, rising within 0 to 100")
    return least, target


def min_saving(text: str) -> MinSaving:
    if (match := re.fullmatch(rf"({DECIMAL}) ?%", text.strip())) and float(match[1]) < 100:
        return MinSaving(share=float(match[1]) / 100)
    try:
        return MinSaving(size=0 if text.strip() == "0" else size(text))
    except ValueError:
        raise ValueError(f"{text!r} is neither a share such as 5% nor a size such as 1k") from None


def size(text: str) -> int:
    from fractions import Fraction

    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([kmg]?)b?", text.strip().lower())
    amount = Fraction(match[1]) * 1000 ** " kmg".index(match[2] or " ") if match else 0
    if amount < 1:
        raise ValueError(f"{text!r} is not a size such as 20000, 20k or 1.5M")
    return int(amount)
