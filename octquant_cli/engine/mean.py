"""The mean of some colours, each weighted by its pixels and by how much of it is seen."""

from .color import TRANSPARENT, Color, pack, unpack


class Mean:
    def __init__(self) -> None:
        self.count = self._red = self._green = self._blue = self._alpha = 0

    def add(self, color: Color, count: int) -> None:
        red, green, blue, alpha = unpack(color)
        seen = alpha * count
        self.count += count
        self._alpha += seen
        self._red += red * seen
        self._green += green * seen
        self._blue += blue * seen

    def color(self) -> Color:
        if not self._alpha:
            return TRANSPARENT
        red, green, blue = (round(c / self._alpha) for c in (self._red, self._green, self._blue))
        return pack(red, green, blue, round(self._alpha / self.count))
