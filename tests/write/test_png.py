import pytest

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
