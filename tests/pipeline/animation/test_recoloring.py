import subprocess

import pytest
from PIL import Image

from ... import films
from ...samples import drawing
from ...support import tool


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
