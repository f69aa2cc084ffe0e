"""--look on stills, judged by the plain implementation of the score."""

import os
import random
import re
from pathlib import Path

import numpy
import pytest
from PIL import Image, ImageDraw, ImageFont

from octquant_cli import OctquantError, Options, quantize_file
from octquant_cli.metric.spot import Spot
from octquant_cli.picture import PNG, Picture
from octquant_cli.remap import diffusion
from octquant_cli.search import encode, look_search, merged_palettes, method, repair, targets
from octquant_cli.search.analysis import Analysis
from octquant_cli.search.judge import Judge
from octquant_cli.search.merged_palettes import MergedPalettes

from .. import support
from ..metric import pictures, reference, spot_reference
from ..metric.pictures import KINDS, saved
from ..support import pixels, png_chunks, record, refusal, run


@pytest.fixture
def plot():
    """Only a part of it, since a search takes a while."""
    return saved(pictures.plot().crop((130, 0, 250, 80)))


@pytest.mark.parametrize(("kind", "target"), [*((kind, 85) for kind in KINDS), ("card", 70)])
def test_the_target_is_reached_and_truly_reported(kind, target):
    found = record("--look", target, saved(KINDS[kind]()), "out.png")
    true = reference.look("in.png", "out.png")
    assert found["look"] >= target
    assert true >= target - 2
    assert found["look"] == pytest.approx(true, abs=1.5)
    assert found["spot"] == pytest.approx(true_spot(), abs=0.05)
    assert found["spot"] <= (100 - target) / 15


def true_spot():
    return spot_reference.spot(Image.open("in.png"), Image.open("out.png"))


def calls_of(monkeypatch, owner, name):
    """A list that grows by one with each call."""
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or function(*a, **k))
    return calls


def test_a_lower_target_gives_a_smaller_file(plot):
    sizes = [record("--look", target, plot, "out.png")["output_bytes"] for target in (60, 80)]
    assert sizes[0] < sizes[1] < record("-p", plot, "out.png")["output_bytes"]


def test_the_best_is_written_when_none_reaches_the_target(photo):
    found = record("--look", 99, "-c", 12, photo, "out.png")
    assert (found["status"], found["colors"]) == ("written", 12)
    assert found["look"] > record("--look", 99, "-c", 6, photo, "fewer.png")["look"]


def test_a_target_of_100_that_cannot_be_reached(photo):
    assert record("--look", 100, "-c", 8, photo, "out.png")["colors"] == 8


def test_soft_alpha_is_dithered_if_nothing_else_reaches_the_target():
    glow = Image.new("RGBA", (256, 256), "white")
    glow.putalpha(Image.radial_gradient("L"))
    plain = record("--dry-run", "-p", "-c", 16, saved(glow))["look"]
    assert record("--look", plain + 8, "-c", 16, "in.png", "out.png")["look"] >= plain + 8


def test_the_default_method_does_not_stand_in_with_a_worse_spot():
    glow = Image.new("RGBA", (256, 256), "white")
    glow.putalpha(Image.radial_gradient("L"))
    glow.paste((180, 255, 180, 255), (4, 4, 8, 8))
    found = record("--look", 75, "-c", 16, saved(glow), "out.png")
    assert found["spot"] <= (100 - found["look"]) / 15


@pytest.mark.parametrize("colors", [3, 5, 7])
def test_a_missed_target_looks_no_worse_than_the_default_method(colors):
    ramp = Image.new("RGBA", (14, 22), (200, 40, 90))
    ramp.putalpha(Image.linear_gradient("L").resize(ramp.size))
    plain = record("--dry-run", "-c", colors, saved(ramp))["look"]
    assert record("--look", 99, "-c", colors, "in.png", "out.png")["look"] >= plain - 1


def test_below_the_minimum_it_is_rejected(photo):
    line = "--look", "90-95", "-c", 4, photo
    assert "has look" in run(*line, "out.png").stderr.decode()
    assert Path("out.png").read_bytes() == Path(photo).read_bytes()
    assert record("--strict", *line, "strict.png", status=3)["status"] == "rejected"
    assert "has look" in refusal(*line, "out.gif", status=3)
    assert not os.path.exists("strict.png") and not os.path.exists("out.gif")


