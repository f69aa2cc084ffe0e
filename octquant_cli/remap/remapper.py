"""The one interface of the remappers: a module with a function `remap(job) -> Remapping`."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ..engine.color import Color
from ..engine.color_map import ColorMap
from ..engine.spaces import Space
from ..output_format import OutputFormat
from ..picture import IndexedFrame, Picture, Progress
from ..pixels.features import Features
from ..tuning import Tuning


class RemapJob(NamedTuple):
    picture: Picture
    features: Features
    color_map: ColorMap  # The palette, and the nearest entry for each of the picture's colours.
    space: Space  # Where the palette designer measured distance.
    exact_colors: Sequence[Color]  # Pixels of these colours must get their nearest entry.
    owns_palette: bool  # Whether entries may be reordered or dropped: it is not given or shared.
    palette_is_given: bool  # Whether the palette was made without regard to the picture.
    format: OutputFormat
    tuning: Tuning
    progress: Progress


class Remapping(NamedTuple):
    palette: Sequence[Color]  # In the order in which it is written.
    frames: Callable[[], Iterator[IndexedFrame]]  # It can be called more than once.
    is_nearest: bool = False  # Whether every pixel has the entry that the colour map gives it.
    suits_row_filters: bool = False  # Whether neighbouring pixels were given close indices.


Remapper: TypeAlias = Callable[[RemapJob], Remapping]
