"""The limit on pixels, which every reader is given."""

from PIL import Image

from ..errors import OctquantError
from ..picture import Size

DEFAULT_MAX_PIXELS = 250_000_000
ALL_FRAMES_FACTOR = 10
SEVERAL_PAGES = "has several pages; the first was used"


class Limits:
    def __init__(self, max_pixels: int) -> None:
        self.max_pixels = max_pixels
        # Pillow checks sizes that no header shows, such as that of a PNG inside an icon. It warns
        # above its own limit, and raises above twice that.
        Image.MAX_IMAGE_PIXELS = max_pixels

    def check(self, size: Size, frames: int = 1) -> None:
        width, height = size
        if width <= 0 or height <= 0:
            raise OctquantError(f"has no pixels: its size is {width}x{height}")
        if width * height > self.max_pixels:
            raise self.refusal(f"is {width}x{height}, which is")
        if width * height * frames > ALL_FRAMES_FACTOR * self.max_pixels:
            raise self.refusal(f"has {frames} frames of {width}x{height}, which is", "ten times ")

    def refusal(self, subject: str, factor: str = "") -> OctquantError:
        return OctquantError(f"{subject} more than {factor}--max-pixels ({self.max_pixels})")
