"""The comparison sheet: original, result and heat map side by side, above palette and figures."""

from collections.abc import Sequence
from io import BytesIO
from math import ceil, sqrt

from PIL import Image, ImageDraw, ImageFont

from ..engine.color import Color, unpack
from ..engine.figures import Error
from ..picture import Size
from ..pixels import difference
from ..pixels.frames import around
from .settings import ConversionResult

PANEL = 480  # The width of each picture's panel, and its greatest height.
ZOOM = 6  # For the worst spot.
DETAIL = PANEL // ZOOM, PANEL // ZOOM // 2  # This part of the picture fills a panel once enlarged.
MARGIN = 24
LINE = 26
PAPER, INK, FAINT, RULE = "#f6f6f4", "#1b1b1f", "#5c5c66", "#c9c9cf"
# From no error to the most: ever lighter, so that it reads without telling hues apart.
HEAT_STOPS = ((0, 0, 8), (70, 16, 110), (185, 55, 85), (248, 142, 12), (252, 252, 190))
SCALE_ENDS = (4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 444)  # Each is a multiple of 4.
SHOWN_SHARE = 0.995  # The scale covers this share of the pixels: a few outliers must not dim it.

Views = tuple[Image.Image, Image.Image]  # The raw values, which are compared, and the same in sRGB.


