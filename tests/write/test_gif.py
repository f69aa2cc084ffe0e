import io

import pytest
from PIL import Image, ImageSequence

from .. import films
from ..support import pixels

COLORS = films.distinct_colors(256)
BACKDROP = films.noise((64, 48), COLORS)


def code_sizes(data):
    return [frame.tile[0].args[0] for frame in ImageSequence.Iterator(Image.open(io.BytesIO(data)))]


def with_patch(colors):
    frame = BACKDROP.copy()
    frame.paste(films.noise((40, 30), colors), (3, 3))
    return [BACKDROP, frame]


def test_a_frame_borrows_an_index_that_it_does_not_draw():
    film = films.two_movers(BACKDROP)
    result = films.reduced(film, "gif")
    assert films.by_pillow(result.data) == list(map(pixels, film))
    assert len(result.data) < 1.5 * len(films.reduced(film[:1], "gif").data)


def test_a_frame_of_few_colors_gets_a_table_of_its_own():
    film = with_patch(COLORS[:3])
    data = films.reduced(film, "gif").data
    assert code_sizes(data) == [8, 2]
    assert films.by_pillow(data) == list(map(pixels, film))


def test_a_table_that_costs_more_than_it_saves_is_left_out():
    assert code_sizes(films.reduced(with_patch(COLORS[:120]), "gif").data) == [8, 8]


@pytest.mark.parametrize(("first", "code_size"), [(0, 2), (20, 5), (250, 8)])
def test_a_given_palette_keeps_its_indices_in_every_frame(first, code_size):
    data = films.reduced(with_patch(COLORS[first : first + 3]), "gif", palette=COLORS).data
    assert code_sizes(data) == [8, code_size]
    assert data[13 : 13 + 768] == bytes(value for color in COLORS for value in color[:3])
