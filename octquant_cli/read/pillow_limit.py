"""Pillow's own limit on pixels, which is lower than ours and belongs to the whole process.

Decoding and even `crop` obey it, and no argument overrides it. It is left alone unless a picture
that our limit allows is past it. Then it is raised to just that picture, until no thread needs it.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import Image

_lock = threading.Lock()
_needs: dict[int, int] = {}  # By thread: the pixels of its largest picture.
_replaced: dict[int | None, int] = {}  # While the limit is raised, maps it to its earlier value.


def make_room(pixels: int) -> None:
    with _lock:
        thread = threading.get_ident()
        _needs[thread] = max(pixels, _needs.get(thread, 0))
        _update_limit()


@contextmanager
def restored() -> Iterator[None]:
    """On exit, undo this thread's `make_room` calls. Only the API needs this."""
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
