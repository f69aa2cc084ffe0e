import pytest

from octquant_cli.picture import Picture
from octquant_cli.pixels import counting, strips

from ..support import histogram_of, image_of, pixels, random_colors


@pytest.mark.parametrize("tiny_limits", [False, True])
@pytest.mark.parametrize("seed", range(16))
def test_against_a_counter(seed, tiny_limits, monkeypatch):
    monkeypatch.setattr(strips, "PIXELS", 130)
    if tiny_limits:
        monkeypatch.setattr(counting, "LIMITS", (3, 7, 11, 15, 31))
    image = image_of(random_colors(seed, 600), [20, 600][seed % 2]).convert("RGB")
    if seed % 4 < 2:  # Which also hides colours under transparency.
        image.putalpha(image.getchannel("R").point(lambda value: value % 3 * 127))
    told = []
    found = counting.count(Picture.still(image), told.append)
    assert sorted(found) == sorted(histogram_of(pixels(image)))
    assert sum(told) == 600
