import io
import random
from fractions import Fraction
from io import BytesIO

import pytest
from PIL import Image, ImageDraw

from octquant_cli import OctquantError, Options, quantize, quantize_file
from octquant_cli.pipeline.convert import Conversion
from octquant_cli.pipeline.editing import Timing, retimed
from octquant_cli.pipeline.settings import Settings
from octquant_cli.read.source import Source

from .. import films
from ..read.building import saved
from ..samples import drawing
from ..support import figures, figures_in, frames, pixels


def test_the_figures_compare_with_the_resized_picture(photo):
    result = quantize_file(photo, Options(colors=9, resize="50%"))
    small = Image.open(photo).resize((48, 32), Image.Resampling.LANCZOS)
    assert (result.width, result.height) == (48, 32)
    assert figures_in(vars(result)) == figures(pixels(small), pixels(BytesIO(result.data)))


def test_hidden_colour_does_not_bleed():
    image = Image.new("RGBA", (40, 40), (0, 255, 0, 0))
    image.paste((255, 0, 0, 255), (11, 11, 29, 29))
    shown = {p for p in pixels(quantize(image, Options(resize="13")).image) if p[3]}
    assert len(shown) > 2
    assert {p[:3] for p in shown} == {(255, 0, 0)}


def test_it_comes_after_the_orientation():
    exif = Image.Exif()
    exif[0x112] = 6
    Image.new("RGB", (60, 30)).save("turned.jpg", exif=exif)
    result = quantize_file("turned.jpg", Options(resize="10"))
    assert (result.width, result.height) == (10, 20)


def test_every_frame():
    first, *rest = drawing.film(3, Image.new("RGB", (40, 24), "blue"))
    first.save("in.png", save_all=True, append_images=rest, duration=70)
    found = frames(BytesIO(quantize_file("in.png", Options(resize="20x12")).data))
    wanted = (frame.resize((20, 12), Image.Resampling.LANCZOS) for frame in (first, *rest))
    assert found == [(pixels(frame), 70) for frame in wanted]


def test_max_pixels_bounds_the_new_size(photo):
    with pytest.raises(OctquantError, match=r"once resized, is 96000x64000.*--max-pixels"):
        quantize_file(photo, Options(resize="100000%"))


def test_the_input_stands_in_only_at_its_own_size(photo):
    assert quantize_file(photo, Options(colors=2, resize="999>"), quality=(99, 99)).status == "kept"
    with pytest.raises(OctquantError, match="of another size"):
        quantize_file(photo, Options(colors=2, resize="50"), quality=(99, 99))


