"""What other tools' options do to a picture, where no option of ours can say it.

A tool's module asks for an edit with `edit`, and the job applies it once the input is read. An edit
that changes nothing returns the same source, so that the input can still stand in for the result.
The job itself acts on `multifile` and `exact-if-gif`, since they bear on how it reads and converts.
"""

import io
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import BinaryIO

from PIL import Image

from ...errors import OctquantError
from ...options import Options
from ...picture import Frame, Picture, Seconds
from ...pipeline.editing import Timing, resized
from ...pixels.strips import has_transparency
from ...read import gif, sequence
from ...read.source import STILLS, Source
from ...read.spool import read_at
from ..line import FOREIGN_EDIT

_KINDS = {0xFE: "comment", 0xCE: "name", 0xFF: "application"}  # By the label of a GIF's extension.
_EMPTY_HEADER = b"GIF89a" + bytes(7)


def edit(*words: str) -> str:
    """The hidden option that asks for an edit, from its name and its values."""
    return f"{FOREIGN_EDIT}={','.join(words)}"


def edited(source: Source, edits: Sequence[str], timing: Timing, max_pixels: int) -> Source:
    for words in edits:
        picture = source.picture
        match words.split(","):
            case ["drop-alpha"] if any(has_transparency(image) for image, _ in picture.frames()):
                picture = picture.map(lambda image: image.convert("RGB"))
            case ["dispose", *methods] if _shows_through(picture, methods):
                picture = _piled(picture, methods)
            case ["merge"] if picture.frame_count > 1:
                picture = _merged(picture)
            case ["resize", geometry, kernel]:
                picture = resized(picture, Options(resize=geometry, filter=kernel), max_pixels)
            case ["drop-chunks", *names]:
                picture = _without_chunks(picture, names)
            case ["delays", *hundredths] if len(hundredths) == picture.frame_count:
                source = _timed(source, [Fraction(n) / 100 for n in hundredths], timing)
                continue
            case ["drop-extensions", *kinds] if source.format == "GIF":
                source = _without_extensions(source, kinds)
                continue
            case ["multifile"] if source.format == STILLS and picture.frame_count > 1:
                source = _as_the_gifs_say(source, timing)
                continue
        if picture is not source.picture:
            picture = picture._replace(palette=None, stored=())
            times = source.times if picture.frame_count > 1 else ()
            source = source._replace(picture=picture, is_retimed=True, times=times)
    return source


def own_timing(stream: BinaryIO) -> tuple[int, int | None]:
    """A GIF's first delay in hundredths, and its plays if it states them. A still has them too."""
    from PIL.GifImagePlugin import GifImageFile

    try:
        found = GifImageFile(stream).info
    except Exception:  # It is no GIF, or its damage is reported when it is read.
        return 0, None
    repeats = found.get("loop")
    return found.get("duration", 0) // 10, repeats and repeats + 1


def _piled(picture: Picture, methods: Sequence[str]) -> Picture:
    """Each frame is drawn over what the one before leaves, by its method of disposal.

    The last method holds for all further frames.
    """

    def frames() -> Iterator[Frame]:
        canvas = empty = Image.new("RGBA", picture.size)
        for number, (image, seconds) in enumerate(picture.frames()):
            shown = Image.alpha_composite(canvas, image.convert("RGBA"))
            yield shown, seconds
            method = methods[min(number, len(methods) - 1)]
            canvas = {"none": shown, "background": empty, "previous": canvas}[method]

    return picture._replace(frames=frames)


def _shows_through(picture: Picture, methods: Sequence[str]) -> bool:
    """Whether anything of an earlier frame would be seen in a later one."""
    pairs = zip(picture.frames(), _piled(picture, methods).frames(), strict=True)
    return any(
        has_transparency(image) and image.getchannel("A") != pile.getchannel("A")
        for (image, _), (pile, _) in pairs
    )


def _merged(picture: Picture) -> Picture:
    for image, _ in _piled(picture, ["none"]).frames():
        last = Picture.still(image)
    return picture._replace(frames=last.frames, frame_count=1, plays=1)


def _without_chunks(picture: Picture, names: Sequence[str]) -> Picture:
    color, other = (
        [chunk for chunk in chunks if chunk[0].decode().lower() not in names]
        for chunks in (picture.metadata.color, picture.metadata.other)
    )
    if len(color) + len(other) == len(picture.metadata.color) + len(picture.metadata.other):
        return picture
    return picture._replace(metadata=picture.metadata._replace(color=color, other=other))


def _without_extensions(source: Source, kinds: Sequence[str]) -> Source:
    """Unlike --strip, this leaves the other kinds, such as a licence in a comment."""
    file, picture = source.data(), source.picture

    def left_of(gif_file: bytes, dropped: Sequence[str] = ()) -> list[bytes]:
        found = (gif_file[extension.whole] for extension in gif.extensions(gif_file))
        return [each for each in found if _KINDS.get(each[1], "other") not in dropped]

    if {*left_of(file)} == {*left_of(file, kinds), *left_of(gif.without_metadata(file))}:
        return source
    kept = b"".join(left_of(_EMPTY_HEADER + picture.metadata.gif_extensions, kinds))
    picture = picture._replace(metadata=picture.metadata._replace(gif_extensions=kept))
    return source._replace(picture=picture, is_retimed=True)


def _timed(source: Source, times: list[Seconds], timing: Timing) -> Source:
    picture = source.picture
    if timing.hold is not None:
        times[-1] = timing.hold

    def frames() -> Iterator[Frame]:
        return zip((image for image, _ in picture.frames()), times, strict=True)

    return source._replace(picture=picture._replace(frames=frames), times=times)


def _as_the_gifs_say(source: Source, timing: Timing) -> Source:
    """GIFs that follow one another keep their delays, and play as often as the first says."""
    stream = source.stream
    own = [
        own_timing(io.BytesIO(read_at(stream, start, end)))
        for start, end, _ in sequence.extents(stream)
    ]
    if timing.frame_seconds is None:
        if timing.trim:
            raise OctquantError("has several GIFs, which --trim can cut only at one --delay")
        source = _timed(source, [Fraction(delay, 100) for delay, _ in own], timing)
    plays = next(count for count in (timing.plays, own[0][1], 1) if count is not None)
    return source._replace(picture=source.picture._replace(plays=plays))
