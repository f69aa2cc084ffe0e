"""The limits on what a file may ask for: ours, which every reader is given, and Pillow's."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import Image

from ..errors import OctquantError
from ..picture import Size

DEFAULT_MAX_PIXELS = 250_000_000
ALL_FRAMES_FACTOR = 10
# Chunks, blocks, strips or header lines. Each costs time and memory, however little it holds. This
# many are a PNG of 4 GB as libpng cuts it up, or a GIF of more than 100,000 frames.
MOST_PARTS = 500_000
SEVERAL_PAGES = "has several pages; the first was used"
UNJOINABLE = "has several pictures, and the first was used; for --fps, pipe them as PPM or PNG"
CUT_OFF = "it ends too soon"

# The state of `raise_pillow_limit`.
_lock = threading.Lock()
_needs: dict[int, int] = {}  # By thread: the pixels of its largest picture.
_replaced: dict[int | None, int] = {}  # While the limit is raised, maps it to its earlier value.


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
        raise_pillow_limit(width * height)

    def check_all(self, pixels: int, subject: str) -> None:
        if pixels > ALL_FRAMES_FACTOR * self.max_pixels:
            raise self._refusal(f"{subject}, which is", "ten times ")

    def _refusal(self, subject: str, factor: str = "") -> OctquantError:
        return OctquantError(f"{subject} more than {factor}--max-pixels ({self.max_pixels})")


class SizeProbe(Limits):
    """Stops a reader as soon as it knows the size."""

    size, frames = (0, 0), 0

    def check(self, size: Size, frames: int = 1) -> None:
        self.size, self.frames = size, frames
        raise EOFError


def check_parts(count: int, what: str) -> None:
    if count > MOST_PARTS:
        raise OctquantError(f"has more {what} than the limit of {MOST_PARTS}")


def unreadable(name: str, layout: str) -> OctquantError:
    """The error for a file that may be valid, but whose layout is not supported."""
    return OctquantError(f"is {name} in a layout that cannot be read: {layout}")


def raise_pillow_limit(pixels: int) -> None:
    """Admit a picture that our limit allows, but Pillow's lower one does not.

    That limit belongs to the whole process. Decoding and even `crop` obey it, and no argument
    overrides it. So it is raised to just this picture, and only until no thread needs it.
    """
    with _lock:
        thread = threading.get_ident()
        _needs[thread] = max(pixels, _needs.get(thread, 0))
        _update_limit()


@contextmanager
def pillow_limit_restored() -> Iterator[None]:
    """On exit, undo this thread's `raise_pillow_limit` calls. Only the API needs this."""
    try:
        yield
    finally:
        with _lock:
            _needs.pop(threading.get_ident(), None)
            _update_limit()


def _update_limit() -> None:
    current, needed = Image.MAX_IMAGE_PIXELS, max(_needs.values(), default=0)
    own = _replaced.get(current, current)  # The host program may have changed the limit since.
    _replaced.clear()
    if own is not None and needed > own:
        _replaced[needed] = own
        Image.MAX_IMAGE_PIXELS = needed
    elif own != current:
        Image.MAX_IMAGE_PIXELS = own
