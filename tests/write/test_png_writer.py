import random
import zlib

import pytest

from octquant_cli.write import deflate

from ..support import image_of, pixels, png_chunks, run


@pytest.mark.parametrize(
    ("colors", "bits"), [(1, 1), (2, 1), (3, 2), (4, 2), (5, 4), (16, 4), (17, 8)]
)
def test_the_smallest_depth_and_no_unused_entry(colors, bits):
    image_of([(n % colors, 0, 0) for n in range(57)], 19).save("in.png")
    run("in.png", "out.png")
    chunks = dict(png_chunks("out.png"))
    assert (chunks[b"IHDR"][8:10], len(chunks[b"PLTE"])) == (bytes([bits, 3]), 3 * colors)
    assert pixels("out.png") == pixels("in.png")
    assert b"tRNS" not in chunks


def test_trns_stops_at_the_last_entry_with_alpha(sprite):
    run("-c", 32, sprite, "out.png")
    alphas = dict(png_chunks("out.png"))[b"tRNS"]
    assert alphas[0] == 0
    assert 255 not in alphas


@pytest.mark.parametrize("effort", ["low", "normal", "high"])
@pytest.mark.parametrize("count", [1, 2, 25])
def test_pieces_join_into_one_stream(effort, count):
    strips = [random.Random(n % 3).randbytes(99) * 250 for n in range(count)]
    assert zlib.decompress(deflate.compress(strips, effort, False)) == b"".join(strips)


def test_the_bytes_are_the_same_without_threads(monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't start new thread")

    strips = [random.Random(n).randbytes(40000) for n in range(4)]
    expected = deflate.compress(strips, "normal", False)
    monkeypatch.setattr(deflate.Thread, "start", refuse)
    assert deflate.compress(strips, "normal", False) == expected
