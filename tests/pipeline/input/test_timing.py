import io
import random
from fractions import Fraction

import pytest
from PIL import Image

from octquant_cli import Options
from octquant_cli.pipeline.conversion import Conversion
from octquant_cli.pipeline.input.source import Source
from octquant_cli.pipeline.input.timing import Timing, retimed
from octquant_cli.pipeline.settings import Settings

from ...read.building import saved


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
