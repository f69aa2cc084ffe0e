"""The results that change no pixel: a file stripped, repacked, or given an exact palette."""

import io
import zlib
from array import array
from collections.abc import Sequence
from itertools import pairwise, starmap

from PIL import Image

from ..engine.color import OPAQUE, Color, alpha_of, is_translucent, pack, to_bytes
from ..engine.designer import in_order
from ..metadata import png_chunks
from ..metadata.png_chunks import END, PIXEL_CHUNKS, SIGNATURE, StoredChunk, chunk
from ..metadata.sorting import essential_color, to_srgb
from ..picture import STILL, IndexedPicture, Metadata, Picture, Warn
from ..pixels import strips
from ..read import png as png_reader
from ..read.source import Source
from ..search.analysis import Analysis
from ..search.search import Goals, search
from ..write import png
from .marks import mark_of, marked, origin_of, with_origin
from .settings import Encoded, Settings

FEW_COLORS = 16


def stripped(source: Source) -> bytes:
    """A PNG or a GIF with only its marks, and the metadata that decides how it is shown."""
    file, picture, extras = source.data(), source.picture, source.picture.extras
    if source.format == "GIF":
        from ..read import gif  # A PNG is spared this import.

        bare = gif.without_metadata(file.removesuffix(extras.appended))
    else:
        kinds = {*PIXEL_CHUNKS, *dict(essential_color(picture.metadata))}
        kinds |= {b"iCCP"} if extras.has_applied_profile else set()
        found = png_reader.spans(io.BytesIO(file))
        stored = (StoredChunk(file[start:end]) for kind, start, end in found if kind in kinds)
        kept = [each.whole for each in stored if each.is_intact_as(each.kind)]
        # The tag goes where a result has it, so that stripping a stripped result changes nothing.
        at = next(n for n, each in enumerate(kept) if each[4:8] in (b"acTL", b"fcTL", b"IDAT"))
        kept[at:at] = starmap(chunk, extras.orientation_tag)
        bare = b"".join([SIGNATURE, *kept, END])
    return with_origin(marked(bare, mark_of(file)), origin_of(file))


def recompressed(file: bytes) -> bytes:
    """A PNG of any kind, with its rows as they are and packed tighter if that can be done."""
    parts = [span for span in png_reader.spans(io.BytesIO(file)) if span.kind == b"IDAT"]
    packed = b"".join(file[span.start + 8 : span.end - 4] for span in parts)
    rows = png_chunks.inflate(packed)
    is_whole = all(one.end == other.start for one, other in pairwise(parts))
    if not rows or len(rows) == png_chunks.MOST_INFLATED or not is_whole:
        return file
    data = png_chunks.chunk(b"IDAT", min(packed, zlib.compress(rows, 9), key=len))
    return file[: parts[0].start] + data + file[parts[-1].end :]


def is_indexed_art(source: Source) -> bool:
    """Whether it is a paletted PNG whose indices may mean something to a game or a shader.

    Such a file has few entries, or has unused or repeated ones, which no optimizer leaves.
    """
    picture, palette = source.picture, source.picture.palette
    if source.format != "PNG" or palette is None or picture.frame_count > 1:
        return False
    entries = len(palette)
    return entries <= FEW_COLORS or len(picture.first_image().getcolors() or ()) != entries


def repacked(source: Source, metadata: Metadata, settings: Settings, warn: Warn) -> Encoded | None:
    """A paletted PNG with its own indices and entries, and with this metadata.

    None if the indices alone do not give the picture, as in an animation or when EXIF turns it.
    """
    picture, palette = source.picture, source.picture.palette
    if source.format != "PNG" or palette is None or picture.frame_count > 1:
        return None
    indices = png_reader.indices(source.data())
    shown = strips.paletted(indices.tobytes(), indices.size, palette).convert("RGBA")
    wanted = picture.first_image().convert("RGBA")
    is_same = (shown.size, shown.tobytes()) == (wanted.size, wanted.tobytes())
    if not is_same or any(indices.histogram()[len(palette) :]):
        return None
    if not metadata.color and (convert := to_srgb(picture.metadata, warn)):
        entries = Image.frombytes("RGBA", (len(palette), 1), to_bytes(palette))
        palette = list(array("I", convert(entries).tobytes()))
    depth = png_reader.depth(source.data()) if settings.keeps_depth else None
    palette = palette[: 1 << (depth or 8)]  # Some writers add entries that no index can reach.
    return _png(picture._replace(metadata=metadata), indices.tobytes(), palette, settings, depth)


