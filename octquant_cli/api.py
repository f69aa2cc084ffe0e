"""The command's job, from Python: for a file, or for a Pillow image."""

import io
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import BinaryIO

from PIL import Image

from .engine.color import Rgba, unpack
from .errors import OctquantError
from .metadata import profiles
from .options import Options, is_whole_number, require
from .pipeline.analysis import Analysis
from .pipeline.candidate import Candidate
from .pipeline.conversion import Conversion
from .pipeline.product import error_figures
from .pipeline.settings import Settings
from .pipeline.source import Source
from .pixels import strips
from .read import reading
from .read.formats import pillow_reader
from .read.limits import DEFAULT_MAX_PIXELS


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
    palette: tuple[Rgba, ...] | None = field(repr=False)
    seconds: float = field(compare=False)


def quantize_file(
    source: bytes | str | os.PathLike[str] | BinaryIO,
    options: Options | None = None,
    *,
    format: str | None = None,
    quality: int | tuple[int, int] | None = None,
    max_size: int | None = None,
    strip: bool = False,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> FileResult:
    """Reduce a picture or an animation to the very bytes that the command would write.

    `source` is a file's bytes, its path, or a binary file, which is read from where it stands. The
    keywords do what the command's options of those names do. `format` is "png" or "gif", and
    `quality` a target or a pair of the minimum and the target.

    The result has the new file as `data`, any `warnings`, and the fields of the command's JSON from
    `status` on, with `palette` as (R, G, B, A) tuples. If the result is rejected and the input can
    stand in, `data` is the input, `status` is "kept" and `error` says why. If it cannot, or if the
    data is bad, this raises `OctquantError`. Several threads may call it at once.
    """
    started = time.perf_counter()
    require(format is None or str(format).lower() in ("png", "gif"), "format must be png or gif")
    require(max_size is None or is_whole_number(max_size, 1), "max_size must be 1 or more")
    require(is_whole_number(max_pixels, 1), "max_pixels must be 1 or more")
    settings = Settings(
        options or Options(), format, strip, max_pixels, _range(quality), max_size, measure=True
    )
    said: list[str] = []
    with _opened(source) as stream:
        opened = Source.read(stream, max_pixels, said.append)
        product = Conversion(opened, settings, said.append).finish()
    if product.data is None:
        raise OctquantError(product.reason)
    palette = product.written_palette
    return FileResult(
        data=product.data,
        warnings=tuple(dict.fromkeys(said)),
        status=product.status,
        error=product.reason,
        **product.figures(),
        palette=tuple(map(unpack, palette)) if palette else None,
        seconds=time.perf_counter() - started,
    )


def _range(quality: int | tuple[int, int] | None) -> tuple[int, int] | None:
    if quality is None:
        return None
    pair = tuple(quality) if isinstance(quality, tuple | list) else (0, quality)
    require(
        len(pair) == 2 and all(is_whole_number(n, 0, 100) for n in pair) and pair[0] <= pair[1],
        "quality must be a target or a (minimum, target) pair, rising within 0 to 100",
    )
    return pair[0], pair[1]


@contextmanager
def _opened(source: bytes | str | os.PathLike[str] | BinaryIO) -> Iterator[BinaryIO]:
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as stream:
            yield reading.seekable(stream)
    elif isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source)
    elif isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise TypeError(f"expected bytes, a path or a binary file, not {type(source).__name__}")
    else:
        yield io.BytesIO(source.read())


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


def quantize(image: Image.Image, options: Options | None = None) -> Result:
    """Reduce the image's current frame, as a viewer shows it. The image is left as it was.

    To make a file, use `quantize_file`: it packs better than Pillow, and keeps every frame.
    """
    options = options or Options()
    if 0 in image.size:
        raise OctquantError("the image has no pixels")
    with reading.blaming_the_file(image.format or "image"):
        image.load()
    picture = pillow_reader.as_shown(image, warnings.warn)
    analysis = Analysis(picture, options)
    candidate = Candidate.of(analysis, options.colors)
    indexed = candidate.indexed()
    indices, _ = next(indexed.frames)
    result = strips.paletted(b"".join(indices), indexed.size, indexed.palette)
    if profile := profiles.embedded(picture.metadata.color):
        result.info["icc_profile"] = profile
    return Result(
        image=result,
        palette=tuple(map(unpack, indexed.palette)),
        input_colors=analysis.input_colors,
        **error_figures(candidate.error),
    )
