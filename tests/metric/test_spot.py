"""The spot, against the plain implementation."""

import random

import numpy
import pytest
from PIL import Image

from octquant_cli import Options, quantize
from octquant_cli.engine.color import pack
from octquant_cli.metric import spot
from octquant_cli.metric.viewer import Viewer
from octquant_cli.pixels import frames
from octquant_cli.pixels.difference import changed_pixels

from ..support import record
from . import pictures, spot_reference


def measured(image, by_color=True, limits=None, **options):
    result = quantize(image, Options(**options))
    indices = Image.frombytes("L", image.size, result.image.tobytes())
    meter = spot.SpotMeter.of_still(image, Viewer(image.mode == "RGBA"), by_color)
    found = meter.spot(indices, [pack(*entry) for entry in result.palette], limits)
    return found, spot_reference.readings(image, result.image)


@pytest.mark.parametrize("seed", range(18))
def test_every_reading_and_the_place(seed, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(spot, "BAND_ROWS", chance.choice([3, 32]))
    monkeypatch.setattr(spot, "PIECE_COLUMNS", chance.choice([20, 2048]))
    image = [pictures.screenshot, pictures.sprite, pictures.photo][seed % 3]()
    left, top = chance.randrange(40), chance.randrange(40)
    image = image.crop((left, top, left + chance.randint(4, 56), top + chance.randint(4, 56)))
    dither = chance.choice(["none", "ordered"])
    found, true = measured(image, dither == "none", colors=chance.randint(3, 12), dither=dither)
    rounding = 0.01 if image.mode == "RGB" else 0.1  # We round what is shown over a backdrop.
    assert found.readings == pytest.approx(true.max((1, 2)), abs=rounding, rel=0.01)
    if found.place:
        x, y, _ = found.place
        assert true[:, y - 2, x - 2].max() == pytest.approx(true.max(), abs=rounding, rel=0.01)


def test_the_worst_window_over_the_limits_comes_first():
    image = pictures.screenshot()
    found, true = measured(image, limits=(1, 1, 1), colors=6)
    _, y, x = numpy.unravel_index(true.argmax(), true.shape)
    pixels = numpy.asarray(image.convert("RGBA"))[y : y + 4, x : x + 4]
    assert found.windows[0].colors == tuple(numpy.frombuffer(pixels.tobytes(), "<u4"))
    assert not measured(image, limits=(99, 99, 99), colors=6)[0].windows


def test_flat_and_repeated_parts_are_left_out():
    page = Image.new("RGB", (1000, 400), "white")
    page.paste(pictures.photo((40, 30)), (500, 200))
    meter = spot.SpotMeter.of_still(page, Viewer(False), by_color=True)
    boxes = [piece.box for strip in meter._strips for piece in strip]
    assert sum((r - left) * (b - top) for left, top, r, b in boxes) < 0.02 * 1000 * 400


@pytest.mark.parametrize("seed", range(12))
def test_what_an_animations_meter_leaves_out_hides_no_window(seed, monkeypatch):
    monkeypatch.setattr(frames, "PIXELS_PER_PART", 0)
    chance, limits = random.Random(seed), (0.3, 0.4, 0.3)
    size = chance.choice([5, 9, 120]), chance.choice([4, 9, 70])
    result = quantize(pictures.screenshot(), Options(colors=chance.choice([12, 60])))
    sources = pictures.screenshot(), Image.frombytes("L", (320, 200), result.image.tobytes())
    palette, meter = (
        [pack(*entry) for entry in result.palette],
        spot.AnimationSpotMeter(Viewer(False)),
    )
    image, indices = (each.crop((200, 130, 200 + size[0], 130 + size[1])) for each in sources)
    before, earlier, worst = None, -1, 0
    for _ in range(6):
        for _ in range(2):
            x, y, at = (
                chance.randrange(150),
                chance.randrange(150),
                tuple(map(chance.randrange, size)),
            )
            for each, source in zip((image, indices), sources, strict=True):
                each.paste(source.crop((x, y, x + 9, y + 9)), at)
        moved = changed_pixels(image, before) if before else Image.new("L", size, 255)
        found = meter.spot(image, moved, indices, palette, limits)
        meter.accept(indices, found)
        shown = indices.copy()
        shown.putpalette(result.image.getpalette())
        true = spot_reference.readings(image, shown)
        is_new = ((true > numpy.reshape(limits, (3, 1, 1)) + 0.01) & (true != earlier)).any(0)
        marked = numpy.asarray(found.mask or Image.new("L", size))
        assert marked[: is_new.shape[0], : is_new.shape[1]][is_new].all()
        before, earlier, worst = image.copy(), true, max(worst, true.max())
        assert max(meter.worst.readings) == pytest.approx(worst, abs=0.01)


@pytest.mark.parametrize("error", [(-6, -6, 6), (6, -6, -6), (9, 9, 9)])
def test_an_animations_meter_finds_a_window_that_barely_sets_a_record(error):
    gray, off = (Image.new("RGB", (8, 8), tuple(99 + n * by for by in error)) for n in (0, 1))
    meter, true = spot.AnimationSpotMeter(Viewer(False)), spot_reference.spot(gray, off)
    meter.worst = spot.Spot((0, 0.98 * true, 0))
    moved, indices = Image.new("L", (8, 8), 255), Image.new("L", (8, 8))
    found = meter.spot(gray, moved, indices, [pack(*off.getpixel((0, 0)))], None)
    assert max(found.readings) == pytest.approx(true, abs=0.01)


def test_the_json_gives_the_place():
    image = Image.new("RGB", (200, 100), "white")
    image.paste("red", (150, 60, 154, 64))
    found = record("--dry-run", "--palette", "bw", pictures.saved(image))
    assert (found["spot_x"], found["spot_y"], found["spot_frame"]) == (152, 62, 0)
    assert found["spot"] == pytest.approx(numpy.hypot(0.168736 * 255, 127.5) / 10, abs=0.01)
