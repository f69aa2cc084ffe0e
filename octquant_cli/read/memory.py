"""Estimate from a file's header how much memory the work on it takes."""

import os
from contextlib import suppress

from . import reading
from .limits import DEFAULT_MAX_PIXELS, SizeProbe

# Fitted above the peaks of a search for a look, which is the hungriest work.
BASE_BYTES = 32 << 20  # Python and the tables.
BYTES_PER_PIXEL = 50
BYTES_PER_COLOR, MOST_COLORS = 250, 2_000_000  # A translucent photo comes near this.
# An animation has more colours or measured pixels than one frame shows, as its length tells.
COLORS_PER_FILE_BYTE = 2


def peak_memory(path: str) -> int:
    """In bytes, and rather too many. It never raises, and leaves a pipe unread."""
    probe, length = SizeProbe(DEFAULT_MAX_PIXELS), 0
    if os.path.isfile(path):
        with suppress(Exception), open(path, "rb") as stream:  # The work will report a fault.
            if name := reading.recognize(stream.peek()[: reading.HEAD_BYTES]):
                length = os.path.getsize(path)
                reading.read_as(name, stream, probe, lambda _: None)
    pixels = probe.size[0] * probe.size[1]
    colors = min(max(pixels, COLORS_PER_FILE_BYTE * length), MOST_COLORS)
    return BASE_BYTES + BYTES_PER_PIXEL * pixels + BYTES_PER_COLOR * colors