def test_a_picture_that_fits_may_be_reduced_further():
    saved(pictures.screenshot().quantize(256).convert("RGB"))
    found, exact = record("--look", 75, "in.png", "out.png"), record("-p", "in.png", "exact.png")
    assert found["output_bytes"] < 0.9 * exact["output_bytes"]
    assert pixels("exact.png") == pixels("in.png")


@pytest.mark.parametrize(("turn", "target"), [(0, 85), (90, 95), (90, 100)])
def test_it_is_never_larger_than_the_lossless_file(turn, target):
    """A clean ramp packs very well, and dither would spoil that."""
    saved(Image.linear_gradient("L").rotate(turn).convert("RGB"))
    found, exact = record("--look", target, "in.png", "o.png"), record("-p", "in.png", "exact.png")
    mark_bytes = 13
    assert found["output_bytes"] <= exact["output_bytes"] + mark_bytes
    assert target < 100 or pixels("o.png") == pixels("in.png")


@pytest.mark.parametrize(("accent", "target"), [((230, 30, 30), 70), ((40, 200, 60), 50)])
def test_a_small_accent_keeps_its_hue(accent, target):
    image = pictures.card("dark", (200, 140))
    image.paste(accent, (150, 20, 155, 25))
    record("--look", target, saved(image), "out.png")
    shown = numpy.asarray(Image.open("out.png").convert("RGB"))[20:25, 150:155].mean((0, 1))
    assert shown == pytest.approx(accent, abs=25)


def test_thin_strokes_keep_their_hue():
    image = pictures.card("radial", (300, 200))
    ImageDraw.Draw(image).text((200, 20), "42", (150, 60, 220), ImageFont.load_default(13))
    record("--look", 80, saved(image), "out.png")
    before, after = (
        numpy.asarray(each.convert("RGB"), int)[20:36, 200:218]
        for each in (image, Image.open("out.png"))
    )
    is_ink = before[..., 0] - before[..., 1] > 50
    assert is_ink.sum() > 10
    assert (after[..., 0] - after[..., 1])[is_ink].mean() > 40


def test_a_logo_keeps_smooth_edges():
    alpha = Image.new("L", (1600, 600))
    ImageDraw.Draw(alpha).text((100, 100), "Logo", 255, ImageFont.load_default(360))
    logo = Image.new("RGBA", (400, 150), (20, 20, 20))
    logo.putalpha(alpha.reduce(4))
    record("--look", 85, saved(logo), "out.png")
    assert true_spot() <= 1


@pytest.mark.parametrize("seed", range(6))
def test_the_spot_holds_on_any_page_of_colored_shapes(seed):
    chance = random.Random(seed)
    image = Image.new("RGBA", (360, 240), (250, 250, 250, 255 * (seed % 2)))
    for _ in range(chance.randint(5, 40)):
        center = chance.randrange(360), chance.randrange(240)
        ImageDraw.Draw(image).circle(center, chance.randint(4, 50), tuple(chance.randbytes(3)))
    target = chance.choice([60, 75, 85, 90])
    found = record("--look", target, saved(image.reduce(3)), "out.png")
    assert found["look"] >= target
    assert true_spot() <= (100 - target) / 15 + 0.02


def test_flat_areas_keep_their_color_on_a_grid():
    image = pictures.screenshot()
    fills = [(200 + 6 * step, 210, 190 - 6 * step) for step in range(6)]
    for step, color in enumerate(fills):
        image.paste(color, (10 + 24 * step, 120, 30 + 24 * step, 140))
    record("--look", 50, "--bits", 7, saved(image), "out.png")
    shown = Image.open("out.png").convert("RGB")
    for step, color in enumerate(fills):
        assert shown.getpixel((20 + 24 * step, 130)) == pytest.approx(color, abs=2)


def test_a_low_target_on_a_coarse_grid():
    saved(Image.linear_gradient("L").resize((64, 64)))
    assert record("--look", 30, "--bits", 333, "in.png", "out.png")["colors"] >= 2


def test_pixel_art_stays_exact_where_loss_would_save_little(monkeypatch):
    chance = random.Random(1)
    colors = [tuple(chance.randbytes(3)) for _ in range(24)]
    art = support.image_of(chance.choices(colors, k=40 * 40), 40)
    art.putpixel((3, 3), tuple(level ^ 1 for level in colors[0]))
    record("--look", 92, saved(art), "out.png")
    assert pixels("out.png") == pixels("in.png")
    monkeypatch.setattr(look_search, "LEAST_SAVING", 0)
    record("--look", 92, "in.png", "lossy.png")
    assert pixels("lossy.png") != pixels("in.png")


