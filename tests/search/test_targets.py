import random
from io import BytesIO
from itertools import pairwise
from math import log10
from statistics import fmean

import pytest
from PIL import Image, ImageDraw, ImageFilter

from octquant_cli import Options, quantize_file
from octquant_cli.search import targets
from octquant_cli.search.smallest_file import smallest_file

from .. import films
from ..metric import pictures
from ..samples import drawing
from ..support import pixels, record, squared_distance

LIGHTS = (40, 170, 70), (220, 50, 40), (240, 170, 30)


def reduced(image, quality, **options):
    file = BytesIO()
    image.save(file, "PNG", compress_level=1)
    result = quantize_file(file.getvalue(), Options(**options), quality=quality)
    return Image.open(BytesIO(result.data)).convert("RGBA"), result


def shift(first, second):
    return max(abs(a - b) for a, b in zip(first, second, strict=False))


@pytest.mark.parametrize("options", [{}, {"method": "classic"}, {"dither": "ordered"}])
@pytest.mark.parametrize("target", [70, 90])
def test_status_lights_on_an_empty_page(target, options):
    page = Image.new("RGB", (400, 300), "white")
    for row, color in enumerate(LIGHTS):
        ImageDraw.Draw(page).circle((10, 10 + 14 * row), 4, color)
        ImageDraw.Draw(page).text((20, 4 + 14 * row), f"service {row}", "black", font_size=12)
    after, _ = reduced(page, target, **options)
    assert max(shift(after.getpixel((10, 10 + 14 * n)), c) for n, c in enumerate(LIGHTS)) <= 24


@pytest.mark.parametrize(("target", "colors"), [(70, 256), (80, 256), (90, 128)])
@pytest.mark.parametrize("seed", range(2))
def test_a_patch_in_a_photo_keeps_its_hue(seed, target, colors):
    chance = random.Random(seed)
    photo = drawing.landscape(120, 80).resize((600, 400), Image.Resampling.BICUBIC)
    color = chance.choice([(120, 190, 60), (150, 120, 20), (200, 90, 200), (40, 110, 60)])
    for x, y in ((x, y) for x in range(7) for y in range(7)):
        photo.putpixel((300 + x, 200 + y), tuple(v + chance.randint(-4, 4) for v in color))
    after, _ = reduced(photo, target, colors=colors)
    assert shift(after.getpixel((303, 203)), color) <= 24


def test_a_full_palette_makes_room_for_a_patch():
    photo = drawing.landscape(120, 80).resize((600, 400), Image.Resampling.BICUBIC)
    photo.paste((20, 230, 20), (300, 200, 307, 207))
    plain, mended = (reduced(photo, target, colors=16)[0] for target in (None, 90))
    assert shift(mended.getpixel((303, 203)), (20, 230, 20)) <= 24
    assert shift(plain.getpixel((303, 203)), (20, 230, 20)) > 24


@pytest.mark.parametrize("margin", [(0, 0, 0, 0), (250, 250, 245, 255)])
@pytest.mark.parametrize("target", [50, 80])
def test_a_margin_does_not_buy_error(margin, target):
    art = drawing.landscape(60, 40).convert("RGBA")
    sheet = Image.new("RGBA", (500, 500), margin)
    sheet.paste(art)

    def decibels(image):
        after = reduced(image, target)[0].crop((0, 0, *art.size))
        return 10 * log10(195075 / fmean(map(squared_distance, pixels(art), pixels(after))))

    assert decibels(sheet) == pytest.approx(decibels(art), abs=1.2)


@pytest.mark.parametrize("color", [(0, 0, 0), (40, 20, 120)])
def test_a_shadow_has_no_rings(color):
    alpha = Image.new("L", (300, 240))
    alpha.paste(150, (80, 80, 220, 160))
    shadow = Image.new("RGBA", alpha.size, color)
    shadow.putalpha(alpha.filter(ImageFilter.GaussianBlur(26)))
    before, after = (image.getchannel("A").tobytes() for image in (shadow, reduced(shadow, 90)[0]))
    steps = zip(pairwise(before), pairwise(after), strict=True)
    assert max(abs(c - d) for (a, b), (c, d) in steps if abs(a - b) <= 1) <= 6


def test_a_cut_out_gets_less_error_than_an_opaque_picture(monkeypatch):
    strict = reduced(pictures.sprite(), 90)[1].mean_error_per_pixel
    monkeypatch.setattr(targets, "CUT_OUT_ERROR_SHARE", targets.ERROR_SHARE)
    assert strict < 0.9 * reduced(pictures.sprite(), 90)[1].mean_error_per_pixel


@pytest.mark.parametrize("method", ["refined", "perceptual"])
def test_no_repair_or_look_costs_a_full_palette_its_quality(method):
    photo = drawing.landscape(60, 40).resize((300, 200), Image.Resampling.BICUBIC)
    photo.paste((20, 230, 20), (150, 100, 154, 104))
    reached = reduced(photo, (0, 69), colors=12, method=method)[1].quality
    assert reduced(photo, (reached, 100), colors=12, method=method)[1].status == "written"


def test_a_picture_that_needs_nearly_all_its_colours_keeps_them_all():
    colors = [(40 * n, 255 - 30 * n, 90 * (n % 3)) for n in range(7)] + [(1, 255, 0)]
    image = Image.frombytes("RGB", (8, 1), bytes(v for color in colors for v in color))
    assert (reduced(image, 90)[1].colors, reduced(image, 60)[1].colors) == (8, 7)


@pytest.mark.parametrize("options", [{}, {"colorspace": "gray", "method": "classic"}])
def test_a_higher_target_is_stricter_than_the_mean(options):
    photo = drawing.landscape(96, 64).convert("L" if options else "RGB")
    assert [reduced(photo, t, **options)[1].quality > t for t in (80, 90)] == [True, True]


def test_a_grey_result_gets_no_coloured_patches():
    after, _ = reduced(drawing.landscape(96, 64), 80, colorspace="gray", method="classic")
    assert all(red == green == blue for red, green, blue, _ in pixels(after))


@pytest.mark.parametrize("options", ["--look 85", "-p", ""])
def test_a_clip_is_encoded_whole_three_times_at_most(options, monkeypatch):
    films.apng(pictures.filmed(24, (48, 32), step=2))
    limit = record("-c", 24, "film.png", "few.gif")["output_bytes"]
    encoded = []
    monkeypatch.setattr(
        targets, "smallest_file", lambda *a, **k: encoded.append(a) or smallest_file(*a, **k)
    )
    found = record(*options.split(), "--max-size", limit, "film.png", "out.gif")
    assert 0.75 * limit <= found["output_bytes"] <= limit
    assert 1 <= len(encoded) <= 3
