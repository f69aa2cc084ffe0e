import io
import random
import subprocess

import pytest
from PIL import Image

from octquant_cli import quantize_file

from .. import films
from ..samples import drawing
from ..support import tool

KINDS = ["gif", "png"]
BACKDROP = films.noise((64, 48), films.distinct_colors(900))


def entries(data):
    return len(Image.open(io.BytesIO(data)).getpalette()) // 3


def visible(result):
    return sum(alpha > 0 for *_, alpha in result.palette)


def sparkling(count=6):
    """A tenth of the pixels change in each frame, to all manner of colours."""
    chance, film = random.Random(1), [BACKDROP]
    for seed in range(1, count):
        mask = Image.frombytes("L", (64, 48), bytes(chance.choices([0, 255], [9, 1], k=64 * 48)))
        other = films.noise((64, 48), films.distinct_colors(900), seed)
        film.append(Image.composite(other, film[-1], mask))
    return film


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("colors", [4, 16, 17, 255, 256])
def test_two_movers_cost_under_two_stills(colors, kind):
    film = films.two_movers(BACKDROP, 6)
    result, still = (films.reduced(f, kind, colors=colors) for f in (film, film[:1]))
    assert len(result.data) < 2 * len(still.data)
    assert entries(result.data) <= max(entries(still.data), colors)
    assert films.reduced(result.data, kind, colors=colors).data == result.data


@pytest.mark.parametrize("kind", KINDS)
def test_a_color_is_given_up_when_that_pays(kind):
    result = films.reduced(sparkling(), kind, colors=16)
    assert (visible(result), entries(result.data)) == (15, 16)
    films.assert_describes_the_file(result, sparkling())


@pytest.mark.parametrize("kind", KINDS)
def test_no_color_is_given_up_for_nothing(kind):
    film = [films.noise((64, 48), films.distinct_colors(900), seed) for seed in range(3)]
    assert films.reduced(film, kind, colors=16).colors == 16
    assert films.reduced(sparkling(), kind, colors=2).colors == 2


@pytest.mark.parametrize("kind", KINDS)
def test_no_color_is_taken_from_a_picture_that_fits_or_from_a_given_palette(kind):
    palette = films.distinct_colors(16)
    given = films.reduced(sparkling(), kind, palette=palette)
    assert (given.palette, entries(given.data)) == (tuple(palette), 16)
    fitting = films.reduced(given.data, kind, colors=16)
    assert (fitting.psnr, entries(fitting.data)) == (None, 16)
    assert films.reduced(sparkling(), kind, colors=16, keep_colors=palette).colors == 16


@pytest.mark.parametrize("kind", KINDS)
def test_an_entry_is_added_where_there_is_room(kind):
    full = films.reduced(sparkling(), kind, palette=films.distinct_colors(16))
    roomy = films.reduced(full.data, kind)
    assert films.by_pillow(roomy.data) == films.by_pillow(full.data)
    assert len(roomy.data) < 0.7 * len(full.data)


@pytest.mark.parametrize("kind", KINDS)
def test_the_colors_that_a_quality_needs_all_stay(kind):
    for quality in (10, 20):
        result = quantize_file(films.apng(sparkling()), format=kind, quality=quality)
        assert result.quality >= quality
        assert entries(result.data) > visible(result)


@pytest.fixture
def lossy():
    scene = drawing.landscape(128, 72)
    film = [scene.crop((6 * step, 0, 6 * step + 96, 72)) for step in range(4)]
    data = films.reduced(film, "gif", colors=200, dither="floyd-steinberg").data
    command = [tool("gifsicle"), "-O3", "--lossy=200"]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize("colors", [256, 128])
def test_a_lossy_optimizers_file_does_not_grow(lossy, colors):
    result = films.reduced(lossy, "gif", colors=colors)
    assert len(result.data) <= 1.02 * len(lossy)
    film = [
        Image.frombytes("RGBA", (96, 72), b"".join(map(bytes, f))) for f in films.by_pillow(lossy)
    ]
    films.assert_describes_the_file(result, film)
    assert films.by_ffmpeg(result.data, (96, 72)) == films.by_pillow(result.data)
    assert films.reduced(result.data, "gif", colors=colors).data == result.data


def test_the_inputs_packing_is_not_used_where_it_would_show_something_else(lossy):
    gray = films.reduced(lossy, "gif", colorspace="gray")
    assert {pixel for frame in films.by_pillow(gray.data) for pixel in frame} == set(gray.palette)
    plain = films.reduced(lossy, "gif", colors=128)
    assert films.reduced(lossy, "gif", colors=128, dither="ordered").data != plain.data
    palette = films.reduced(lossy, "gif").palette[::-1]
    given = films.reduced(lossy, "gif", palette=palette).data
    assert given[13:].startswith(bytes(value for color in palette for value in color[:3]))