def test_a_dither_with_a_bad_spot_is_not_written_however_small_it_is(monkeypatch):
    def spot(judge, candidate, *limits, true=Judge.spot):
        return true(judge, candidate, *limits) if candidate.is_by_color else Spot((0, 2.1, 0))

    line = "--look", 70, saved(pictures.filmed(1, (160, 120))[0]), "out.png"
    plain = record(*line)["output_bytes"]
    monkeypatch.setattr(look_search, "PHOTO_PIXELS", 0)
    assert record(*line)["output_bytes"] < 0.97 * plain
    monkeypatch.setattr(Judge, "spot", spot)
    dithers = calls_of(monkeypatch, diffusion, "diffuse")
    assert record(*line)["output_bytes"] == plain
    assert len(dithers) <= 4  # It gives up once its files are the larger ones.


@pytest.mark.parametrize(("dithered", "is_taken"), [(3.3, True), (6, False)])
def test_where_no_result_holds_the_spot_a_dither_may_be_only_a_little_worse(
    monkeypatch, dithered, is_taken
):
    def spot(judge, candidate, *limits, true=Judge.spot):
        reading = 3 if candidate.is_by_color else dithered
        return true(judge, candidate, *limits) if limits else Spot((0, reading, 0))

    monkeypatch.setattr(look_search, "PHOTO_PIXELS", 0)
    monkeypatch.setattr(Judge, "spot", spot)
    found = record("--look", 70, saved(pictures.filmed(1, (160, 120))[0]), "out.png")
    assert found["spot"] == (dithered if is_taken else 3)


def test_with_all_colors_in_use_the_dither_gets_finer(monkeypatch):
    monkeypatch.setattr(targets, "CLEARLY_BETTER", 99)
    line = "--look", 99, "-c", 12, saved(pictures.card(size=(160, 110))), "out.png"
    finest = record(*line)["look"]
    monkeypatch.setattr(look_search, "RATE_COST_SHARES", [1])
    assert finest > record(*line)["look"] + 1


def test_the_search_ends_once_the_spots_decide_the_colors(monkeypatch):
    line = "--look", 70, saved(pictures.screenshot(size=(200, 120))), "out.png"
    palettes = calls_of(monkeypatch, MergedPalettes, "_onto")
    size, count = record(*line)["output_bytes"], len(palettes)
    monkeypatch.setattr(look_search, "MOST_ADDED", 99)
    assert size < 1.1 * record(*line)["output_bytes"]
    assert count < len(palettes) - count


def test_a_few_merged_entries_are_moved_to_their_best_places(monkeypatch):
    analysis = Analysis(Picture.still(pictures.photo((64, 48))), Options(method="perceptual"), PNG)

    def error():
        palettes = MergedPalettes(analysis, 256, [analysis.features.activity.image])
        return sum(palettes.candidate(count).nearest_error.mean for count in (4, 8, 16))

    moved = error()
    monkeypatch.setattr(merged_palettes, "KMEANS_ROUNDS", 0)
    assert moved < error()


def test_a_shaded_picture_spends_a_full_palette_where_it_is_calm(monkeypatch):
    line = "--look", 99, "-c", 64, saved(pictures.sprite()), "out.png"
    monkeypatch.setattr(targets, "CLEARLY_BETTER", 99)
    weighted = record(*line)["look"]
    monkeypatch.setitem(method.CALM_WEIGHTS, True, {})
    assert weighted > record(*line)["look"] + 0.3


def test_without_a_target_a_photos_sky_gets_more_of_the_palette(monkeypatch):
    photo = Image.frombytes("RGB", (96, 96), random.Random(0).randbytes(96 * 96 * 3))
    sky = numpy.linspace((60, 110, 200), (150, 190, 250), 96).round().astype("uint8")
    photo.paste(Image.fromarray(numpy.tile(sky, (16, 1, 1))))

    def error_in_the_sky():
        run("-p", "-c", 64, saved(photo), "out.png")
        found = numpy.asarray(Image.open("out.png").convert("RGB"), float)[:12]
        return ((found - sky) ** 2).mean()

    weighted = error_in_the_sky()
    monkeypatch.setitem(method.CALM_WEIGHTS, False, {})
    assert weighted < 0.7 * error_in_the_sky()


