"""An animation under the perceptual method."""

import zlib
from collections.abc import Iterator
from functools import cached_property

from PIL import Image, ImageChops

from ...engine.figures import Error
from ...picture import IndexedFrame, Seconds, unobserved
from ...pixels import strips
from ...pixels.clips import Clip
from ...pixels.mapping import Mapper
from ..analysis import pins_of
from ..candidate import Candidate


class ClipCandidate(Candidate):
    """Another candidate's palette, with pixels chosen for their look and their cost."""

    def __init__(self, plain: Candidate) -> None:
        super().__init__(plain.analysis, plain.color_map, plain.designed)
        self._plain, self.dithered = plain, True
        # Frames take long to make. As deflated differences they take about the room of the file.
        self._made: list[tuple[bytes, Seconds]] = []

    @cached_property
    def loss(self) -> Error:
        return self._plain.loss

    def _mapped_frames(self) -> Iterator[IndexedFrame]:
        size = self.analysis.picture.size
        shown = Image.new("L", size)
        for packed, seconds in self._made or self._make():
            difference = Image.frombytes("L", size, zlib.decompress(packed))
            shown = ImageChops.add_modulo(shown, difference)
            yield strips.of_indices(shown.tobytes(), size), seconds

    def _make(self) -> Iterator[tuple[bytes, Seconds]]:
        analysis, picture, made = self.analysis, self.analysis.picture, []
        clip = Clip(self.color_map, pins_of(analysis.options), analysis.flat_colors)
        mapper, before = Mapper(self.color_map), Image.new("L", picture.size)
        for image, seconds in picture.frames():
            shown = clip(image, b"".join(mapper.strips(image, unobserved)))
            difference, before = ImageChops.subtract_modulo(shown, before), shown
            made.append((zlib.compress(difference.tobytes(), 1), seconds))
            analysis.progress(image.width * image.height)
            yield made[-1]
        self._made = made
