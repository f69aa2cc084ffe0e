"""The perceptual method on stills, judged by the files that it writes."""

import io
import random
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import pytest
from PIL import Image, ImageChops, ImageFilter, ImageStat

from octquant_cli import Options, quantize, quantize_file
from octquant_cli.remap import still

from ..samples import drawing
from ..support import figures, image_of, pixels, random_colors, record, run

PHOTO = drawing.landscape(240, 160)


def converted(image, kind="png", **options):
    image.save("in.png")
    return quantize_file("in.png", Options(**{"method": "perceptual", **options}), format=kind)


def shown(result):
    return Image.open(io.BytesIO(result.data)).convert("RGBA")


def tone_error(first, second):
    """What is left of the difference once the grain is blurred away."""
    one, other = (i.convert("RGB").filter(ImageFilter.BoxBlur(2)) for i in (first, second))
    return fmean(ImageStat.Stat(ImageChops.difference(one, other)).rms)


def has_grain(image, result):
    """Whether some colour of the source has come out in several ways."""
    pairs = set(zip(pixels(image), pixels(shown(result)), strict=True))
    return len(pairs) > 1.2 * len(set(pixels(image)))


def at_random(seed):
    chance = random.Random(seed)
    size = chance.choice([1, 2, 30, 90]), chance.choice([1, 3, 40, 70])
    colors = random_colors(seed, size[0] * size[1], alpha=seed % 3 == 0)
    image = chance.choice([image_of(colors, size[0]), PHOTO.resize(size).convert("RGBA")])
    image.paste(chance.choice(colors), (0, 0, size[0] // 2, size[1] // 2))
    return image


@pytest.mark.parametrize("seed", range(48))
def test_promises_hold_for_any_picture(seed):
    image, colors = at_random(seed), [3, 16, 40, 256][seed // 3 % 4]
    result = converted(image, colors=colors)
    before, after = pixels(image), pixels(shown(result))
    assert sorted(set(after)) == sorted(result.palette)
    assert result.colors <= colors
    assert after == before or result.input_colors > colors
    assert all(a[3] == b[3] for a, b in zip(before, after, strict=True) if a[3] in (0, 255))
    found = result.mean_error_per_pixel, result.normalized_mean_error
    assert (*found, result.normalized_maximum_error) == figures(before, after)
    assert pixels(quantize(image, Options(colors=colors, method="perceptual")).image) == after


@pytest.mark.parametrize(("kind", "share"), [("png", 0.8), ("gif", 0.95)])
def test_a_photo_keeps_its_tones_better_in_fewer_bytes_than_dithering(kind, share):
    result = converted(PHOTO, kind, colors=64)
    plain = converted(PHOTO, kind, method="refined", palette=result.palette, colorspace="oklab")
    dithered = converted(PHOTO, kind, method="refined", colors=64, dither="floyd-steinberg")
    ours, nearest = (shown(each).convert("L") for each in (result, plain))
    assert tone_error(ours, PHOTO.convert("L")) < 0.95 * tone_error(nearest, PHOTO.convert("L"))
    assert tone_error(shown(result), PHOTO) < 1.05 * tone_error(shown(plain), PHOTO)
    assert result.output_bytes < share * dithered.output_bytes


def test_a_screenshot_with_a_photo_gets_grain_only_there():
    image, inset, beside = drawing.screenshot(480, 320), (240, 120, 480, 280), (0, 0, 220, 320)
    image.paste(PHOTO, inset)
    result = converted(image, colors=64)
    plain = converted(image, method="refined", palette=result.palette, colorspace="oklab")
    ours, nearest = (tone_error(shown(each).crop(inset), PHOTO) for each in (result, plain))
    assert ours < nearest
    pairs = list(zip(*(pixels(each.crop(beside)) for each in (image, shown(result))), strict=True))
    for flat in ((250, 249, 246, 255), (44, 62, 96, 255)):
        assert len({after for before, after in pairs if before == flat}) == 1


def test_the_same_text_comes_out_the_same_wherever_it_stands():
    half, image = drawing.screenshot(240, 320), Image.new("RGB", (480, 320))
    for left in (0, 240):
        image.paste(half, (left, 0))
    result = shown(converted(image, colors=16))
    assert pixels(result.crop((2, 0, 238, 320))) == pixels(result.crop((242, 0, 478, 320)))


def test_text_takes_fewer_bytes_than_by_default_and_stays_close():
    image = drawing.screenshot()
    result = converted(image)
    assert result.output_bytes < converted(image, method="refined").output_bytes
    assert result.psnr > 45


def test_a_sprite_gets_no_grain():
    assert not has_grain(drawing.sprite(160), converted(drawing.sprite(160), colors=64))


def test_a_clean_gradient_gets_grain_only_if_it_would_band():
    down = Image.linear_gradient("L").resize((200, 512))
    image = Image.merge("RGB", [down, down.point(lambda v: 255 - v // 2), down.rotate(180)])
    image.paste((255, 0, 255), (0, 0, 9, 9))
    assert not has_grain(image, converted(image, colors=200))
    assert has_grain(image, converted(image, colors=16))


def test_flat_areas_accents_and_kept_colors_are_exact():
    image, kept, accent = PHOTO.convert("RGBA"), (90, 60, 110, 255), (0, 255, 0, 255)
    dots = [(x, 30 + 5 * (x % 7)) for x in range(0, 96, 3)]
    image.paste((240, 240, 240, 255), (0, 140, 240, 160))
    image.paste(accent, (150, 20, 155, 25))
    for place in dots:
        image.putpixel(place, kept)
    result = shown(converted(image, colors=32, keep_colors=[kept]))
    assert result.crop((0, 140, 240, 160)).getcolors() == [(4800, (240, 240, 240, 255))]
    assert result.crop((150, 20, 155, 25)).getcolors() == [(25, accent)]
    assert {result.getpixel(place) for place in dots} == {kept}


def test_a_flat_area_off_the_palette_stays_flat():
    image = PHOTO.copy()
    image.paste((101, 110, 120), (20, 20, 80, 80))
    result = converted(image, palette=[(level,) * 3 for level in range(0, 256, 8)])
    assert len(shown(result).crop((20, 20, 80, 80)).getcolors()) == 1


def test_given_and_shared_palettes_keep_their_order():
    PHOTO.save("a.png")
    drawing.screenshot().save("b.png")
    run(
        "-p",
        "-c",
        40,
        "--shared-palette",
        "--save-palette",
        "p.hex",
        "--out-dir",
        "out",
        "a.png",
        "b.png",
    )
    run("-p", "--palette", "p.hex", "a.png", "out/c.png")
    saved = list(bytes.fromhex(Path("p.hex").read_text()))
    assert [Image.open(f"out/{name}.png").getpalette() for name in "abc"] == [saved] * 3


def test_gray_stays_gray():
    result = converted(PHOTO, colors=24, colorspace="gray")
    assert all(red == green == blue for red, green, blue, _ in result.palette)
    assert tone_error(shown(result), PHOTO.convert("L")) < 1.5


def test_bands_leave_no_seam_and_cores_change_no_byte():
    image = PHOTO.resize((200, 700))
    image.save("in.png")
    for jobs in (1, 2):
        run("-p", "-c", 32, "-j", jobs, "in.png", f"{jobs}.png")
    assert Path("1.png").read_bytes() == Path("2.png").read_bytes()
    seam, above = (
        tone_error(*(each.crop((0, top, 200, top + 6)) for each in (image, Image.open("2.png"))))
        for top in (347, 335)
    )
    assert seam < 1.25 * above


def test_quality_judges_the_palette_before_the_grain():
    PHOTO.save("in.png")
    found = record("-p", "--quality", "50-50", "in.png", "out.png")
    assert found["status"] == "written"
    assert found["quality"] < 50
    assert 5400 < record("-p", "--max-size", 6000, "in.png", "out.png")["output_bytes"] <= 6000


@pytest.mark.parametrize("seed", range(10))
def test_a_shuffled_ramp_is_found_again(seed):
    chance = random.Random(seed)
    ramp = chance.sample(range(40), 40)
    touches = [(chance.randint(1, 99), *pair) for pair in pairwise(ramp)]
    assert still.cooccurrence_order(range(40), touches) in (ramp, ramp[::-1])


def test_entries_that_touch_nothing_stay_and_strangers_are_ignored():
    assert still.cooccurrence_order(range(2, 6), [(9, 0, 2), (9, 3, 3)]) == [2, 3, 4, 5]