def test_a_clear_saving_needs_no_thorough_try_of_the_exact_file(monkeypatch):
    encoded = calls_of(monkeypatch, encode, "as_still_png")
    record("--look", 60, saved(pictures.photo((64, 48)).quantize(256).convert("RGB")), "out.png")
    assert len(encoded) == 1


def test_a_color_that_the_first_design_lacks_is_repaired():
    """With so few colours the design keeps no accent."""
    image = pictures.photo()
    image.paste((20, 230, 20), (60, 40, 64, 44))
    record("--look", 50, "-c", 24, saved(image), "out.png")
    shown = Image.open("out.png").convert("RGB").getpixel((62, 42))
    assert shown == pytest.approx((20, 230, 20), abs=20)


def test_the_repair_aims_below_the_limit_of_the_tint(monkeypatch):
    page = pictures.screenshot(size=(200, 120))

    def tint():
        record("--look", 85, saved(page), "out.png")
        before, after = (
            numpy.asarray(each.convert("RGB").convert("YCbCr"), float)[..., 1:]
            for each in (page, Image.open("out.png"))
        )
        windows = numpy.lib.stride_tricks.sliding_window_view(after - before, (4, 4), (0, 1))
        return numpy.hypot(*windows.mean((3, 4)).T).max()

    assert tint() < 8.5
    monkeypatch.setattr(repair, "SHARES", (1, 1, 1))
    assert tint() > 8.5


@pytest.mark.parametrize("noise", [(0, -1, 0), (-1, -1, -1), (-2, 0, -1)])
def test_fills_that_flicker_by_a_level_become_flat(noise):
    page = Image.new("RGB", (240, 160), "white")
    ImageDraw.Draw(page).rectangle((20, 20, 120, 70), (191, 236, 193), "black")
    ImageDraw.Draw(page).text((30, 35), "gateway", "black", font_size=16)
    flickers = numpy.random.default_rng(0).integers(0, 2, (160, 240, 1))
    noisy = (numpy.asarray(page) + flickers * noise).clip(0, 255).astype("uint8")
    clean = record("--look", 85, saved(page), "clean.png")["output_bytes"]
    assert record("--look", 85, saved(Image.fromarray(noisy)), "o.png")["output_bytes"] < 2 * clean
    assert Image.open("o.png").convert("RGB").getpixel((200, 140)) == (255, 255, 255)


@pytest.mark.parametrize("target", [50, 80])
def test_large_flat_areas_keep_their_color(target):
    record("--look", target, saved(pictures.screenshot()), "out.png")
    shown = Image.open("out.png").convert("RGB")
    for color, box in (
        (pictures.PAGE, (200, 0, 320, 18)),
        (pictures.SIDEBAR, (0, 90, 66, 200)),
        (pictures.PANEL, (72, 24, 78, 200)),
    ):
        assert [found for _, found in shown.crop(box).getcolors()] == [color]


def test_a_flat_area_that_is_merged_stays_within_two_levels():
    """The third fill looks more like the second than the first does, but is 3 levels off."""
    image = Image.new("RGB", (200, 120), (120, 120, 120))
    image.paste((122, 118, 122), (10, 10, 29, 29))
    image.paste((125, 120, 125), (0, 60, 200, 120))
    record("--look", 30, saved(image), "out.png")
    shown = Image.open("out.png").convert("RGB").getpixel((20, 20))
    assert shown == pytest.approx((122, 118, 122), abs=2)


def test_max_size_gives_the_best_look_that_fits(plot):
    free = record("--look", 88, plot, "free.png")
    assert record("--look", 88, "--max-size", "1M", plot, "o.png")["look"] == free["look"]
    lower = record("--look", 72, plot, "lower.png")
    limit = (lower["output_bytes"] + free["output_bytes"]) // 2
    found = record("--look", 88, "--max-size", limit, plot, "out.png")
    assert os.path.getsize("out.png") <= limit
    assert lower["look"] <= found["look"] < 88
    assert found["look"] == pytest.approx(reference.look(plot, "out.png"), abs=1.5)
    line = "--strict", "--look", "88-88", "--max-size", limit, plot, "o.png"
    assert "has look" in refusal(*line, status=3)