def draw(name: str, original: Views, shown: Views, result: ConversionResult) -> bytes:
    """`result` must have the error and bytes of what is shown, even if the input was kept."""
    title, original_caption, result_caption = _captions(name, result)
    figures = _figures(result.error or Error())
    if result.look is not None:
        figures.append(("look (approximates SSIMULACRA2)", f"{result.look:.1f} of 100"))
        figures.append(("spot", f"{result.spot:.2f}"))
    size, zoom = _fit(original[0].size)
    squares = _squared_errors(original[0], shown[0])
    heat, scale_end = _heat_map(_resized(squares, size))
    panels = (
        ("Original", original_caption, _on_checkers(_resized(original[1], size))),
        ("Result", result_caption, _on_checkers(_resized(shown[1], size))),
        ("Error", "distance in RGB levels", heat),
    )
    top = MARGIN + 3 * LINE
    middle = lower = top + max(size[1], LINE) + MARGIN
    if detail := result.spot_at and around(*result.spot_at[:2], DETAIL, squares.size):
        lower += LINE + 4 + ZOOM * (detail[3] - detail[1]) + MARGIN
    sheet = _Sheet((3 * PANEL + 4 * MARGIN, lower + LINE * (len(figures) + 2) + MARGIN))
    sheet.text((MARGIN, MARGIN - 4), _shortened(title), 22, INK)
    sheet.text((sheet.image.width - MARGIN, MARGIN), zoom, 17, FAINT, "ra")
    lefts = [MARGIN + column * (PANEL + MARGIN) for column in range(3)]
    for left, (heading, caption, image) in zip(lefts, panels, strict=True):
        sheet.heading((left, top - LINE - 4), heading, caption)
        sheet.framed(image, (left + (PANEL - size[0]) // 2, top))
    if detail:
        parts = (
            _on_checkers(original[1].crop(detail)),
            _on_checkers(shown[1].crop(detail)),
            _heat_map(squares.crop(detail), scale_end)[0],
        )
        x, y, _ = result.spot_at or (0, 0, 0)
        sheet.heading((lefts[0], middle), f"Worst spot at {ZOOM}:1", f"at {x}, {y}")
        for left, part in zip(lefts, parts, strict=True):
            part = _resized(part, (ZOOM * part.width, ZOOM * part.height))
            sheet.framed(part, (left + (PANEL - part.width) // 2, middle + LINE + 4))
    sheet.figures((lefts[0], lower), figures)
    sheet.palette((lefts[1], lower), result.palette or ())
    sheet.scale((lefts[2], lower), scale_end)
    file = BytesIO()
    sheet.image.save(file, "PNG")
    return file.getvalue()


def _captions(name: str, result: ConversionResult) -> tuple[str, str, str]:
    """The captions of the sheet, the original and the result."""
    width, height = result.size or (0, 0)
    title = f"{name}   {width} x {height}"
    if result.frames != 1:
        title += f", frame {result.spot_at[2] + 1 if result.spot_at else 1} of {result.frames}"
    before, after = result.input_bytes or 1, result.output_bytes or 0
    verdict = "rejected: " if result.status == "kept" and not result.is_done else ""
    return (
        title,
        f"{result.input_colors:,} colours, {before:,} bytes",
        f"{verdict}{len(result.palette or ())} colours, {after:,} bytes ({after / before:.0%})",
    )


def _figures(error: Error) -> list[tuple[str, str]]:
    return [
        ("mean error per pixel", f"{error.mean:.3f}"),
        ("normalized mean square error", f"{error.normalized_mean:.6f}"),
        ("normalized maximum square error", f"{error.normalized_maximum:.6f}"),
        ("PSNR", "lossless" if error.psnr is None else f"{error.psnr:.2f} dB"),
        ("quality", f"{error.quality} of 100"),
    ]


class _Sheet:
    def __init__(self, size: Size) -> None:
        self.image = Image.new("RGB", size, PAPER)
        self._pen = ImageDraw.Draw(self.image)

    def text(self, at: Size, text: str, size: int, color: str, anchor: str = "la") -> None:
        self._pen.text(at, text, color, ImageFont.load_default(size), anchor)

    def heading(self, at: Size, name: str, note: str = "") -> None:
        self.text(at, name, 20, INK)
        self.text((at[0] + PANEL, at[1] + 3), note, 17, FAINT, "ra")

    def framed(self, image: Image.Image, at: Size) -> None:
        left, top = at
        self._pen.rectangle((left - 1, top - 1, left + image.width, top + image.height), RULE)
        self.image.paste(image, at)

    def figures(self, at: Size, rows: list[tuple[str, str]]) -> None:
        self.heading(at, "Figures")
        for number, (name, value) in enumerate(rows, 1):
            y = at[1] + number * LINE + 8
            self.text((at[0], y), name, 17, FAINT)
            self.text((at[0] + PANEL, y), value, 17, INK, "ra")

    def palette(self, at: Size, palette: Sequence[Color]) -> None:
        self.heading(at, "Palette", "in index order")
        columns = 8 if len(palette) <= 16 else 16 if len(palette) <= 64 else 32
        side = PANEL // columns
        swatches = Image.new("RGBA", (PANEL, side * ceil(len(palette) / columns)), PAPER)
        for index, entry in enumerate(palette):
            left, top = index % columns * side, index // columns * side
            swatches.paste(unpack(entry), (left, top, left + side - 1, top + side - 1))
        self.image.paste(_on_checkers(swatches, 4), (at[0], at[1] + LINE + 10))

    def scale(self, at: Size, end: int) -> None:
        self.heading(at, "Scale")
        left, top = at[0], at[1] + LINE + 10
        ramp = Image.frombytes("L", (256, 1), bytes(range(256))).resize((PANEL, LINE))
        self.framed(_colored(ramp), (left, top))
        for quarter, anchor in enumerate(("la", "ma", "ma", "ma", "ra")):
            label = f"{end * quarter // 4}{' or more' if quarter == 4 else ''}"
            self.text((left + PANEL * quarter // 4, top + LINE + 6), label, 17, INK, anchor)


def _shortened(title: str) -> str:
    """The built-in font has only ASCII, and the title has one line."""
    title = title.encode("ascii", "backslashreplace").decode()
    return title if len(title) <= 80 else f"{title[:30]}...{title[-47:]}"


def _fit(size: Size) -> tuple[Size, str]:
    """Small pictures grow by a whole factor, so that every pixel stays a square."""
    width, height = size
    if factor := PANEL // max(size):
        return (width * factor, height * factor), f"shown at {factor}:1"
    share = PANEL / max(size)
    return (max(round(width * share), 1), max(round(height * share), 1)), f"shown at {share:.0%}"


def _resized(image: Image.Image, size: Size) -> Image.Image:
    is_smaller = size[0] < image.width or size[1] < image.height
    return image.resize(size, Image.Resampling.BOX if is_smaller else Image.Resampling.NEAREST)


def _on_checkers(image: Image.Image, side: int = 8) -> Image.Image:
    columns, rows = ceil(image.width / side), ceil(image.height / side)
    shades = bytes(255 - 40 * ((x + y) % 2) for y in range(rows) for x in range(columns))
    board = Image.frombytes("L", (columns, rows), shades)
    board = board.resize((columns * side, rows * side), Image.Resampling.NEAREST)
    backdrop = board.crop((0, 0, *image.size)).convert("RGBA")
    return Image.alpha_composite(backdrop, image.convert("RGBA")).convert("RGB")


def _squared_errors(original: Image.Image, result: Image.Image) -> Image.Image:
    """Errors are found at full size and then averaged, as shrinking first would hide them."""
    squares, top = Image.new("F", original.size), 0
    for strip in difference.squared_distances(original, result):
        squares.paste(strip, (0, top))
        top += strip.height
    return squares


def _heat_map(squares: Image.Image, end: int = 0) -> tuple[Image.Image, int]:
    """The map, and the distance at which its scale ends: the one given, or one that suits."""
    distances = list(map(sqrt, memoryview(squares.tobytes()).cast("f")))
    shown = sorted(distances)[int(SHOWN_SHARE * (len(distances) - 1))]
    end = end or next(end for end in SCALE_ENDS if end >= shown)
    levels = bytes([min(round(255 * distance / end), 255) for distance in distances])
    return _colored(Image.frombytes("L", squares.size, levels)), end


def _colored(levels: Image.Image) -> Image.Image:
    palette = []
    for level in range(256):
        stop, share = divmod(level * (len(HEAT_STOPS) - 1) / 256, 1)
        pairs = zip(HEAT_STOPS[int(stop)], HEAT_STOPS[int(stop) + 1], strict=True)
        palette += [round(low + share * (high - low)) for low, high in pairs]
    levels.putpalette(palette)
    return levels.convert("RGB")
