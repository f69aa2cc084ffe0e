"""Compare two images pixel by pixel: where they differ, and by how much."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import mul
from typing import Any, cast

from PIL import Image, ImageChops, ImageMath

from ..engine.color import Color
from ..engine.figures import Error
from ..picture import IndexedFrame, Picture, Seconds
from . import strips
from .frames import area, changed_frames, parts_of

SQUARES = [level**2 for level in range(256)]


def largest_channel(image: Image.Image) -> Image.Image:
    return reduce(ImageChops.lighter, image.split())


def changed_pixels(first: Image.Image, second: Image.Image) -> Image.Image:
    """A mask of the pixels that do not look the same."""
    mask, top = Image.new("L", first.size), 0
    for pair in zip(strips.of_image(first), strips.of_image(second), strict=True):
        one, other = (
            Image.frombytes("RGBA", strip.size, strips.rgba_bytes(strip.convert("RGBA")))
            for strip in pair
        )
        largest = largest_channel(ImageChops.difference(one, other))
        mask.paste(largest.point(strips.NOT_ZERO), (0, top))
        top += one.height
    return mask


def moved_masks(picture: Picture) -> Iterator[tuple[Image.Image, Image.Image, Seconds]]:
    """Each frame, with a mask of the pixels that differ from the frame before."""
    before = None
    for image, box, seconds in changed_frames(picture):
        moved = Image.new("L", image.size, 0 if before else 255)
        if before and box:
            both = (each.crop(box).convert("RGBA") for each in (image, before))
            moved.paste(largest_channel(ImageChops.difference(*both)).point(strips.NOT_ZERO), box)
        yield image, moved, seconds
        before = image


def of_frames(
    original: Picture, results: Iterable[IndexedFrame], palette: Sequence[Color]
) -> Error:
    """The error of a whole picture. Where a frame changes little, only that part is measured."""
    total, on_screen, pixels = Error(), 0.0, original.size[0] * original.size[1]
    before: list[Image.Image] = []
    for (image, moved, _), (indices, _) in zip(moved_masks(original), results, strict=True):
        pair = [image, strips.paletted(b"".join(indices), image.size, palette)]
        if before:
            redrawn = ImageChops.difference(before[1], pair[1]).tobytes()
            moved = ImageChops.lighter(moved, Image.frombytes("L", image.size, redrawn))
        boxes, new = list(parts_of(moved, 0)), Error()
        if 2 * sum(map(area, boxes)) >= pixels:
            new, on_screen, boxes = measure(*pair), 0.0, []
        for box in boxes:
            new = new.plus(measure(*(each.crop(box) for each in pair)))
            on_screen -= measure(*(each.crop(box) for each in before)).total
        on_screen, before = max(on_screen + new.total, 0), pair
        total = total.plus(Error(on_screen, new.largest, pixels))
    return total


def measure(original: Image.Image, result: Image.Image) -> Error:
    error = Error()
    for before, after in zip(strips.of_image(original), strips.of_image(result), strict=True):
        both = before.convert("RGBA"), after.convert("RGBA")
        if any(each.getchannel("A").tobytes().strip(b"\xff") for each in both):
            distances = next(squared_distances(before, after))
            total = sum(memoryview(distances.tobytes()).cast("f"))
        else:  # This is several times as quick.
            difference = ImageChops.difference(*both)
            named = dict(
                zip("rgb", (b.point(SQUARES, "F") for b in difference.split()), strict=False)
            )
            distances = ImageMath.lambda_eval(lambda x: x["r"] + x["g"] + x["b"], **named)
            total = sum(map(mul, difference.histogram(), SQUARES * 3))
        largest = cast("float", distances.getextrema()[1])
        error = error.plus(Error(total, largest, before.width * before.height))
    return error


def squared_distances(original: Image.Image, result: Image.Image) -> Iterator[Image.Image]:
    """Yield the squared RGB distances strip by strip, in mode F."""
    for before, after in zip(strips.of_image(original), strips.of_image(result), strict=True):
        has_alpha = before.has_transparency_data or after.has_transparency_data
        bands = [band for image in (before, after) for band in image.convert("RGBA").split()]
        named = dict(zip("RGBArgba", (band.convert("F") for band in bands), strict=True))
        yield ImageMath.lambda_eval(_with_alpha if has_alpha else _opaque, **named)


def _opaque(bands: dict[str, Any]) -> Any:
    red, green, blue = (bands[name] - bands[name.lower()] for name in "RGB")
    return red * red + green * green + blue * blue


def _with_alpha(bands: dict[str, Any]) -> Any:
    """The mean of the squared distances over black and over white."""
    backdrop = (bands["A"] - bands["a"]) * 255
    total = 0
    for name in "RGB":
        over_black = bands[name] * bands["A"] - bands[name.lower()] * bands["a"]
        over_white = (over_black - backdrop) / 255
        over_black = over_black / 255
        total = over_black * over_black + over_white * over_white + total
    return total / 2
