"""The perceptual method on animations, judged by the files that it writes."""

import io
import random
from itertools import pairwise
from statistics import fmean

import pytest
from PIL import Image, ImageChops, ImageFilter, ImageStat

from octquant_cli import Options, quantize_file

from .. import films
from ..samples import drawing
from ..support import CLEAR, image_of, pixels

KINDS = ["gif", "png"]
SIZE = 96, 64
SCENE = drawing.landscape(128, 64).convert("RGBA")
VIEW = SCENE.crop((0, 0, *SIZE))


def perceptual(film, kind="gif", **options):
    return films.reduced(film, kind, method="perceptual", **{"colors": 32, **options})


def played(result):
    return [image_of(frame, result.width) for frame in films.by_pillow(result.data)]


def grainy(image, seed):
    levels = bytes(random.Random(seed).choices(range(7), k=3 * image.width * image.height))
    noise = Image.frombytes("RGB", image.size, levels)
    return ImageChops.add(image.convert("RGB"), noise, offset=-3).convert("RGBA")


def pan(count=4):
    return [grainy(SCENE.crop((2 * n, 0, 2 * n + SIZE[0], SIZE[1])), n) for n in range(count)]


def crossed(backdrop, sprite, count=8):
    film = [backdrop.copy() for _ in range(count)]
    for number, frame in enumerate(film):
        frame.paste(sprite, (10 * number, 8))
    return film


def tone_error(first, second, box=None):
    """What is left of the difference once the grain is blurred away."""
    one, other = (i.convert("RGB").filter(ImageFilter.BoxBlur(2)) for i in (first, second))
    return fmean(ImageStat.Stat(ImageChops.difference(one, other).crop(box)).rms)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(16))
def test_promises_hold_for_any_animation(seed, kind):
    film, colors = films.at_random(seed, kind == "png"), [3, 8, 32, 256][seed % 4]
    result = perceptual(film, kind, colors=colors)
    films.assert_describes_the_file(result, film)
    before, after = list(map(pixels, film)), films.by_pillow(result.data)
    assert result.colors <= colors
    if result.input_colors <= colors:
        assert after == before
    for source, shown in zip(before, after, strict=True):
        assert all(a[3] == b[3] for a, b in zip(source, shown, strict=True) if a[3] in (0, 255))
    assert perceptual(result.data, kind, colors=colors).data == result.data


@pytest.mark.parametrize("kind", KINDS)
def test_a_pan_keeps_its_tones_better_in_fewer_bytes_than_dithering(kind):
    film = pan()
    result = perceptual(film, kind)
    films.assert_describes_the_file(result, film)
    plain = films.reduced(film, kind, palette=result.palette, colorspace="oklab")
    dithered = films.reduced(film, kind, colors=32, dither="floyd-steinberg")
    assert tone_error(played(result)[-1], film[-1]) < tone_error(played(plain)[-1], film[-1])
    assert result.output_bytes < 0.9 * dithered.output_bytes
    assert perceptual(result.data, kind).data == result.data


def test_what_never_changes_never_flickers():
    film = crossed(VIEW, films.noise((12, 12), films.distinct_colors(99)))
    for frame in film[1::2]:
        frame.paste((0, 0, 0, 255), (90, 58, 96, 64))
    shown = films.by_pillow(perceptual(film).data)
    for place, history in enumerate(zip(*map(pixels, film), strict=True)):
        assert len(set(history)) > 1 or len({frame[place] for frame in shown}) == 1


def test_a_cameras_noise_does_not_flicker():
    shown = films.by_pillow(perceptual([grainy(VIEW, n) for n in range(4)], colors=64).data)
    for pair in pairwise(shown):
        assert fmean(one != other for one, other in zip(*pair, strict=True)) < 0.04


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("contrast", [5, 12, 80])
def test_what_has_passed_leaves_no_ghost(contrast, noisy):
    box, marked = (10, 8, 50, 40), VIEW.copy()
    marked.paste(VIEW.crop(box).point(lambda level: level + contrast), box)
    film = [grainy(f, n) if noisy else f for n, f in enumerate([VIEW, marked, marked, VIEW, VIEW])]
    first, *_, last = played(perceptual(film, colors=64))
    means = (ImageStat.Stat(image.crop(box)).mean for image in (first, last))
    assert fmean(abs(one - other) for one, other in zip(*means, strict=True)) < 1
    assert tone_error(last, VIEW, box) < 1.4 * tone_error(first, VIEW, box)


