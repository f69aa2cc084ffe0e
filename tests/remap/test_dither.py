import random
from io import BytesIO
from itertools import pairwise, product
from statistics import fmean

import pytest
from PIL import Image, ImageFilter

from octquant_cli import Options, quantize, quantize_file
from octquant_cli.options import DITHERS

from ..samples import drawing
from ..support import CLEAR, figures, frames, image_of, pixels, random_colors, reduced, run


def palette(text):
    return [tuple(bytes.fromhex(word)) for word in text.split()]


def means(colors):
    return list(map(fmean, zip(*colors, strict=True)))


BLACK_AND_WHITE = palette("000000 ffffff")
SIX_INKS = palette("191e21 e8e8e8 2157ba 125f20 b21318 efde44")
SEVEN_INKS = palette("000000 ffffff 00ff00 0000ff ff0000 ffff00 ff8000")
DIFFUSION = "floyd-steinberg"
every_dither = pytest.mark.parametrize("dither", DITHERS[1:])
both_dithers = pytest.mark.parametrize("dither", [DIFFUSION, "ordered"])
every_space = pytest.mark.parametrize("space", ["rgb", "yuv", "yiq", "gray", "oklab"])


@pytest.mark.parametrize("space", ["rgb", "oklab", "gray", "yuv"])
@pytest.mark.parametrize("gray", [32, 96, 160, 224])
@every_dither
def test_the_mean_tone_is_kept(dither, space, gray):
    after = reduced(
        [(gray,) * 3] * 1024, 32, palette=BLACK_AND_WHITE, dither=dither, colorspace=space
    )
    assert abs(fmean(pixel[0] for pixel in after) - gray) <= 12


@every_dither
def test_a_colour_keeps_its_luma_under_greys(dither):
    after = reduced([(255, 0, 0)] * 1024, 32, palette=BLACK_AND_WHITE, dither=dither)
    assert abs(fmean(pixel[0] for pixel in after) - 76) <= 12


@every_dither
def test_a_colour_is_mixed_from_its_neighbours(dither):
    cube = [(r, g, b) for r in (0, 255) for g in (0, 255) for b in (0, 255)]
    after = reduced([(200, 120, 40)] * 1024, 32, palette=cube, dither=dither)
    assert list(map(fmean, zip(*after, strict=True))) == pytest.approx([200, 120, 40, 255], abs=12)


@pytest.mark.parametrize("method", ["refined", "classic"])
@pytest.mark.parametrize("seed", range(10))
@every_dither
def test_flat_colours_opacity_and_the_count_hold(dither, method, seed):
    before = random_colors(seed, 500, alpha=seed % 2) + [(255, 255, 255, 255)] * 100
    options = {
        "colors": [3, 16, 70][seed % 3],
        "method": method,
        "colorspace": ["rgb", "oklab"][seed > 4],
    }
    plain, after = reduced(before, 30, **options), reduced(before, 30, dither=dither, **options)
    assert set(after) == set(plain)
    for old, undithered, new in zip(before, plain, after, strict=True):
        assert old != undithered or new == old
        assert old[3] not in (0, 255) or new[3] == old[3]


@every_dither
def test_strength_zero_is_no_dithering(dither):
    before = pixels(drawing.landscape(30, 20))
    assert reduced(before, 30, colors=5, dither=dither, dither_strength=0) == reduced(
        before, 30, colors=5
    )


@every_dither
def test_bands_are_smoothed_and_the_figures_are_the_dithered_ones(dither):
    image = drawing.landscape(90, 60)
    plain, dithered = (
        quantize(image, Options(colors=12, dither=kind)) for kind in ("none", dither)
    )

    def error_from_afar(result):
        blurred = (i.convert("RGB").filter(ImageFilter.BoxBlur(2)) for i in (image, result.image))
        return figures(*map(pixels, blurred)).expected[0]

    assert error_from_afar(dithered) < 0.9 * error_from_afar(plain)
    found = (
        dithered.mean_error_per_pixel,
        dithered.normalized_mean_error,
        dithered.normalized_maximum_error,
    )
    assert found == figures(pixels(image), pixels(dithered.image))


@every_dither
def test_alpha_is_dithered_too(dither):
    after = reduced([(0, 0, 0, 64)] * 1024, 32, palette=[CLEAR, (0, 0, 0)], dither=dither)
    assert abs(fmean(pixel[3] for pixel in after) - 64) <= 12


