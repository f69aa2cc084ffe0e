"""The colours that hardware with fewer than eight bits a channel can show."""

from collections.abc import Sequence

from ..color import Color, is_translucent, pack, unpack


def _nearest_levels(bits: int) -> bytes:
    top = (1 << bits) - 1
    return bytes(round(255 * round(value * top / 255) / top) for value in range(256))


class Grid:
    def __init__(self, bits: Sequence[int]) -> None:
        self.levels = list(map(_nearest_levels, bits))  # A rounding table each for R, G, B and A.

    def rounded(self, color: Color) -> Color:
        return pack(*map(bytes.__getitem__, self.levels, unpack(color)))

    def entry(self, color: Color) -> Color:
        """The colour rounded to the grid, except that a translucent colour stays translucent."""
        red, green, blue, alpha = unpack(self.rounded(color))
        if is_translucent(color) and (inner := self.levels[3].strip(b"\0\xff")):
            alpha = min(max(alpha, inner[0]), inner[-1])
        return pack(red, green, blue, alpha)

    def is_gray(self, color: Color) -> bool:
        """Whether some grey rounds to this colour. With unequal bits, few greys are exact."""
        levels = list(zip(self.levels, unpack(color)[:3], strict=False))
        if any(value not in table for table, value in levels):
            return False
        darkest = max(table.index(value) for table, value in levels)
        return darkest <= 1 + min(table.rindex(value) for table, value in levels)
