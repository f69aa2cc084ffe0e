"""The limits on what a file may ask for, which every reader is given."""

from ..errors import OctquantError
from ..picture import Size
from . import pillow_limit

DEFAULT_MAX_PIXELS = 250_000_000
ALL_FRAMES_FACTOR = 10
# Chunks, blocks, strips or header lines. Each costs time and memory, however little it holds. This
# many are a PNG of 4 GB as libpng cuts it up, or a GIF of more than 100,000 frames.
MOST_PARTS = 500_000
SEVERAL_PAGES = "has several pages; the first was used"
CUT_OFF = "it ends too soon"


class Limits:
    def __init__(self, max_pixels: int) -> None:
        self.max_pixels = max_pixels

    def check(self, size: Size, frames: int = 1) -> None:
        """Refuse a picture that is too large. Otherwise raise Pillow's own limit to admit it."""
        width, height = size
        if width <= 0 or height <= 0:
            raise OctquantError(f"has no pixels: its size is {width}x{height}")
        if width * height > self.max_pixels:
            raise self._refusal(f"is {width}x{height}, which is")
        self.check_all(width * height * frames, f"has {frames} frames of {width}x{height}")
        pillow_limit.make_room(width * height)

    def check_all(self, pixels: int, subject: str) -> None:
        if pixels > ALL_FRAMES_FACTOR * self.max_pixels:
            raise self._refusal(f"{subject}, which is", "ten times ")

    def _refusal(self, subject: str, factor: str = "") -> OctquantError:
        return OctquantError(f"{subject} more than {factor}--max-pixels ({self.max_pixels})")


def check_parts(count: int, what: str) -> None:
    if count > MOST_PARTS:
        raise OctquantError(f"has more {what} than the limit of {MOST_PARTS}")


def unreadable(name: str, layout: str) -> OctquantError:
    """The error for a file that may be valid, but whose layout is not supported."""
    return OctquantError(f"is {name} in a layout that cannot be read: {layout}")
