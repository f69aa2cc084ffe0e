"""The command's job, for a Pillow image."""

import warnings
from dataclasses import dataclass

from PIL import Image

from .engine.color import Rgba, unpack
from .errors import OctquantError
from .metadata import profiles
from .options import Options
from .pipeline.analysis import Analysis
from .pixels import strips
from .read import pillow_reader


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
    """Reduce the image's current frame, as a viewer shows it. The image is left as it was."""
    options = options or Options()
    if 0 in image.size:
        raise OctquantError("the image has no pixels")
    picture = pillow_reader.as_shown(image, warnings.warn)
    analysis = Analysis(picture, options)
    reduction = analysis.reduce(options.colors)
    indices, _ = next(reduction.indexed().frames)
    result = strips.paletted(b"".join(indices), picture.size, reduction.palette)
    if profile := profiles.embedded(picture.metadata.color):
        result.info["icc_profile"] = profile
    error = reduction.error
    return Result(
        image=result,
        palette=tuple(map(unpack, reduction.palette)),
        input_colors=analysis.input_colors,
        mean_error_per_pixel=error.mean,
        normalized_mean_error=error.normalized_mean,
        normalized_maximum_error=error.normalized_maximum,
        psnr=error.psnr,
        quality=error.quality,
    )
