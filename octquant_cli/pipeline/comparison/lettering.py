"""Small text in Pillow's built-in font, whose hinting squeezes the spaces out at these sizes."""

from math import ceil, floor

from PIL import Image, ImageDraw, ImageFont

from ...picture import Size

ENLARGEMENT = 4


def draw_text(
    image: Image.Image, at: Size, text: str, size: int, color: str, anchor: str = "la"
) -> None:
    """The text is drawn large and then shrunk, which avoids the hinting."""
    font = ImageFont.load_default(size * ENLARGEMENT)
    box = [edge / ENLARGEMENT for edge in font.getbbox(text, anchor=anchor)]
    left, top, right, bottom = *map(floor, box[:2]), *map(ceil, box[2:])
    if left < right and top < bottom:
        mask = Image.new("L", ((right - left) * ENLARGEMENT, (bottom - top) * ENLARGEMENT))
        ImageDraw.Draw(mask).text(
            (-left * ENLARGEMENT, -top * ENLARGEMENT), text, 255, font, anchor
        )
        image.paste(color, (at[0] + left, at[1] + top), mask.reduce(ENLARGEMENT))
