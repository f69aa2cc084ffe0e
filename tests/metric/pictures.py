"""Drawn pictures of the kinds that repositories hold. The benchmark uses the cards too."""

import random

import numpy
from PIL import Image, ImageDraw, ImageFont

from ..samples import drawing

CARDS = {
    "linear": [(96, 130, 230), (124, 70, 166)],
    "dark": [(14, 30, 40), (30, 60, 70), (46, 86, 102)],
    "radial": [(255, 255, 255), (198, 204, 216)],
}
PAGE, PANEL, SIDEBAR = (250, 250, 247), (30, 31, 38), (228, 232, 240)


@drawing.drawn_once
def card(kind="linear", size=(360, 240)):
    """A gentle gradient with a title on it. Bands show at once in such a picture."""
    x, y = numpy.meshgrid(*(numpy.linspace(0, 1, side) for side in size))
    along = 2 * numpy.hypot(x - 0.5, y - 0.5) if kind == "radial" else 0.6 * x + 0.4 * y
    stops = numpy.linspace(0, 1, len(CARDS[kind]))
    channels = [numpy.interp(along, stops, levels) for levels in zip(*CARDS[kind], strict=True)]
    image = Image.fromarray(numpy.dstack(channels).round().astype("uint8"))
    ink = (40, 44, 60) if kind == "radial" else (241, 241, 241)
    ImageDraw.Draw(image).text((30, 90), "Release notes", ink, ImageFont.load_default(40))
    return image


@drawing.drawn_once
def plot():
    """A heat map beside antialiased curves."""
    image = Image.new("RGB", (960, 600), "white")
    pen, xs = ImageDraw.Draw(image), numpy.arange(60, 560)
    pen.rectangle((60, 45, 560, 540), outline="black", width=3)
    for number, color in enumerate(["#1f77b4", "#ff7f0e", "#2ca02c"]):
        ys = 290 + 200 * numpy.sin(xs / (50 + 20 * number) + number)
        pen.line(list(zip(xs.tolist(), ys.tolist(), strict=True)), color, 5)
        pen.text((90 + 160 * number, 550), f"run {number}", color, ImageFont.load_default(33))
    image = image.reduce(3)
    x, y = numpy.meshgrid(numpy.linspace(0, 5, 110), numpy.linspace(0, 7, 165))
    heat = (numpy.sin(x) * numpy.cos(y) + 1) / 2
    shades = numpy.dstack([60 + 190 * heat**3, 10 + 220 * heat, 90 + 70 * numpy.sin(4 * heat)])
    image.paste(Image.fromarray(shades.astype("uint8")), (200, 15))
    return image


@drawing.drawn_once
def screenshot(scrolled=0, size=(320, 200)):
    """An editor with coloured text, and an avatar in its side bar."""
    image, chance = Image.new("RGB", size, PANEL), random.Random(1)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(12)
    inks = ["#e06c75", "#98c379", "#61afef", "#e5c07b", "#d0d0d0"]
    for line in range(40):
        for column in range(chance.randint(1, 4)):
            word = "".join(chance.choices("etaoinshrdlu", k=7))
            pen.text((80 + 58 * column, 24 + 15 * line - scrolled), word, chance.choice(inks), font)
    image.paste(SIDEBAR, (0, 0, 70, size[1]))
    image.paste(PAGE, (0, 0, size[0], 20))
    pen.text((6, 3), "File   Edit   View", "black", font)
    image.paste(drawing.landscape(40, 40).convert("RGB"), (15, 30))
    return image


def sprite():
    return drawing.sprite(96)


def photo(size=(128, 96)):
    return drawing.landscape(*size).convert("RGB")


def filmed(count, size=(64, 48), step=1):
    """A pan over a landscape, with a camera's noise."""
    (width, height), chance = size, numpy.random.default_rng(0)
    scene = numpy.asarray(photo((width + count * step, height)), float)
    windows = (scene[:, number * step :][:, :width] for number in range(count))
    noisy = (window + chance.normal(0, 2, window.shape) for window in windows)
    return [Image.fromarray(frame.clip(0, 255).astype("uint8")) for frame in noisy]


KINDS = {
    "card": card,
    "dark card": lambda: card("dark"),
    "radial card": lambda: card("radial"),
    "plot": plot,
    "screenshot": screenshot,
    "sprite": sprite,
}


def saved(image, name="in.png"):
    image.save(name)
    return name