def exact(source: Source, analysis: Analysis, settings: Settings, warn: Warn) -> Encoded | None:
    """The smallest file with every pixel of the analysed picture, or None if there is none."""
    picture, extras = analysis.original, source.picture.extras
    if extras.is_deep or extras.has_applied_profile:  # Reading has changed its pixels.
        return None
    if settings.keeps_depth and source.format == "PNG" and source.picture.palette:
        return repacked(source, picture.metadata, settings, warn)
    if analysis.format.name == "GIF":
        files = _exact_gifs(source, analysis, warn)
    elif picture.frame_count == 1:
        files = [_with_every_color(picture, settings)]
        if analysis.original.frames is source.picture.frames:
            own = repacked(source, picture.metadata, settings, warn)
            files += [own] if own and len(own.palette or ()) <= analysis.options.colors else []
    else:  # A frame that clears or blends would lose a hidden colour.
        files = [_if_it_fits(analysis, warn)] if hidden_colors(picture) <= {0} else []
    return min(filter(None, files), key=lambda file: len(file.data), default=None)


def hidden_color(source: Source) -> Color | None:
    """The one colour under alpha 0, if the picture has just one and it is not black."""
    picture = source.picture
    if source.format == "GIF":  # It is read as black, as browsers show it.
        is_hiding = picture.frame_count == 1 and hidden_colors(picture)
        colors = {entry for entry in picture.palette or () if is_hiding and not alpha_of(entry)}
    else:
        colors = hidden_colors(picture)
    return colors.pop() or None if len(colors) == 1 else None


def hidden_colors(picture: Picture) -> set[Color]:
    """The least and the greatest value that each channel has under alpha 0, as colours."""
    found: set[Color] = set()
    for image, _ in picture.frames():
        if image.mode == "RGBA":
            counts = image.histogram(image.getchannel("A").point([255] + [0] * 255))
            levels = [[v for v in range(256) if counts[start + v]] for start in (0, 256, 512)]
            for end in (0, -1) if levels[0] else ():
                found.add(pack(*(channel[end] for channel in levels)) - OPAQUE)
    return found


def _if_it_fits(analysis: Analysis, warn: Warn) -> Encoded | None:
    if analysis.input_colors > analysis.options.colors:
        return None
    found = search(analysis, Goals(), warn)
    return None if found.error.total else Encoded(found.data, found.palette)


def _exact_gifs(source: Source, analysis: Analysis, warn: Warn) -> list[Encoded | None]:
    from ..write import gif  # A PNG is spared this import.

    picture, colors = analysis.original, analysis.few_input_colors
    if colors is not None:
        if len(colors) > analysis.options.colors or any(map(is_translucent, colors)):
            return []
        files = [_if_it_fits(analysis, warn)]
    elif analysis.options.colors < 256:
        return []
    else:
        data = gif.with_local_tables(picture, warn)
        files = [Encoded(data, None) if data else None]
    if source.is_retimed and picture.stored:  # Another optimizer's images are hard to beat.
        data = gif.with_tables(picture, picture.stored, lambda table: table)
        files.append(Encoded(data, picture.palette))
    return files


def _with_every_color(picture: Picture, settings: Settings) -> Encoded | None:
    """Unlike a designed palette, this one has an entry for each colour under alpha 0."""
    image = picture.first_image().convert("RGBA")
    if image.getcolors(settings.options.colors) is None:
        return None
    pixels = array("I", image.tobytes())
    palette = in_order(set(pixels))
    index_of = {entry: index for index, entry in enumerate(palette)}
    return _png(picture, bytes(map(index_of.__getitem__, pixels)), palette, settings)


def _png(
    picture: Picture,
    indices: bytes,
    palette: Sequence[Color],
    settings: Settings,
    depth: int | None = None,
) -> Encoded:
    frames = iter([(strips.of_indices(indices, picture.size), STILL)])
    indexed = IndexedPicture(picture.size, palette, frames, metadata=picture.metadata)
    packing = png.PngSettings(
        settings.options.effort,
        is_thorough=True,
        tries_filters=True,
        least_bits=8 if settings.eight_bits else depth or 1,
        keeps_bits=depth is not None,
    )
    return Encoded(png.encode(indexed, packing), palette)
