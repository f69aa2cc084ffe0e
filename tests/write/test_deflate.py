import random
import sys
import zlib
from io import BytesIO

import png
import pytest

from octquant_cli import Options, quantize_file
from octquant_cli.write import deflate

from ..films import apng, by_pillow
from ..samples import drawing


@pytest.mark.parametrize("strategy", [zlib.Z_DEFAULT_STRATEGY, zlib.Z_RLE])
@pytest.mark.parametrize("effort", ["low", "normal", "high"])
@pytest.mark.parametrize("count", [1, 2, 25])
def test_pieces_join_into_one_stream(effort, count, strategy):
    strips = [random.Random(n % 3).randbytes(99) * 250 for n in range(count)]
    assert zlib.decompress(deflate.compress(strips, effort, False, strategy)) == b"".join(strips)


def test_the_bytes_are_the_same_without_threads(monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't start new thread")

    strips = [random.Random(n).randbytes(40000) for n in range(4)]
    expected = deflate.compress(strips, "normal")
    monkeypatch.setattr(deflate.Thread, "start", refuse)
    assert deflate.compress(strips, "normal") == expected


def test_a_thorough_packing_takes_the_better_strategy():
    for colors in (b"\0\0\0\0\1\2\3\4\5", range(200)):
        words = [bytes(random.Random(n).choices(colors, k=4 + n % 9)) for n in range(2000)]
        data = b"".join(random.Random(0).choices(words, k=5000))
        sizes = [
            len((packer := zlib.compressobj(9, memLevel=5, strategy=each)).compress(data))
            + len(packer.flush())
            for each in (zlib.Z_DEFAULT_STRATEGY, zlib.Z_FILTERED)
        ]
        assert (
            len(deflate.compress_best([data], "normal", 0, by_zlib=True)) == min(sizes) < max(sizes)
        )


def test_more_effort_gives_fewer_bytes():
    data = drawing.screenshot(640, 480).convert("L").tobytes()
    strips = [data[start : start + 64000] for start in range(0, len(data), 64000)]
    low, normal, high = (len(deflate.compress(strips, e)) for e in ("low", "normal", "high"))
    assert low > normal > high
    assert high <= len(zlib.compress(data, 9))


@pytest.fixture
def uninstall(monkeypatch):
    def hide():
        monkeypatch.setitem(sys.modules, "deflate", None)
        deflate._libdeflate.cache_clear()

    yield hide
    deflate._libdeflate.cache_clear()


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
