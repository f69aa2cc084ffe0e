"""Resize an image by one of the filters, on premultiplied alpha."""

from PIL import Image, ImageMath

from ..picture import Size


def resize(image: Image.Image, size: Size, filter_name: str) -> Image.Image:
    """Alpha is resized in floating point, and clipped only after the colour is divided by it.

    Pillow clips first. Lanczos overshoots at an edge, so that would leave a bright rim there.
    """
    kernel = Image.Resampling[filter_name.upper()]
    if (
        filter_name == "nearest"
        or image.mode != "RGBA"
        or image.getchannel("A").getextrema()[0] == 255
    ):
        return image.resize(size, kernel)
    alpha = image.getchannel("A").convert("F")
    new_alpha = alpha.resize(size, kernel)

    def resized(channel: str) -> Image.Image:
        color = image.getchannel(channel).convert("F")
        color = ImageMath.lambda_eval(lambda x: x["color"] * x["alpha"], color=color, alpha=alpha)
        color = color.resize(size, kernel)
        color = ImageMath.lambda_eval(
            lambda x: x["color"] / x["alpha"], color=color, alpha=new_alpha
        )
        return _rounded(color)

    return Image.merge("RGBA", [*map(resized, "RGB"), _rounded(new_alpha)])


def _rounded(plane: Image.Image) -> Image.Image:
    return plane.point(lambda value: value + 0.5).convert("L")
