from statistics import fmean

import pytest
from PIL import Image, ImageFilter

from octquant_cli import Options, quantize
from octquant_cli.options import DITHERS

from ...samples import drawing
from ...support import CLEAR, figures, frames, pixels, random_colors, reduced, run

BLACK_AND_WHITE = [(0, 0, 0), (255, 255, 255)]
pytestmark = pytest.mark.parametrize("dither", DITHERS[1:])


@pytest.mark.parametrize("space", ["rgb", "oklab", "gray", "yuv"])
@pytest.mark.parametrize("gray", [32, 96, 160, 224])
def test_the_mean_tone_is_kept(dither, space, gray):
    after = reduced(
        [(gray,) * 3] * 1024, 32, palette=BLACK_AND_WHITE, dither=dither, colorspace=space
    )
    assert abs(fmean(pixel[0] for pixel in after) - gray) <= 12


def test_a_colour_keeps_its_luma_under_greys(dither):
    after = reduced([(255, 0, 0)] * 1024, 32, palette=BLACK_AND_WHITE, dither=dither)
    assert abs(fmean(pixel[0] for pixel in after) - 76) <= 12


def test_a_colour_is_mixed_from_its_neighbours(dither):
    cube = [(r, g, b) for r in (0, 255) for g in (0, 255) for b in (0, 255)]
    after = reduced([(200, 120, 40)] * 1024, 32, palette=cube, dither=dither)
    assert list(map(fmean, zip(*after, strict=True))) == pytest.approx([200, 120, 40, 255], abs=12)


@pytest.mark.parametrize("method", ["refined", "classic"])
@pytest.mark.parametrize("seed", range(10))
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


def test_strength_zero_is_no_dithering(dither):
    before = pixels(drawing.landscape(30, 20))
    assert reduced(before, 30, colors=5, dither=dither, dither_strength=0) == reduced(
        before, 30, colors=5
    )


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


def test_alpha_is_dithered_too(dither):
    after = reduced([(0, 0, 0, 64)] * 1024, 32, palette=[CLEAR, (0, 0, 0)], dither=dither)
    assert abs(fmean(pixel[3] for pixel in after) - 64) <= 12


def test_a_picture_with_nothing_opaque(dither):
    """Islands, so that whole lines of the diffusion hold only transparent pixels."""
    shadow = [(0, 0, 0, alpha) if alpha % 16 < 8 else CLEAR for alpha in range(16, 240)]
    after = reduced(shadow, len(shadow), colors=4, dither=dither)
    assert {new for old, new in zip(shadow, after, strict=True) if old == CLEAR} == {CLEAR}
    assert abs(fmean(pixel[3] for pixel in after) - fmean(pixel[3] for pixel in shadow)) <= 4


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
