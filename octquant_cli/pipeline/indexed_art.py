"""Indexed art: a paletted PNG whose indices may mean something to a game or a shader.

Under --look in place, its indices and its palette stay, and it is only packed better.
"""

from PIL import Image

from ..engine.color import to_bytes
from ..metadata import png_chunks
from ..metadata.png_chunks import HEADER, PALETTED
from ..metadata.sorting import in_srgb
from ..picture import STILL, IndexedPicture, Metadata, Picture, Warn
from ..pixels import strips
from ..read.png import Decoder
from ..read.source import Source
from ..write import png

FEW_COLORS = 16
_INDICES_AS_GRAYS = bytes(index for index in range(256) for _ in "rgb")


def is_indexed_art(source: Source) -> bool:
    """Whether it has few entries, or has unused or repeated ones, which no optimizer leaves."""
    picture, palette = source.picture, source.picture.palette
    if source.format != "PNG" or palette is None or picture.frame_count > 1:
        return False
    return len(palette) <= FEW_COLORS or len(picture.first_image().getcolors() or ()) != len(
        palette
    )


def repacked(source: Source, strip: bool, effort: str, warn: Warn) -> bytes | None:
    """The file, or None if its indices alone do not give the picture, as when EXIF turns it."""
    picture, palette, indices = (
        source.picture,
        source.picture.palette or (),
        _indices(source.data()),
    )
    shown = strips.paletted(indices.tobytes(), indices.size, palette).convert("RGBA")
    wanted = picture.first_image().convert("RGBA")
    is_same = (shown.size, shown.tobytes()) == (wanted.size, wanted.tobytes())
    if not is_same or any(indices.histogram()[len(palette) :]):
        return None
    metadata = picture.metadata
    if strip:
        entries = Picture.still(Image.frombytes("RGBA", (len(palette), 1), to_bytes(palette)))
        converted = in_srgb(entries._replace(metadata=metadata), warn).first_image()
        palette, metadata = list(memoryview(converted.tobytes()).cast("I")), Metadata()
    frames = iter([(strips.of_indices(indices.tobytes(), indices.size), STILL)])
    indexed = IndexedPicture(indices.size, palette, frames, metadata=metadata)
    return png.encode(indexed, png.PngSettings(effort, True, tries_filters=True))


def _indices(file: bytes) -> Image.Image:
    width, height, bits, *_, interlaced = HEADER.unpack_from(file, 16)
    data = b"".join(data for kind, data, _ in png_chunks.chunks(file) if kind == b"IDAT")
    decoder = Decoder(PALETTED, bits, interlaced, _INDICES_AS_GRAYS, b"")
    return decoder.decode((width, height), data).getchannel(0)
