import sys

import pytest

from octquant_cli.pixels import strips

from ..support import image_of, random_colors


@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_an_icon_read_pixel_by_pixel_gives_the_same_bytes(mode, monkeypatch):
    image = image_of(random_colors(3, 60, alpha=True), 12).convert(mode)
    expected = image.convert("RGBA").tobytes()
    monkeypatch.delitem(sys.modules, "PIL.ImageFile", raising=False)
    assert strips.rgba_bytes(image) == expected
