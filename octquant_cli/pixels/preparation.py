"""The changes that are made to a picture before it is quantized."""

from collections.abc import Callable, Sequence

from PIL import Image

from ..engine.color import Colors
from ..engine.grid import Grid
from ..options import Options
from . import strips

DEFAULT_ALPHA_THRESHOLD = 128
# The small offset makes a luma that lies exactly on a half round up in single precision too.
_LUMA = (0.299, 0.587, 0.114, 0.0004)


def needed(
    options: Options, alphas: bytes, gray: bool
) -> Callable[[Image.Image], Image.Image] | None:
    """The conversion that the options call for, unless it would change nothing.

    `alphas` has the alpha of each of the picture's colours.
    """
    background = options.background if alphas.strip(b"\xff") else None
    is_soft, alpha_bits = bool(alphas.strip(b"\0\xff")), options.channel_bits[3]
    threshold = options.alpha_threshold if is_soft else None
    if is_soft and alpha_bits == 1 and threshold is None:
        threshold = DEFAULT_ALPHA_THRESHOLD
    rounds_alpha = is_soft and alpha_bits < 8
    if background is None and threshold is None and not gray and not rounds_alpha:
        return None

    def convert(image: Image.Image) -> Image.Image:
        if image.mode == "RGBA" and background is not None:
            image = flattened(image, background)
        elif image.mode == "RGBA" and threshold is not None:
            image = _one_bit_alpha(image, threshold, options.matte)
        elif image.mode == "RGBA" and rounds_alpha:
            image = on_grid(image, (8, 8, 8, alpha_bits))
        return grayed(image) if gray else image

    return convert


def leaves_alone(options: Options, colors: Colors) -> bool:
    """Whether these colours are already as flat, grey, hard-edged and coarse as is asked."""
    pixels = colors.tobytes()
    row = Image.frombytes("RGBA", (len(colors), 1), pixels)
    convert = needed(options, pixels[3::4], options.colorspace == "gray")
    prepared = on_grid(convert(row) if convert else row, options.channel_bits)
    return strips.rgba_bytes(prepared) == pixels


def flattened(image: Image.Image, background: Sequence[int]) -> Image.Image:
    result = Image.new("RGB", image.size, tuple(background[:3]))
    result.paste(image, mask=image)
    return result


def _one_bit_alpha(image: Image.Image, threshold: int, matte: Sequence[int] | None) -> Image.Image:
    result = image.convert("RGB") if matte is None else flattened(image, matte)
    least = max(threshold, 1)  # What is fully transparent stays so, whatever the threshold.
    result.putalpha(image.getchannel("A").point([0] * least + [255] * (256 - least)))
    return result


def on_grid(image: Image.Image, bits: Sequence[int]) -> Image.Image:
    return image.point(list(b"".join(Grid(bits).levels[: len(image.mode)])))


def grayed(image: Image.Image) -> Image.Image:
    result = image.convert("RGB").convert("L", _LUMA).convert("RGB")
    if image.mode == "RGBA":
        result.putalpha(image.getchannel("A"))
    return result