@every_dither
def test_a_picture_with_nothing_opaque(dither):
    """Islands, so that whole lines of the diffusion hold only transparent pixels."""
    shadow = [(0, 0, 0, alpha) if alpha % 16 < 8 else CLEAR for alpha in range(16, 240)]
    after = reduced(shadow, len(shadow), colors=4, dither=dither)
    assert {new for old, new in zip(shadow, after, strict=True) if old == CLEAR} == {CLEAR}
    assert abs(fmean(pixel[3] for pixel in after) - fmean(pixel[3] for pixel in shadow)) <= 4


@every_dither
def test_still_parts_of_an_animation_do_not_shimmer(dither):
    first, *rest = film = drawing.film(4, drawing.landscape(40, 24))
    first.save("in.png", save_all=True, append_images=rest, duration=50)
    run("-c", 8, "--dither", dither, "in.png", "out.gif")
    shown = [frame for frame, _ in frames("out.gif")]
    for n in range(3):
        steps = zip(pixels(film[n]), pixels(film[n + 1]), shown[n], shown[n + 1], strict=True)
        assert all(c == d for a, b, c, d in steps if a == b)
    assert shown[0] != shown[1]
    assert Image.open("out.gif").n_frames == 4


@both_dithers
@every_space
@pytest.mark.parametrize("inks", ["ff0000", "a02020", "0000ff", "ff0000 ffff00", "ff8000 801010"])
def test_grey_stays_grey_without_a_speck(dither, space, inks):
    options = {"palette": BLACK_AND_WHITE + palette(inks), "dither": dither, "colorspace": space}
    for gray in (40, 100, 190):
        after = reduced([(gray,) * 3] * 1024, 32, **options)
        assert {color[:3] for color in after} == set(BLACK_AND_WHITE)
        assert means(after)[0] == pytest.approx(gray, abs=9)


@both_dithers
@every_space
def test_a_dull_ink_does_not_tint_grey_either(dither, space):
    options = {"palette": palette("000000 ffffff 966e6e"), "dither": dither, "colorspace": space}
    after = reduced([(120,) * 3] * 1024, 32, **options)
    assert means(after) == pytest.approx([120, 120, 120, 255], abs=16)


@both_dithers
@every_space
@pytest.mark.parametrize("seed", range(4))
def test_grey_has_no_cast_among_many_dull_inks(dither, space, seed):
    chance, inks = random.Random(seed), palette("302830 ffffff 40604a 404060 a04848 d0c050 b87050")
    if seed:
        inks[2:] = [tuple(chance.randrange(30, 220) for _ in "rgb") for _ in range(2 * seed)]
    for gray in (120, 170):
        after = reduced([(gray,) * 3] * 2304, 48, palette=inks, dither=dither, colorspace=space)
        assert means(after)[:3] == pytest.approx([gray] * 3, abs=16)


def test_noise_in_grey_does_not_turn_into_specks():
    chance = random.Random(1)
    before = [(100 + chance.randint(-2, 2), 100, 100) for _ in range(96 * 96)]
    after = reduced(before, 96, palette=palette("000000 ffffff ff0000"), dither=DIFFUSION)
    assert (255, 0, 0, 255) not in after


def test_inks_that_cancel_each_other_are_mixed_for_grey():
    inks = palette("000000 ffffff c04040 40c0c0")
    after = reduced([(128,) * 3] * 1024, 32, palette=inks, dither=DIFFUSION)
    assert {color[:3] for color in after} == set(inks[2:])


def test_a_tinted_ramp_gives_grey_its_nearest_tones():
    sepia = palette("000000 3a2208 66421c 906638 b88e5e dcbc94 ffffff")
    after = reduced([(100,) * 3] * 1024, 32, palette=sepia, dither=DIFFUSION)
    assert {color[:3] for color in after} <= set(sepia[2:5])


@every_space
@pytest.mark.parametrize(
    ("inks", "page", "rule"),
    [
        (SIX_INKS, 255, 102),
        (SIX_INKS, 0, 160),
        (palette("202020 d0d0d0"), 255, 80),
        (palette("202020 e0e0e0 a02020"), 230, 80),
        (palette("102050 e0d0b0"), 255, 70),
    ],
)
def test_a_rule_survives_a_page_that_is_out_of_reach(space, inks, page, rule):
    before = [(page,) * 3] * 3000 + [(rule,) * 3] * 100 + [(page,) * 3] * 100
    after = reduced(before, 100, palette=inks, dither=DIFFUSION, colorspace=space)
    assert len(set(after[:3000])) == 1
    assert sum(color != after[0] for color in after[3000:3100]) >= 40