@pytest.mark.parametrize(
    ("options", "as_asked"),
    [
        ("--resize 50%", lambda image: image.resize((60, 40), Image.Resampling.LANCZOS)),
        ("--colorspace gray", lambda image: image.convert("L")),
        ("--keep-color 123456", None),
        ("--bits 6", None),
        ("--effort low", None),
        ("--effort high", None),
        ("--format gif", None),
    ],
)
def test_with_other_options(plot, options, as_asked):
    found = record("--look", 75, *options.split(), plot, "out")
    original, colors = Image.open(plot), set(pixels("out"))
    if "gray" in options:  # Pillow's luma may not be ours, so a lossless run says what it is.
        record("--colorspace", "gray", plot, "gray.png")
        assert all(red == green == blue for red, green, blue, _ in colors)
        original = Image.open("gray.png")
    true = reference.look(as_asked(original) if as_asked else original, "out")
    assert found["look"] >= 75
    assert found["look"] == pytest.approx(true, abs=1.5)
    if "keep" in options:
        assert bytes.fromhex("123456") in re.findall(b"(?s)...", dict(png_chunks("out"))[b"PLTE"])
    if "bits" in options:
        levels = {round(step * 255 / 63) for step in range(64)}
        levels |= {step << 2 | step >> 4 for step in range(64)}
        assert {level for color in colors for level in color} <= levels


def test_the_reports(plot):
    written = record("--look", 80, plot, "out.png")
    measured = record("--look", 80, "--dry-run", plot)
    compared = record("--look", 80, "--compare", "sheet.png", plot, "again.png")
    for key in ("look", "output_bytes", "colors", "psnr"):
        assert written[key] == measured[key] == compared[key]
    assert Image.open("sheet.png").width > 120
    shown = re.search(r"look\W+([\d.]+)", run("-v", "--look", 80, plot, "out.png").stdout.decode())
    assert float(shown[1]) == pytest.approx(written["look"], abs=0.51)


@pytest.mark.parametrize(
    "words",
    ["--look 80 --quality 80", "--look 80 --method classic", "--look 101", "--look 90-80",
     "--look nan", "--look high", "--look 80 --lossy"],
)  # fmt: skip
def test_bad_lines(photo, words):
    assert "--look" in run(*words.split(), photo, "out.png", status=2).stderr.decode()


@pytest.mark.parametrize(("size", "alpha"), [((1, 1), 0), ((1, 20), 255), ((20, 1), 90)])
def test_the_smallest_pictures(size, alpha):
    image = pictures.photo((70, 70)).crop((0, 0, *size))
    image.putalpha(alpha)
    assert record("--look", 85, saved(image), "out.png")["look"] >= 85


def test_the_api_gives_the_commands_file(sprite):
    found, result = record("--look", 70, sprite, "out.png"), quantize_file(sprite, look=70)
    assert (result.data, result.look) == (Path("out.png").read_bytes(), found["look"])
    assert quantize_file(sprite).look is None


def test_the_api_rejects_as_the_command_does(photo):
    kept = quantize_file(photo, Options(colors=2), look=(90, 95))
    assert (kept.status, kept.data) == ("kept", Path(photo).read_bytes())
    with pytest.raises(OctquantError, match="has look"):
        quantize_file(photo, Options(colors=2), look=(90, 95), format="gif")


@pytest.mark.parametrize(
    ("kind", "target"), [("card", 90), ("dark card", 70), ("radial card", 90), ("plot", 90)]
)
def test_a_quality_under_p_also_reaches_a_look_of_ten_less(kind, target):
    record("-p", "--quality", target, saved(KINDS[kind]()), "out.png")
    assert reference.look("in.png", "out.png") >= target - 10 - 1.5


COARSE = {
    "ramp": lambda: Image.linear_gradient("L").rotate(90).resize((240, 160)).convert("RGB"),
    "card": lambda: pictures.card(size=(180, 140)),
    "photo": pictures.photo,
    "sprite": pictures.sprite,
}


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("ramp", "--bits 4444"),
        ("ramp", "--palette web"),
        ("card", "--bits 565"),
        ("photo", "--palette gray4"),
        ("sprite", "--bits 4444"),
    ],
)
def test_on_a_grid_or_a_given_palette_p_is_about_as_good_as_floyd_steinberg(kind, options):
    record("-p", *options.split(), saved(COARSE[kind]()), "p.png")
    record("--dither", "floyd-steinberg", *options.split(), "in.png", "diffused.png")
    assert reference.look("in.png", "p.png") >= reference.look("in.png", "diffused.png") - 2
