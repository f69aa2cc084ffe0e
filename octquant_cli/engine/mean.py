"""The mean of some colours, each weighted by its pixel count and its alpha."""

from .color import TRANSPARENT, Color, pack, unpack


class Mean:
    def __init__(self) -> None:
        self.count = self._red = self._green = self._blue = self._alpha = 0

    def add(self, color: Color, count: int) -> None:
        red, green, blue, alpha = unpack(color)
        weight = alpha * count
        self.count += count
        self._alpha += weight
        self._red += red * weight
        self._green += green * weight
        self._blue += blue * weight

    def color(self) -> Color:
        if not self._alpha:
            return TRANSPARENT
        red, green, blue = (round(c / self._alpha) for c in (self._red, self._green, self._blue))
        return pack(red, green, blue, round(self._alpha / self.count))
