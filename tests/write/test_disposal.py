import io
from itertools import count

import pytest
from PIL import Image

from .. import films
from ..support import CLEAR, pixels

KINDS = ["gif", "png"]


def exactly(film, kind, spare=0):
    colors = {pixel for frame in film for pixel in pixels(frame)}
    return films.reduced(film, kind, colors=min(len(colors) + spare, 256))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(70))
def test_any_animation_that_fits_comes_back_the_same_and_then_stays(seed, kind):
    film = films.at_random(seed, translucent=kind == "png")
    result = exactly(film, kind, seed % 2)
    assert films.by_pillow(result.data) == list(map(pixels, film))
    assert films.reduced(result.data, kind, colors=min(result.colors + seed % 2, 256)).data == (
        result.data
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(1, 7))
def test_ffmpeg_plays_it_the_same(seed, kind):
    # Below eight bits a pixel, ffmpeg 5 puts a PNG's frames in the wrong column.
    some = (films.at_random(number, kind == "png") for number in count(100 * seed))
    film = next(film for film in some if kind == "gif" or len(set(pixels(film[0]))) > 16)
    data = exactly(film, kind, seed % 2).data
    assert films.by_ffmpeg(data, film[0].size) == list(map(pixels, film))


@pytest.mark.parametrize("kind", KINDS)
def test_what_a_blinking_patch_covers_is_stored_once(kind):
    colors = films.distinct_colors(100)
    backdrop = films.noise((60, 40), colors)
    covered = backdrop.copy()
    covered.paste(colors[0], (5, 5, 55, 35))
    data = exactly([backdrop, covered] * 4, kind).data
    assert films.by_pillow(data) == [pixels(backdrop), pixels(covered)] * 4
    assert len(data) < 1.4 * len(exactly([backdrop], kind).data)


@pytest.mark.parametrize("kind", KINDS)
def test_a_sprite_that_jumps_is_cleared_away(kind):
    sprite, film = films.noise((8, 8), films.distinct_colors(20)), []
    for corner in ((0, 0), (40, 30), (0, 30), (40, 0)):
        film.append(Image.new("RGBA", (48, 38), CLEAR))
        film[-1].paste(sprite, corner)
    played = Image.open(io.BytesIO(exactly(film, kind).data))
    played.seek(3)
    assert played.tile[0].extents == (40, 0, 48, 8)
