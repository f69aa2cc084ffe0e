"""The command's job, from Python: for a file, or for a Pillow image."""

import io
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, BinaryIO, TypeVar

from PIL import Image

from .engine.color import MAX_COLORS, Rgba, pack, unpack
from .errors import OctquantError
from .metadata import exif, profiles
from .options import Options, is_whole_number, require
from .picture import GIF, PNG, Size
from .pipeline.convert import Conversion
from .pipeline.editing import Timing, edited, retimed
from .pipeline.settings import Settings, error_figures, names_a_nine_patch
from .pixels import strips
from .read import limits, pillow_reader, png, reading
from .read.limits import DEFAULT_MAX_PIXELS
from .read.source import Source
from .search.analysis import Analysis
from .search.search import Goals, search
from .write import gif

Number = TypeVar("Number", int, float)


@dataclass(frozen=True)
class FileResult:
    """The fields after `warnings` are those of the command's JSON."""

    data: bytes = field(repr=False)
    warnings: tuple[str, ...]
    status: str
    error: str | None
    format: str
    width: int
    height: int
    frames: int
    input_colors: int
    colors: int
    input_bytes: int
    output_bytes: int
    mean_error_per_pixel: float
    normalized_mean_error: float
    normalized_maximum_error: float
    psnr: float | None
    quality: int
    look: float | None
    palette: tuple[Rgba, ...] | None = field(repr=False)
    seconds: float = field(compare=False)
    spot: float | None = None
    spot_x: int | None = None
    spot_y: int | None = None
    spot_frame: int | None = None


def quantize_file(
    source: bytes | str | os.PathLike[str] | BinaryIO,
    options: Options | None = None,
    *,
    format: str | None = None,
    quality: int | tuple[int, int] | None = None,
    look: float | tuple[float, float] | None = None,
    max_size: int | None = None,
    strip: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    lossless: bool = False,
    trim: tuple[float | None, float | None] | None = None,
) -> FileResult:
    """Reduce a picture or an animation to the very bytes that the command would write.

    `source` is a file's bytes, its path, or a binary file, which is read from where it stands. The
    keywords do what the command's options of those names do. `format` is "png" or "gif", and
    `quality` and `look` are each a target, or a pair of the minimum and the target. `look` implies
    the perceptual method. `trim` is a start and an end in seconds, either of which may be None.

    The result has the new file as `data`, any `warnings`, and the fields of the command's JSON from
    `status` on, with `palette` as (R, G, B, A) tuples. If the result is rejected and the input can
    stand in, `data` is the input, `status` is "kept" and `error` says why. If it cannot, or if the
    data is bad, this raises `OctquantError`. Several threads may call it at once.
    """
    started = time.perf_counter()
    require(format is None or str(format).lower() in ("png", "gif"), "format must be png or gif")
    require(max_size is None or is_whole_number(max_size, 1), "max_size must be 1 or more")
    require(is_whole_number(max_pixels, 1), "max_pixels must be 1 or more")
    name = (
        os.fspath(source)
        if isinstance(source, str | os.PathLike)
        else getattr(source, "name", None)
    )
    options = options or Options()
    if look is not None:
        require(quality is None, "look and quality contradict each other")
        require(options.method != "classic", "look and the classic method contradict each other")
        options = replace(options, method="perceptual")
    if lossless:
        changes = look, quality, options.palette, options.bits, options.background, options.matte
        require(
            all(each is None for each in (*changes, options.alpha_threshold))
            and not options.keep_colors
            and options.colorspace != "gray",
            "lossless contradicts a target, and any option that changes colours",
        )
    timing = Timing(trim=_stretch(trim))
    settings = Settings(
        options,
        format,
        strip,
        max_pixels,
        _range("quality", quality, int),
        _range("look", look, int | float),
        max_size=max_size,
        lossless=lossless,
        reports_error=True,
        is_nine_patch=isinstance(name, str) and names_a_nine_patch(name),
    )
    said: list[str] = []
    with limits.pillow_limit_restored(), _opened(source, max_pixels) as stream:
        opened = retimed(Source.read(stream, max_pixels, said.append), timing)
        result = Conversion(opened, settings, said.append).finish()
    if result.data is None:
        raise OctquantError(result.reason)
    palette = result.written_palette
    return FileResult(
        data=result.data,
        warnings=tuple(dict.fromkeys(said)),
        status=result.status,
        error=result.reason,
        **result.figures(),
        palette=tuple(map(unpack, palette)) if palette else None,
        seconds=time.perf_counter() - started,
    )


