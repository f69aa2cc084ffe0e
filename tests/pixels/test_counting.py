import pytest

from octquant_cli import parallel
from octquant_cli.picture import Picture
from octquant_cli.pixels import counting, strips
from octquant_cli.pixels.frames import changed_frames

from ..support import histogram_of, image_of, pixels, random_colors


@pytest.mark.parametrize("way", ["at once", "overflowing", "large"])
@pytest.mark.parametrize("seed", range(16))
def test_against_a_counter(seed, way, monkeypatch):
    monkeypatch.setattr(strips, "PIXELS", 30)
    if way != "at once":
        monkeypatch.setattr(counting, "LIMITS", (3, 7, 11, 15))
        monkeypatch.setattr(counting, "BAND_PIXELS", 63)
    if way == "large":
        monkeypatch.setattr(counting, "LARGE_PIXELS", 600)
    image = image_of(random_colors(seed, 600), [20, 600][seed % 2]).convert("RGB")
    if seed % 4 < 2:  # Which also hides colours under transparency.
        image.putalpha(image.getchannel("R").point(lambda value: value % 3 * 127))
    told = []
    with parallel.using_cores(1 + (way == "large")):
        found = counting.count(changed_frames(Picture.still(image)), told.append)
    assert sorted(found) == sorted(histogram_of(pixels(image)))
    assert sum(told) == 600
