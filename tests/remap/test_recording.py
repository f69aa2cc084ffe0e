"""The losses of an undithered recording, judged by the indices that it gives."""

import numpy
import pytest
from PIL import Image

from octquant_cli import Options
from octquant_cli.engine.color import pack, unpack
from octquant_cli.picture import GIF
from octquant_cli.pixels.difference import moved_masks
from octquant_cli.remap.recording import RecordingScreen
from octquant_cli.search.analysis import Analysis
from octquant_cli.search.candidate import Candidate

from ..films import apng
from ..read.building import opened

GRAYS = [pack(level, level, level) for level in range(256)]


def shown(film, lossiness=1, **options):
    """Every grey is an entry, so an index is a level, and any error is the remapper's own."""
    images = [Image.fromarray(frame.astype("uint8")).convert("RGB") for frame in film]
    analysis = Analysis(opened(apng(images))[0], Options(method="perceptual", **options), GIF)
    exact = Candidate.onto(analysis, GRAYS[:255])
    screen = RecordingScreen(
        exact.tuned(exact.tuning._replace(lossiness=lossiness)).job(), GRAYS[:255]
    )
    return [numpy.array(screen.show(*frame[:2]), int) for frame in moved_masks(analysis.picture)]


def texture(seed):
    return numpy.random.default_rng(seed).integers(40, 200, (48, 64)) // 4 * 4


def lzw_bytes(frame):
    return len(Image.fromarray(frame.astype("uint8")).tobytes("gif", "L", 8))


def test_texture_loses_a_capped_amount_for_fewer_codes_and_least_in_the_first_frame():
    film = [texture(0), texture(1)]
    first, second = shown(film)
    assert abs(first - film[0]).max() < abs(second - film[1]).max() <= 25
    assert lzw_bytes(first) < 0.9 * lzw_bytes(film[0])
    assert (numpy.array(shown(film, lossiness=0)) == film).all()


def test_a_flicker_in_texture_is_not_drawn():
    first, second = shown([texture(0), texture(0) + 1])
    assert (first != second).mean() < 0.1


@pytest.mark.parametrize(("level", "step", "stays"), [(90, 2, True), (90, 3, False), (0, 1, False)])
def test_a_flat_area_stays_within_two_levels_and_black_is_exact(level, step, stays):
    flat = numpy.full((16, 16), level)
    assert (shown([flat + step, flat], lossiness=4)[1] == level + step * stays).all()


def test_lines_that_have_gone_leave_no_specks_between_them():
    lines = numpy.full((48, 64), 120)
    lines[:, ::2] = texture(2)[:, ::2]
    _, drawn, cleared = shown([texture(0), lines, numpy.full((48, 64), 120)])
    assert abs(drawn[:, 1::2] - 120).max() > 2
    assert abs(cleared - 120).max() <= 2


def test_a_kept_color_is_exact_even_in_texture():
    film = [texture(0), texture(1)]
    last = shown(film, keep_colors=[unpack(GRAYS[120])])[1]
    assert (last[film[1] == 120] == 120).all()
