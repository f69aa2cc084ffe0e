"""A picture on its way in and on its way out, and the formats that it can be written in."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from PIL.Image import Image

from .engine.color import Color

if TYPE_CHECKING:  # Slow to import, and only animations need it.
    from fractions import Fraction

Size: TypeAlias = tuple[int, int]
Box: TypeAlias = tuple[int, int, int, int]  # Left, top, right and bottom.
Chunk: TypeAlias = tuple[bytes, bytes]  # A PNG chunk's type and data.
Seconds: TypeAlias = "Fraction | int"
Frame: TypeAlias = tuple[Image, Seconds]  # Upright, whole, and RGB or RGBA.
IndexedFrame: TypeAlias = tuple[Iterable[bytes], Seconds]  # Strips of rows, a byte to a pixel.
Progress: TypeAlias = Callable[[int], None]  # Called with a number of pixels counted or remapped.
Warn: TypeAlias = Callable[[str], None]

STILL = 0
MOST_NAMES = 5  # Of chunks in one message.
GRAY_MODES = ("1", "L", "LA", "La", "I", "F", "I;16", "I;16L", "I;16B", "I;16N")


def unobserved(_pixels: int) -> None:
    pass


class Disposal(IntEnum):
    """What becomes of a frame's area before the next is drawn. The values are APNG's."""

    KEEP = 0
    CLEAR = 1
    RESTORE = 2


class Metadata(NamedTuple):
    """What an output can carry over, in the form in which it is written."""

    color: Sequence[Chunk] = ()  # What the numbers mean: an RGB profile, gamma, primaries.
    other: Sequence[Chunk] = ()  # Resolution and text.
    trailing: Sequence[Chunk] = ()  # What goes after the image data.
    # A GIF's comments and application data. Browsers ignore a profile there, so it is not applied.
    gif_extensions: bytes = b""
    gif_aspect: int = 0  # The byte that gives a pixel's proportions, or 0.


class Extras(NamedTuple):
    """What a PNG or GIF file holds beside its picture and its `Metadata`."""

    # In place, these are kept byte for byte: what follows the end of the picture, and the whole
    # chunks that cannot be parsed, from before the image data and from after it.
    appended: bytes = b""
    unparsed: tuple[bytes, bytes] = b"", b""
    orientation: int = 1  # The one from EXIF that reading has applied.
    orientation_tag: Sequence[Chunk] = ()  # A chunk that says only that.
    unturned: Sequence[Chunk] = ()  # `Metadata.other` as it was before the turn.
    has_applied_profile: bool = False  # A grey one, which a paletted file cannot carry.
    is_hdr: bool = False  # With the PQ or HLG curve, which the meters take for sRGB's.
    # No result can hold the rest.
    has_default_image: bool = False  # An APNG's still image that is not one of its frames.
    is_signed: bool = False  # With a C2PA manifest or a dSIG chunk.
    uncopied: Sequence[str] = ()  # The chunks or extensions that matter and are not carried over.
    has_deep_gray: bool = False  # Grey of 16 bits whose low bytes say something.
    is_deep: bool = False  # The same, or any colour of 16 bits.

    def losses(self, strip: bool = False) -> list[str]:
        """The name of each notable thing that a result lacks, unless --strip asked for that."""
        names = ", ".join([*dict.fromkeys(self.uncopied)][:MOST_NAMES])
        losses = {
            "its separate default image": self.has_default_image,
            "its C2PA or dSIG signature": self.is_signed and not strip,
            f"the metadata that cannot be copied ({names})": names and not strip,
            "the depth of its 16-bit grey": self.has_deep_gray,
        }
        return [name for name, is_lost in losses.items() if is_lost]


class StoredImage(NamedTuple):
    """A frame as a GIF holds it."""

    box: Box
    seconds: Seconds
    disposal: Disposal
    transparent: int | None
    table: bytes
    is_local: bool  # Whether it is a local colour table.
    interlaced: bool
    code_size: int
    data: memoryview


class Picture(NamedTuple):
    size: Size
    frames: Callable[[], Iterator[Frame]]  # An animation is decoded anew for every pass.
    frame_count: int = 1
    plays: int = 1  # 0 is forever.
    metadata: Metadata = Metadata()
    palette: Sequence[Color] | None = None  # The file's own, if it is paletted.
    stored: Sequence[StoredImage] = ()  # An animated GIF's images, until any pixel is changed.
    extras: Extras = Extras()

    @classmethod
    def still(cls, image: Image) -> "Picture":
        return cls(image.size, lambda: iter([(image, STILL)]))

    @property
    def pixels(self) -> int:
        return self.size[0] * self.size[1] * self.frame_count

    def first_image(self) -> Image:
        return next(self.frames())[0]

    def image_at(self, number: int) -> Image:
        return next(islice(self.frames(), number, None))[0]

    def map(self, change: Callable[[Image], Image]) -> "Picture":
        """The picture with every frame changed: a still now, an animation as it is decoded."""
        if self.frame_count == 1:
            image = change(self.first_image())
            return self._replace(size=image.size, frames=Picture.still(image).frames)
        frames = self.frames
        changed = self._replace(frames=lambda: ((change(f), seconds) for f, seconds in frames()))
        return changed._replace(size=changed.first_image().size, stored=())


class IndexedPicture(NamedTuple):
    size: Size
    palette: Sequence[Color]
    frames: Iterator[IndexedFrame]  # They are made as they are consumed, so only once.
    frame_count: int = 1
    plays: int = 1
    metadata: Metadata = Metadata()


class OutputFormat(NamedTuple):
    name: str  # As `read.reading.recognize` gives it. An animated PNG is a PNG too.
    has_partial_alpha: bool
    has_color_profile: bool
    has_row_filters: bool  # Whether it can store each index as a difference from its neighbours.
    least_bits: int = 1  # For each pixel of a PNG.


PNG = OutputFormat("PNG", has_partial_alpha=True, has_color_profile=True, has_row_filters=True)
APNG = PNG._replace(has_row_filters=False)  # The writer does not filter an animation's frames.
GIF = OutputFormat("GIF", has_partial_alpha=False, has_color_profile=False, has_row_filters=False)


def format_named(name: str, frame_count: int) -> OutputFormat:
    return GIF if name == "GIF" else APNG if frame_count > 1 else PNG
