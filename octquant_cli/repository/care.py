"""What a picture's content asks for: to be left alone, to stay exact, or nothing."""

from functools import reduce
from typing import NamedTuple

from PIL import Image, ImageChops

from ..pipeline.lossless import hidden_colors
from ..read.png import color_type
from ..read.source import Source
from .reasons import Reason

# A normal map's pixels are unit vectors that point out of the surface, and lean every way alike.
_NORMAL_SAMPLES = 61  # Along each side. A prime, so as not to fall in step with a tiled pattern.
_NORMAL_SHARE = 0.75  # Scaling or JPEG shortens the vectors wherever the surface is rough.
_NORMAL_LENGTH_ERROR = 0.12
_NORMAL_MEAN_LEAN = 0.15
_NORMAL_LEAST_RANGE = 0.03  # Of x or y. Without it, any patch of that light blue would count.

_LINES = 251  # The rows, and the columns, in which edges are counted. A prime, as above.
_MOST_BLENDS = 0.06  # For each edge. Where three regions meet, a pixel may seem a blend by chance.
_FEW_COLORS = 64  # Pixel art has no more, and antialiasing or a gradient soon makes more.
_FEW_ALPHAS = 4  # A sprite is cut out, and may have a shadow. A blended outline has dozens.
_GRAY_TYPES = 0, 4  # PNG's colour types for grey, without and with alpha.
_SMALL_STEP = 2  # In levels. Most steps of a gradient are no larger.


class Care(NamedTuple):
    reason: Reason | None = None  # Why it is left alone.
    is_exact: bool = False  # Every colour must stay.
    keeps_depth: bool = False  # A paletted file's bits for each pixel must stay.


def care_for(source: Source, is_shown: bool, strips: bool) -> Care:
    picture, extras = source.picture, source.picture.extras
    losses = {
        Reason.APPENDED: bool(extras.appended),
        Reason.SIGNED: extras.is_signed,
        Reason.DEFAULT_IMAGE: extras.has_default_image,
        # A camera's EXIF, with its position, is just what --strip is asked to remove.
        Reason.CHUNKS: any(not (strips and name == "eXIf") for name in extras.uncopied),
        Reason.HDR: extras.is_hdr,
        Reason.DEEP_GRAY: extras.has_deep_gray,
    }
    reason = next((reason for reason, is_lost in losses.items() if is_lost), None)
    if reason or picture.frame_count > 1:
        return Care(reason)
    image = picture.first_image()
    if _is_normal_map(image):
        return Care(Reason.NORMAL_MAP)
    is_png = source.format == "PNG"
    if is_png and picture.palette is not None:  # It keeps its entries, unless a setting asks.
        return Care() if is_shown else Care(None, _has_hard_edges(image, True), keeps_depth=True)
    if is_png and not is_shown and len(hidden_colors(picture)) > 1:
        return Care(Reason.HIDDEN_COLORS)
    colors = [color for _, color in image.getcolors() or () if isinstance(color, tuple)]
    alphas, has_few = {color[3:] for color in colors}, 0 < len(colors) <= _FEW_COLORS
    is_pixel_art = (has_few or (0,) in alphas) and len(alphas) <= _FEW_ALPHAS
    if is_shown:  # A game on the web may swap its colours, and keeping so few costs little.
        return Care(is_exact=is_pixel_art and is_png and not extras.is_deep)
    if not is_pixel_art and not _has_hard_edges(image, has_few):
        return Care()
    # From a paletted file, a program that expects grey would read the indices. Numbers of
    # classes are grey too, and nearly black, however they are stored.
    is_gray = is_png and color_type(source.data()) in _GRAY_TYPES
    is_numbered = len(colors) > 1 and all(r == g == b < _FEW_COLORS for r, g, b, *_ in colors)
    return Care(Reason.DISCRETE) if is_gray or is_numbered or not colors else Care(is_exact=True)


def _is_normal_map(image: Image.Image) -> bool:
    size = min(image.width, _NORMAL_SAMPLES), min(image.height, _NORMAL_SAMPLES)
    data = image.resize(size, Image.Resampling.NEAREST).convert("RGBA").tobytes()
    vectors = [
        [value / 127.5 - 1 for value in data[at : at + 3]]
        for at in range(0, len(data), 4)
        if data[at + 3]  # A sprite's normal map is transparent around it.
    ]
    leans = [
        (x, y)
        for x, y, z in vectors
        if z > 0 and abs((x * x + y * y + z * z) ** 0.5 - 1) <= _NORMAL_LENGTH_ERROR
    ]
    axes = list(zip(*leans, strict=True))
    return (
        len(leans) >= _NORMAL_SHARE * len(vectors)
        and all(abs(sum(axis)) <= _NORMAL_MEAN_LEAN * len(axis) for axis in axes)
        and any(max(axis) - min(axis) >= _NORMAL_LEAST_RANGE for axis in axes)
    )


def _has_hard_edges(image: Image.Image, has_few_colors: bool) -> bool:
    """Whether it is made of flat regions that meet with no pixel between their colours."""
    edges = blends = small_steps = 0
    width, height = image.size
    rows = image.resize((width, min(height, _LINES)), Image.Resampling.NEAREST)
    columns = image.resize((min(width, _LINES), height), Image.Resampling.NEAREST)
    for lines in (rows, columns.transpose(Image.Transpose.TRANSPOSE)):
        if lines.width > 2:
            left, middle, right = (
                lines.crop((x, 0, lines.width - 2 + x, lines.height)) for x in range(3)
            )
            step = _distance(left, middle)
            is_unlike_both = ImageChops.darker(step, _distance(middle, right))
            is_passing = ImageChops.darker(is_unlike_both, _distance(left, right))
            counts = step.histogram()
            edges += sum(counts[1:])
            small_steps += sum(counts[1 : _SMALL_STEP + 1])
            blends += sum(is_passing.histogram()[1:])
    return blends <= _MOST_BLENDS * edges and (has_few_colors or 2 * small_steps < edges)


def _distance(one: Image.Image, other: Image.Image) -> Image.Image:
    """The largest difference of any channel, for each pixel."""
    return reduce(ImageChops.lighter, ImageChops.difference(one, other).split())
