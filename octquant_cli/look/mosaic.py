"""A few tiles of a large picture, side by side, on which a search can try its candidates."""

from PIL import Image, ImageChops, ImageFilter

from ..picture import Box, Size

TILE, COLUMNS, ROWS = 128, 6, 5
LARGE_PIXELS = 3 * TILE * TILE * COLUMNS * ROWS  # Below this, confirming would cost what is saved.
SHRINK = 8


def is_needed(size: Size) -> bool:
    return (
        size[0] * size[1] > LARGE_PIXELS
        and min(size) >= TILE
        and (size[0] // TILE) * (size[1] // TILE) >= COLUMNS * ROWS
    )


def telling_tiles(image: Image.Image) -> list[Box]:
    """A stratified sample: tiles from the calmest to the busiest, at even steps."""
    columns, rows, side = image.width // TILE, image.height // TILE, TILE // SHRINK
    small = image.resize(
        (columns * side, rows * side), Image.Resampling.NEAREST, (0, 0, columns * TILE, rows * TILE)
    ).convert("L")
    detail = ImageChops.difference(small, small.filter(ImageFilter.BoxBlur(1)))
    busyness = detail.convert("F").reduce(side).tobytes()
    order = sorted(range(columns * rows), key=memoryview(busyness).cast("f").__getitem__)
    count = COLUMNS * ROWS
    chosen = sorted(order[len(order) * (2 * n + 1) // (2 * count)] for n in range(count))
    corners = ((tile % columns * TILE, tile // columns * TILE) for tile in chosen)
    return [(left, top, left + TILE, top + TILE) for left, top in corners]


def join(image: Image.Image, tiles: list[Box]) -> Image.Image:
    joined = Image.new(image.mode, (COLUMNS * TILE, ROWS * TILE))
    for number, tile in enumerate(tiles):
        joined.paste(image.crop(tile), (number % COLUMNS * TILE, number // COLUMNS * TILE))
    return joined
