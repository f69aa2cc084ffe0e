import sys
from io import BytesIO

import png
import pytest

from octquant_cli import Options, quantize_file
from octquant_cli.write import libdeflate

from ..films import apng, by_pillow
from ..samples import drawing


@pytest.fixture
def uninstall(monkeypatch):
    def hide():
        monkeypatch.setitem(sys.modules, "deflate", None)
        libdeflate._zlib_compress.cache_clear()

    yield hide
    libdeflate._zlib_compress.cache_clear()


@pytest.mark.parametrize(
    ("options", "settings", "uses_it"),
    [
        ({"method": "perceptual"}, {}, True), ({}, {"look": 85}, True),
        ({"effort": "high", "colors": 16}, {}, True), ({}, {}, False),
    ],
)  # fmt: skip
def test_the_extra_changes_only_the_size(uninstall, options, settings, uses_it):
    pytest.importorskip("deflate")
    drawing.screenshot().save("in.png")
    small = quantize_file("in.png", Options(**options), **settings)
    uninstall()
    plain = quantize_file("in.png", Options(**options), **settings)
    rows = [list(map(bytes, png.Reader(BytesIO(each.data)).read()[2])) for each in (small, plain)]
    assert (rows[0], small.palette) == (rows[1], plain.palette)
    assert small.output_bytes < plain.output_bytes if uses_it else small.data == plain.data


def test_an_animation_plays_the_same(uninstall):
    pytest.importorskip("deflate")
    source, options = apng(drawing.film(3, drawing.screenshot())), Options(method="perceptual")
    small = quantize_file(source, options).data
    uninstall()
    plain = quantize_file(source, options).data
    assert by_pillow(small) == by_pillow(plain)
    assert len(small) < len(plain)
