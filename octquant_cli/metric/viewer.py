"""What a viewer shows of a picture: its profile or gamma applied, over a light and a dark page."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PIL import Image

from ..engine.color import Color, to_bytes
from ..pixels.preparation import flattened

BACKDROPS = (230, 230, 230), (40, 40, 40)  # Transparency is judged over both; the worse counts.


class Viewer(NamedTuple):
    has_alpha: bool
    to_srgb: Callable[[Image.Image], Image.Image] | None = None

    def images(self, image: Image.Image) -> list[Image.Image]:
        """The image in sRGB, over each backdrop that matters."""
        image = self.to_srgb(image) if self.to_srgb else image
        if self.has_alpha:
            return [flattened(image.convert("RGBA"), backdrop) for backdrop in BACKDROPS]
        return [image if image.mode == "RGB" else image.convert("RGB")]

    def palettes(self, palette: Sequence[Color]) -> list[bytes]:
        """The same for a result, of which only the palette has to be converted."""
        entries = Image.frombytes("RGBA", (len(palette), 1), to_bytes(palette))
        return [shown.tobytes() for shown in self.images(entries)]