@pytest.mark.parametrize("name", ["nearest", "box"])
def test_pixel_art_is_enlarged_exactly(name):
    art = films.noise((7, 5), [*films.distinct_colors(5), (9, 200, 9, 99), (0, 0, 0, 0)])
    wanted = [pixels(art)[y // 4 * 7 + x // 4] for y in range(20) for x in range(28)]
    assert pixels(quantize(art, Options(resize="400%", filter=name)).image) == wanted


def test_a_box_shrinks_to_the_mean():
    image = Image.frombytes("L", (4, 2), bytes([0, 100, 7, 7, 20, 40, 7, 7]))
    assert [p[0] for p in pixels(quantize(image, Options(resize="50%", filter="box")).image)] == [
        40,
        7,
    ]


def test_lanczos_warns_when_it_makes_pixel_art_grow(photo):
    films.noise((16, 16), films.distinct_colors(4)).save("art.png")
    (warning,) = quantize_file("art.png", Options(resize="400%")).warnings
    assert "--filter nearest" in warning
    assert not quantize_file("art.png", Options(resize="400%", filter="nearest")).warnings
    assert not quantize_file(photo, Options(resize="400%")).warnings


@pytest.mark.parametrize("geometry", ["200%", "137%", "50%", "23x61!"])
@pytest.mark.parametrize("color", [(200, 100, 50), (3, 250, 128)])
def test_a_shape_of_one_colour_gets_no_rim(geometry, color):
    image = Image.new("RGBA", (48, 48), (0, 0, 255, 0))
    ImageDraw.Draw(image).ellipse((8, 8, 40, 40), (*color, 255))
    after = pixels(quantize(image, Options(resize=geometry)).image)
    assert len({pixel[3] for pixel in after}) > 8
    assert {pixel[:3] for pixel in after if pixel[3]} == {color}


def opened(data):
    return Source.read(io.BytesIO(data), 10**6, pytest.fail)


def film(milliseconds, kind="GIF"):
    """Each frame's red is its number."""
    first, *rest = (Image.new("RGB", (2, 2), (n, 0, 9)) for n in range(len(milliseconds)))
    more = {"append_images": rest, "duration": milliseconds, "loop": 0}
    return opened(saved(first, kind, save_all=True, **more))


def shown(source):
    found = [(image.getpixel((0, 0))[0], 1000 * time) for image, time in source.picture.frames()]
    assert len(found) == source.picture.frame_count
    return found


@pytest.mark.parametrize("kind", ["GIF", "PNG"])
@pytest.mark.parametrize(
    ("times", "rate", "expected"),
    [
        ([100] * 10, 5, [(0, 200), (2, 200), (4, 200), (6, 200), (8, 200)]),
        ([40] * 10, 10, [(0, 100), (2, 100), (5, 100), (7, 100)]),
        ([50, 50, 3000, 50, 50], 10, [(0, 100), (2, 3000), (3, 100)]),
        ([40] * 6, 10, [(0, 100), (2, 140)]),
        ([0] * 4, 5, [(0, 200), (2, 200)]),
        ([100] * 3, 1, [(0, 0)]),
    ],
)
def test_a_rate_drops_frames_and_keeps_the_length(kind, times, rate, expected):
    source = retimed(film(times, kind), Timing(rate=Fraction(rate)))
    assert (shown(source), source.is_retimed, source.picture.stored) == (expected, True, ())


def test_a_hundredth_counts_as_a_tenth_only_in_a_gif():
    timing = Timing(rate=Fraction(5))
    assert shown(retimed(film([10] * 4), timing)) == [(0, 200), (2, 200)]
    assert shown(retimed(film([10] * 40, "PNG"), timing)) == [(0, 200), (20, 200)]


@pytest.mark.parametrize(
    "timing",
    [
        Timing(),
        *(Timing(rate=Fraction(rate)) for rate in (10, 15, 1000)),
        Timing(delay=Fraction(1, 10), plays=0, hold=Fraction(1, 10)),
    ],
)
def test_what_has_the_timing_already_is_left_alone(timing):
    source = film([100] * 10)
    assert retimed(source, timing) is source


def test_a_still_is_left_alone():
    source = opened(saved(Image.new("RGB", (1, 1)), "GIF"))
    assert retimed(source, Timing(Fraction(5), Fraction(1), 3, Fraction(2))) is source


def test_new_times_reach_the_stored_images():
    source = retimed(film([100] * 3), Timing(delay=Fraction(2, 5), hold=Fraction(2)))
    assert (shown(source), source.is_retimed) == ([(0, 400), (1, 400), (2, 2000)], True)
    assert [1000 * image.seconds for image in source.picture.stored] == [400, 400, 2000]


def test_plays_alone_are_a_change():
    source = retimed(film([100] * 2), Timing(plays=3))
    assert (source.picture.plays, source.is_retimed, len(source.picture.stored)) == (3, True, 2)


def test_the_frame_that_is_held_is_the_last_of_the_input():
    source = retimed(film([100] * 6), Timing(rate=Fraction(5), hold=Fraction(3)))
    assert shown(source) == [(0, 200), (2, 200), (5, 3000)]


def test_a_delay_takes_precedence_even_if_it_is_zero():
    timings = Timing(), Timing(Fraction(4)), Timing(Fraction(4), Fraction(0))
    assert [timing.frame_seconds for timing in timings] == [None, Fraction(1, 4), 0]


@pytest.mark.parametrize("kind", ["GIF", "PNG"])
@pytest.mark.parametrize("seed", range(30))
def test_a_second_run_on_the_written_file_changes_nothing(kind, seed):
    chance = random.Random(seed)
    times = chance.choices([0, 10, 20, 30, 40, 70, 100, 450], k=20)
    timing = Timing(
        rate=Fraction(chance.choice(["3", "7", "12", "15", "24", "29.97", "45"])),
        delay=chance.choice([None, None, None, Fraction(1, 30)]),
        hold=chance.choice([None, None, Fraction(1, 50), Fraction(2)]),
    )
    first = retimed(film(times, kind), timing)
    written = Conversion(first, Settings(Options()), pytest.fail).finish().data
    assert not retimed(opened(written), timing).is_retimed


def trim(start, end=None):
    return Timing(trim=(Fraction(start), end and Fraction(end)))


@pytest.mark.parametrize("kind", ["GIF", "PNG"])
@pytest.mark.parametrize(
    ("times", "timing", "expected"),
    [
        ([100] * 5, trim("0.15", "0.33"), [(1, 50), (2, 100), (3, 30)]),
        ([100] * 5, trim("0.3"), [(3, 100), (4, 100)]),
        ([100] * 5, trim(0, "0.2"), [(0, 100), (1, 100)]),
        ([100] * 3, trim("0.1", 99), [(1, 100), (2, 100)]),
        ([100] * 5, trim("0.09", "0.31"), [(1, 110), (2, 110)]),
        ([100] * 5, trim("0.21", "0.29"), [(2, 0)]),
        ([0] * 5, trim("0.25"), [(2, 50), (3, 0), (4, 0)]),
        ([100] * 9, trim("0.1", "0.5")._replace(rate=Fraction(5)), [(1, 200), (3, 200)]),
    ],
)
def test_a_trim_keeps_a_stretch_and_shortens_its_ends(kind, times, timing, expected):
    source = retimed(film(times, kind), timing)
    assert (shown(source), source.is_retimed) == (expected, True)


def test_a_trim_of_everything_or_of_nothing():
    source = film([100] * 3)
    assert retimed(source, trim(0, 1)) is source
    with pytest.raises(OctquantError, match=r"lasts 0\.3 s"):
        retimed(source, trim("0.3"))


def test_crop_and_trim_in_the_api():
    film = [films.noise((12, 10), films.distinct_colors(9), seed) for seed in range(4)]
    result = quantize_file(films.apng(film), Options(crop="5x4+7+1"), trim=(0.07, 0.15))
    wanted = [pixels(frame.crop((7, 1, 12, 5))) for frame in film[1:3]]
    assert frames(BytesIO(result.data)) == [(wanted[0], 30), (wanted[1], 50)]


def test_an_offset_cuts_before_resizing_and_the_middle_after():
    image = films.noise((12, 8), films.distinct_colors(30))
    doubled = image.resize((24, 16), Image.Resampling.NEAREST)
    for crop, resize, box in [
        ("4x2+1+3", "200%", (2, 6, 10, 10)),
        ("16x16", "16x16^", (4, 0, 20, 16)),
    ]:
        result = quantize(image, Options(crop=crop, resize=resize, filter="nearest"))
        assert pixels(result.image) == pixels(doubled.crop(box))


@pytest.mark.parametrize("crop", ["97x9", "9x65", "9x9+88+0", "9x9+0+56", "1x1+500+500"])
def test_a_box_outside_the_picture_is_refused_with_its_size(photo, crop):
    with pytest.raises(OctquantError, match="96x64"):
        quantize_file(photo, Options(crop=crop))
