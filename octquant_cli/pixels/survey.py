"""What the perceptual method notes about an animation's frames.

Decoding the frames is a large part of a recording's time, so this shares the pass that counts them.
"""

from collections.abc import Iterable, Iterator

from PIL import Image

from ..picture import Seconds
from .flat_colors import FlatAreas
from .frame_changes import ChangedFrame

THUMBNAIL = 24, 24


class Survey:
    def __init__(self) -> None:
        self.flat_areas = FlatAreas()
        self.thumbnails: list[bytes] = []  # In RGB.
        self.durations: list[Seconds] = []

    def noting(self, frames: Iterable[ChangedFrame]) -> Iterator[ChangedFrame]:
        """Pass the frames on. The survey is complete once all have been consumed."""
        for frame in frames:
            image, box, seconds = frame
            if box:
                self.flat_areas.add(image, box)
            thumbnail = image.resize(THUMBNAIL, Image.Resampling.NEAREST)
            self.thumbnails.append(thumbnail.convert("RGB").tobytes())
            self.durations.append(seconds)
            yield frame
