"""From several channels to one."""

from functools import reduce

from PIL import Image, ImageChops


def largest_channel(image: Image.Image) -> Image.Image:
    """For each pixel, the value of whichever channel is highest."""
    return reduce(ImageChops.lighter, image.split())
