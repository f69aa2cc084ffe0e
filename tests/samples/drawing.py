"""The project's own sample pictures."""

import math
import random
from functools import cache, wraps

from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageFont

SKY = ((24, 34, 92), (96, 74, 150), (232, 122, 116), (255, 208, 134))
RIDGES = ((0.60, (126, 84, 134)), (0.70, (70, 66, 116)), (0.82, (26, 70, 78)))
BALLOONS = (
    (0.24, 0.33, 0.17, ((226, 44, 54), (255, 214, 64))),
    (0.50, 0.20, 0.09, ((30, 170, 150), (240, 246, 236))),
    (0.86, 0.30, 0.06, ((60, 130, 240), (250, 240, 250))),
)


def drawn_once(draw):
    """Hundreds of tests ask for the same few pictures. Each gets a copy, which it may change."""
    cached = cache(draw)
    return wraps(draw)(lambda *arguments, **keywords: cached(*arguments, **keywords).copy())


@drawn_once
def landscape(width=384, height=256):
    """Balloons at dusk: soft gradients, shading, edges and a little grain."""
    size = w, h = 3 * width, 3 * height
    stops = Image.frombytes("RGB", (1, len(SKY)), bytes(v for color in SKY for v in color))
    image = Image.new("RGB", size, SKY[-1])
    image.paste(stops.resize((w, int(0.72 * h)), Image.Resampling.BICUBIC))
    for radius, blur, color in ((0.2, 0.12, (255, 190, 110)), (0.06, 0.005, (255, 250, 226))):
        glow = Image.new("L", size)
        ImageDraw.Draw(glow).circle((0.7 * w, 0.53 * h), radius * h, 255)
        image.paste(color, mask=glow.filter(ImageFilter.GaussianBlur(blur * h)))
    for number, (level, color) in enumerate(RIDGES, 1):
        line = [
            (
                x,
                h
                * (
                    level
                    + 0.04 * math.sin(7 * x / w + 2 * number)
                    + 0.012 * math.sin(23 * x / w * number)
                ),
            )
            for x in range(w + 1)
        ]
        ridge = Image.new("L", size)
        ImageDraw.Draw(ridge).polygon([*line, (w, h), (0, h)], 255)
        haze = Image.linear_gradient("L").transpose(Image.Transpose.ROTATE_90).resize(size)
        lit = Image.new("RGB", size, color)
        lit.paste((236, 140, 110), mask=haze.point(lambda v: v // 4))
        image.paste(lit, mask=ridge)
    for x, y, radius, stripes in BALLOONS:
        _balloon(image, int(x * w), int(y * h), int(radius * h), stripes)
    image = image.resize((width, height), Image.Resampling.LANCZOS)
    grain = Image.frombytes("RGB", image.size, random.Random(1).randbytes(3 * width * height))
    return ImageChops.add(image, grain.point(lambda v: v % 3), offset=-1)


def _balloon(image, x, y, radius, stripes):
    pen, basket = ImageDraw.Draw(image), y + 1.3 * radius
    for side in (-1, 1):
        rope = x + side * 0.6 * radius, y + 0.7 * radius, x + side * 0.12 * radius, basket
        pen.line(rope, (50, 36, 44), radius // 40 + 1)
    pen.rectangle(
        (x - 0.14 * radius, basket, x + 0.14 * radius, basket + 0.2 * radius), (84, 50, 34)
    )
    ball = _ball(2 * radius, stripes)
    image.paste(ball, (x - radius, y - radius), ball)


@cache
def _ball(side, stripes):
    data = bytearray()
    for row in range(side):
        for column in range(side):
            x, y = 2 * (column + 0.5) / side - 1, 2 * (row + 0.5) / side - 1
            if x * x + y * y >= 1:
                data += bytes(4)
                continue
            z = math.sqrt(1 - x * x - y * y)
            light = 0.4 + 0.6 * max(0.6 * x + 0.1 * y + 0.79 * z, 0)
            data += bytes(
                [*(int(v * light) for v in stripes[int(math.atan2(z, x) * 2.87) % 2]), 255]
            )
    return Image.frombytes("RGBA", (side, side), bytes(data))


@drawn_once
def sprite(side=64):
    """A ball with a soft shadow, on nothing."""
    large = 4 * side
    shadow = Image.new("L", (large, large))
    ImageDraw.Draw(shadow).ellipse((0.25 * large, 0.7 * large, 0.75 * large, 0.85 * large), 140)
    image = Image.new("RGBA", shadow.size, (20, 20, 60, 0))
    image.putalpha(shadow.filter(ImageFilter.GaussianBlur(0.03 * large)))
    image.alpha_composite(_ball(int(0.7 * large), BALLOONS[0][3]), (int(0.15 * large), large // 12))
    return image.resize((side, side), Image.Resampling.BOX)


@drawn_once
def screenshot(width=320, height=240):
    """Lines of text in several inks, under a bar, on a page that is not quite white."""
    image, chance = Image.new("RGB", (width, height), (250, 249, 246)), random.Random(2)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(13)
    pen.rectangle((0, 0, width, 19), (44, 62, 96))
    words = ["palette", "pixel", "of", "the", "octree", "and", "colour", "error", "in", "a"]
    for top in range(26, height, 16):
        ink = chance.choice([(20, 20, 24), (20, 20, 24), (20, 80, 200), (190, 40, 40)])
        pen.text((6, top), " ".join(chance.choices(words, k=width // 24)), ink, font)
    return image


def film(count=5, backdrop=None):
    """Frames in which a square moves over the backdrop, or over nothing."""
    made = []
    for number in range(count):
        frame = backdrop.convert("RGBA") if backdrop else Image.new("RGBA", (40, 24))
        frame.paste((250, 40 * number % 256, 10, 255), (3 * number, 4, 3 * number + 8, 12))
        made.append(frame)
    return made


def labelled(image, number):
    """With an anti-aliased arrow and a label, in a colour and at a place that the number picks."""
    chance, (width, height), scale = random.Random(number), image.size, 4
    color = [(230, 30, 40), (20, 110, 240), (250, 140, 0), (20, 160, 70), (170, 40, 200)][
        number % 5
    ]
    x, y = (scale * chance.randrange(side * 3 // 4) for side in image.size)
    size = scale * max(min(width, height) // 16, 12)
    mask = Image.new("L", (scale * width, scale * height))
    pen, tip = ImageDraw.Draw(mask), (x + 3 * size, y + 3 * size)
    pen.text((x, y), f"Step {number + 1}", 255, font_size=size)
    pen.line([(x, y + size * 3 // 2), tip], 255, size // 6)
    pen.regular_polygon((*tip, size // 2), 3, 90, 255)
    layer = Image.new("RGBA", image.size, color)
    layer.putalpha(mask.reduce(scale))
    result = Image.alpha_composite(image.convert("RGBA"), layer)
    result.info = {"icc_profile": image.info.get("icc_profile")}
    return result if image.has_transparency_data else result.convert("RGB")
