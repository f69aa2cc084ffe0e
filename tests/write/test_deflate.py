import random
import zlib

import pytest

from octquant_cli.write import deflate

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


def test_more_effort_gives_fewer_bytes():
    data = drawing.screenshot(640, 480).convert("L").tobytes()
    strips = [data[start : start + 64000] for start in range(0, len(data), 64000)]
    low, normal, high = (len(deflate.compress(strips, e)) for e in ("low", "normal", "high"))
    assert low > normal > high
    assert high <= len(zlib.compress(data, 9))
