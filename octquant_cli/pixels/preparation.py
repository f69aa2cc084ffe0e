"""The changes that are made to a picture before it is quantized."""

from collections.abc import Callable, Sequence

from PIL import Image

from ..options import Options

# The offset lifts a luma that lies exactly on a half clear of single-precision rounding.
_LUMA = (0.299, 0.587, 0.114, 0.0004)


def turns_gray(options: Options) -> bool:
    """The classic method averages unrounded luma, so it takes the colours as they are."""
    by_cube = options.method == "classic" and options.palette is None and options.dither == "none"
    return options.colorspace == "gray" and not by_cube


def needed(options: Options, alphas: bytes) -> Callable[[Image.Image], Image.Image] | None:
    """The conversion that the options call for, unless it would change nothing.

    `alphas` has the alpha of each of the picture's colours.
    """
    background = options.background if alphas.strip(b"\xff") else None
    threshold = options.alpha_threshold if alphas.strip(b"\0\xff") else None
    gray = turns_gray(options)
    if background is None and threshold is None and not gray:
        return None

    def convert(image: Image.Image) -> Image.Image:
        if image.mode == "RGBA" and background is not None:
            image = flattened(image, background)
        elif image.mode == "RGBA" and threshold is not None:
            image = _one_bit_alpha(image, threshold, options.matte)
        return grayed(image) if gray else image

    return convert


def flattened(image: Image.Image, background: Sequence[int]) -> Image.Image:
    result = Image.new("RGB", image.size, tuple(background[:3]))
    result.paste(image, mask=image)
    return result


def _one_bit_alpha(image: Image.Image, threshold: int, matte: Sequence[int] | None) -> Image.Image:
    result = image.convert("RGB") if matte is None else flattened(image, matte)
    least = max(threshold, 1)  # What is fully transparent stays so, whatever the threshold.
    result.putalpha(image.getchannel("A").point([0] * least + [255] * (256 - least)))
    return result


def grayed(image: Image.Image) -> Image.Image:
    result = image.convert("RGB").convert("L", _LUMA).convert("RGB")
    if image.mode == "RGBA":
        result.putalpha(image.getchannel("A"))
    return result