def _range(
    name: str, target: Number | tuple[Number, Number] | None, kind: Any
) -> tuple[Number, Number] | None:
    if target is None:
        return None
    pair: Any = tuple(target) if isinstance(target, tuple | list) else (0, target)
    require(
        len(pair) == 2
        and all(isinstance(n, kind) for n in pair)
        and 0 <= pair[0] <= pair[1] <= 100,
        f"{name} must be a target or a (minimum, target) pair, rising within 0 to 100",
    )
    return pair[0], pair[1]


def _stretch(trim: Any) -> tuple[Fraction, Fraction | None] | None:
    if trim is None:
        return None
    complaint = "trim must be a (start, end) pair of seconds, rising from 0, or None for either"
    try:  # By way of text, 0.3 is three tenths and not the float just below that.
        start, end = (None if each is None else Fraction(str(each)) for each in trim)
    except (TypeError, ValueError):
        raise OctquantError(complaint) from None
    start = start or Fraction(0)
    require(start >= 0 and (end is None or end > start), complaint)
    return start, end


@contextmanager
def _opened(
    source: bytes | str | os.PathLike[str] | BinaryIO, max_pixels: int
) -> Iterator[BinaryIO]:
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as stream:
            yield reading.seekable(stream, max_pixels)
    elif isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source)
    elif isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise TypeError(f"expected bytes, a path or a binary file, not {type(source).__name__}")
    else:  # Its `fileno`, if it has one, may be that of an archive around it.
        yield reading.spooled(source, max_pixels)


@dataclass(frozen=True)
class Result:
    """The figures are those of the command's JSON, under the same names."""

    image: Image.Image  # In mode P.
    palette: tuple[Rgba, ...]
    input_colors: int
    mean_error_per_pixel: float
    normalized_mean_error: float
    normalized_maximum_error: float
    psnr: float | None
    quality: int


class _Alphas(bytes):
    """Pillow's PNG writer wants the alpha of every entry, and its GIF writer a transparent index.

    This holds the alphas, and acts as the index where the GIF writer compares and masks it.
    """

    def __and__(self, mask: int) -> int:
        has_only_soft = 0 not in self and len(self) < MAX_COLORS
        return (len(self) if has_only_soft else self.index(min(self))) & mask

    def __eq__(self, other: object) -> bool:
        return other == self & 255 if isinstance(other, int) else super().__eq__(other)

    __hash__ = bytes.__hash__


@limits.pillow_limit_restored()
def quantize(image: Image.Image, options: Options | None = None) -> Result:
    """Reduce the image's current frame, as a viewer shows it. The image is left as it was.

    To make a file, use `quantize_file`: it packs better than Pillow, and keeps every frame.
    """
    options = options or Options()
    if 0 in image.size:
        raise OctquantError("the image has no pixels")
    with reading.blaming_the_file(image.format or "image"):
        image.load()
    limits.raise_pillow_limit(image.width * image.height)
    # A TIFF has tags of its own, and Pillow has turned it already.
    tags = {} if image.format == "TIFF" else exif.read(image.info.get("exif", b""), warnings.warn)
    picture = pillow_reader.as_shown(image, tags, warnings.warn)
    picture = edited(picture, options, DEFAULT_MAX_PIXELS)
    analysis = Analysis(picture, options, GIF if _is_for_gif(options, picture.size) else PNG)
    found = search(analysis, Goals(), warnings.warn)
    if analysis.format is GIF:
        limits.raise_pillow_limit(picture.pixels)
        indices: Image.Image = Image.open(io.BytesIO(found.data), formats=["GIF"])
    else:
        indices = png.indices(found.data)
    result = strips.paletted(indices.tobytes(), picture.size, found.palette)
    if isinstance(alphas := result.info.get("transparency"), bytes):
        result.info["transparency"] = _Alphas(alphas)
    if profile := profiles.embedded(picture.metadata.color):
        result.info["icc_profile"] = profile
    return Result(
        image=result,
        palette=tuple(map(unpack, found.palette)),
        input_colors=analysis.input_colors,
        **error_figures(found.error),
    )


def _is_for_gif(options: Options, size: Size) -> bool:
    """Whether a threshold is set that only a GIF needs, and a GIF can hold the result."""
    if options.alpha_threshold is None or options.channel_bits[3] == 1:
        return False
    try:
        gif.check(size, [pack(*color) for color in options.palette or options.keep_colors])
    except OctquantError:
        return False
    return True
