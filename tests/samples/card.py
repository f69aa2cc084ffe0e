"""The README's sample: a picture of the kind that a project's front page shows."""

import math
import random

from PIL import Image, ImageDraw, ImageFilter, ImageFont

SCALE = 3  # The picture is drawn larger and then shrunk, which smooths its edges.
INK, FAINT, LINE = (32, 38, 56), (112, 120, 140), (226, 230, 238)
SERIES = {"Linux": (52, 110, 235), "macOS": (22, 170, 130), "Windows": (240, 130, 40)}


def _scaled(*numbers):
    return [round(SCALE * number) for number in numbers]


def _write(pen, x, y, text, size, color):
    pen.text(_scaled(x, y), text, color, ImageFont.load_default(SCALE * size))


def card():
    """A window with a chart and a soft shadow, on transparency."""
    size, window = _scaled(384, 288), _scaled(16, 12, 368, 266)
    shadow = Image.new("L", size)
    ImageDraw.Draw(shadow).rounded_rectangle(_scaled(18, 19, 366, 271), 9 * SCALE, 110)
    image = Image.new("RGBA", size, (*INK, 0))
    image.putalpha(shadow.filter(ImageFilter.GaussianBlur(6 * SCALE)))
    outline = Image.new("L", size)
    ImageDraw.Draw(outline).rounded_rectangle(window, 9 * SCALE, 255)
    page = Image.new("RGB", size, "white")
    _title_bar(page)
    _chart(page)
    image.paste(page, mask=outline)
    return image.reduce(SCALE)


def _title_bar(page):
    pen = ImageDraw.Draw(page)
    pen.rectangle(_scaled(0, 0, 384, 40), (40, 46, 66))
    for number, color in enumerate([(255, 96, 88), (255, 190, 48), (42, 200, 66)]):
        pen.circle(_scaled(32 + 16 * number, 26), 5 * SCALE, color)
    _write(pen, 150, 19, "Build dashboard", 12, LINE)


def _chart(page):
    pen, chance = ImageDraw.Draw(page, "RGBA"), random.Random(3)
    _write(pen, 32, 50, "Builds per day", 16, INK)
    for row in range(5):
        y = 232 - 33 * row
        pen.line(_scaled(58, y, 352, y), LINE, SCALE)
        _write(pen, 32, y - 7, str(50 * row), 11, FAINT)
    for column, month in enumerate(["Jan", "Feb", "Mar", "Apr", "May", "Jun"]):
        _write(pen, 66 + 51 * column, 240, month, 11, FAINT)
    for number, (name, color) in enumerate(SERIES.items()):
        points = []
        for day in range(43):
            height = (3 - number) * (18 + 0.55 * day) + 9 * math.sin(day / 3 + 2 * number)
            points += _scaled(58 + 7 * day, 232 - height - chance.uniform(-5, 5))
        pen.polygon([*points, *_scaled(352, 232, 58, 232)], (*color, 36))
        pen.line(points, color, 2 * SCALE, "curve")
        pen.circle(_scaled(37 + 62 * number, 82), 4 * SCALE, color)
        _write(pen, 45 + 62 * number, 75, name, 11, INK)