def test_a_slow_fade_does_not_fall_behind():
    small = VIEW.crop((0, 0, 48, 32)).convert("RGB")
    film = [grainy(small.point(lambda level, n=n: level + n), n) for n in range(16)]
    result = perceptual(film, colors=128)
    nearest = films.reduced(film, "gif", palette=result.palette, colorspace="oklab")
    shown, wanted = (ImageStat.Stat(played(each)[-1]).mean for each in (result, nearest))
    assert shown == pytest.approx(wanted, abs=1.5)  # Of the 15 levels that it fades by.


def test_flat_areas_stay_flat_behind_what_moves_even_off_the_palette():
    backdrop = Image.new("RGBA", SIZE, (100, 110, 120, 255))
    backdrop.paste((140, 130, 120, 255), (0, 16, 96, 64))
    grays = [(level,) * 3 for level in range(0, 256, 8)]
    last = played(perceptual(crossed(backdrop, VIEW.crop((30, 9, 46, 25))), palette=grays))[-1]
    assert len(last.crop((0, 0, 70, 16)).getcolors()) == 1
    assert len(last.crop((0, 16, 70, 64)).getcolors()) == 1


def test_a_gradient_gets_grain_instead_of_bands():
    ramp = Image.linear_gradient("L").point(lambda v: 100 + v // 8).resize(SIZE).convert("RGBA")
    grays = [(level,) * 3 for level in range(0, 256, 8)]
    first = played(perceptual([ramp, ramp], palette=grays))[0]
    assert sum(len(first.crop((0, y, 96, y + 1)).getcolors()) > 1 for y in range(64)) > 12


def test_flat_areas_accents_and_kept_colors_are_exact():
    film, kept, accent = pan(), (90, 60, 110, 255), (0, 255, 0, 255)
    dots = [(x, 5 * (x % 7)) for x in range(0, 96, 3)]
    for frame in film:
        frame.paste((240, 240, 240, 255), (0, 44, 96, 64))
        frame.paste(accent, (50, 20, 57, 27))
        for place in dots[:16]:
            frame.putpixel(place, kept)
    for frame in played(perceptual(film, keep_colors=[kept])):
        assert frame.crop((0, 44, 96, 64)).getcolors() == [(96 * 20, (240, 240, 240, 255))]
        assert frame.crop((50, 20, 57, 27)).getcolors() == [(49, accent)]
        assert {frame.getpixel(place) for place in dots[:16]} == {kept}


@pytest.mark.parametrize("kind", KINDS)
def test_a_sprite_leaves_nothing_on_transparency(kind):
    film = crossed(Image.new("RGBA", SIZE, CLEAR), VIEW.crop((30, 9, 46, 25)))
    for source, shown in zip(film, played(perceptual(film, kind)), strict=True):
        assert shown.getchannel("A").tobytes() == source.getchannel("A").tobytes()


@pytest.mark.parametrize("kind", KINDS)
def test_a_given_palette_keeps_its_order_and_gray_stays_gray(kind):
    palette = films.distinct_colors(20)
    given = perceptual(pan(2), kind, palette=palette)
    table = Image.open(io.BytesIO(given.data)).getpalette()
    assert table[:60] == [value for color in palette for value in color[:3]]
    gray = perceptual(pan(2), kind, colorspace="gray")
    films.assert_describes_the_file(gray, pan(2))
    assert all(red == green == blue for red, green, blue, _ in gray.palette)


def test_targets_judge_the_palette_and_the_file():
    source, options = films.apng(pan(3)), Options(method="perceptual")
    by_quality = quantize_file(source, options, format="gif", quality=(60, 60))
    assert by_quality.status == "written"
    assert by_quality.quality < 60  # The grain counts in the figures, and not against the minimum.
    by_size = quantize_file(source, options, format="gif", max_size=6000)
    assert 4500 < by_size.output_bytes <= 6000