@both_dithers
@pytest.mark.parametrize(
    ("inks", "color", "nearest"),
    [
        (SEVEN_INKS, (0, 255, 255), (85, 170, 170)),
        (palette("ff0000 0000ff"), (100, 200, 50), (152.5, 0, 102.5)),
        (palette("000000 ffffff ff0000"), (0, 255, 0), (85, 85, 85)),
        (palette("000000 0a0a0a f5f5f5 ffffff"), (60, 60, 60), (60, 60, 60)),
        (palette("336699"), (9, 9, 200), (0x33, 0x66, 0x99)),
    ],
)
def test_a_colour_becomes_the_nearest_mix(dither, inks, color, nearest):
    after = reduced([color] * 2304, 48, palette=inks, dither=dither)
    assert means(after)[:3] == pytest.approx(nearest, abs=4 if dither == DIFFUSION else 12)


@both_dithers
def test_so_does_a_translucent_one_and_it_keeps_its_alpha(dither):
    after = reduced([(0, 255, 255, 192)] * 2304, 48, palette=[CLEAR, *SEVEN_INKS], dither=dither)
    assert means(after) == pytest.approx([64, 128, 128, 192], abs=4 if dither == DIFFUSION else 17)


def test_alpha_that_is_out_of_reach_does_not_wipe_out_a_gap():
    before = [(0, 0, 0, 250)] * 3000 + [(0, 0, 0, 20)] * 100
    after = reduced(before, 100, palette=[CLEAR, (0, 0, 0, 128)], dither=DIFFUSION)
    assert after[3000:].count(CLEAR) >= 80


def dithered_film(images, inks=BLACK_AND_WHITE, dither=DIFFUSION):
    images[0].save("in.png", save_all=True, append_images=images[1:], duration=40)
    result = quantize_file("in.png", Options(palette=inks, dither=dither))
    return [[color[0] for color in frame] for frame, _ in frames(BytesIO(result.data))]


@both_dithers
@pytest.mark.parametrize(
    ("page", "way"),
    [(200, (1, 0)), (255, (-1, 0)), (255, (0, 1)), (200, (1, -1)),
     *product([200, 255], [(3, 2), (7, 0), (12, 0)])],
)  # fmt: skip
def test_a_moving_square_and_its_trail_keep_their_tones(dither, page, way):
    steps = 24 // max(map(abs, way))
    film = [Image.new("L", (72, 72), page) for _ in range(steps + 1)]
    for n, image in enumerate(film):
        left, top = 24 + n * way[0], 24 + n * way[1]
        image.paste(60, (left, top, left + 24, top + 24))
    shown, levels = dithered_film(film, dither=dither), [image.tobytes() for image in film]
    ends = list(zip(levels[0], levels[-1], shown[-1], strict=True))
    assert fmean(out for _, last, out in ends if last == 60) == pytest.approx(60, abs=15)
    assert fmean(out for first, last, out in ends if first < last) == pytest.approx(page, abs=15)
    for sources, results in zip(pairwise(levels), pairwise(shown), strict=True):
        assert all(c == d for a, b, c, d in zip(*sources, *results, strict=True) if a == b)


@pytest.mark.parametrize("share", [0.05, 0.8])
def test_scattered_pixels_that_change_keep_their_tone(share):
    chance = random.Random(2)
    levels = chance.choices([40, 41], [share, 1 - share], k=96 * 96)
    film = [Image.new("RGB", (96, 96), (41,) * 3), image_of([(v,) * 3 for v in levels], 96)]
    shown = dithered_film([image.convert("RGB") for image in film])[1]
    tone = fmean(out for level, out in zip(levels, shown, strict=True) if level == 40)
    assert tone == pytest.approx(40, abs=12)


def test_a_thin_line_that_appears_on_a_page_of_the_palette_is_as_crisp_as_in_a_still():
    film = [Image.new("L", (40, 20), 255) for _ in range(2)]
    film[1].paste(60, (0, 10, 40, 11))
    assert dithered_film(film)[1][400:440] == [0] * 40
