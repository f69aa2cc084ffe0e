import io
import random
import zlib

import png
import pytest
from PIL import Image

from octquant_cli import Options, quantize_file
from octquant_cli.write.png import Packing

from ..samples import drawing
from ..support import image_of, pixels, png_chunks, run, write_png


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


def filters_of(path):
    data = b"".join(data for kind, data in png_chunks(path) if kind == b"IDAT")
    rows = zlib.decompress(data)
    return set(rows[:: len(rows) // Image.open(path).height])


@pytest.mark.parametrize("packing", [*map(Packing, (1, 2, 4, 8)), Packing(8, True)])
@pytest.mark.parametrize("width", [1, 2, 7, 33])
def test_another_decoder_gets_the_indices_back(packing, width):
    indices = bytes(random.Random(width).choices(range(1 << packing.bits), k=5 * width))
    rows = b"".join(packing.rows([indices[: 2 * width], indices[2 * width :]], width))
    header = width.to_bytes(4) + (5).to_bytes(4) + bytes([packing.bits, 0, 0, 0, 0])
    write_png("out.png", [(b"IHDR", header), (b"IDAT", zlib.compress(rows)), (b"IEND", b"")])
    assert b"".join(map(bytes, png.Reader("out.png").read()[2])) == indices


@pytest.mark.parametrize("method", ["refined", "classic", "perceptual"])
def test_every_method_filters_a_gray_photo(method):
    drawing.landscape(192, 128).convert("L").save("in.png")
    run("--method", method, "--tree-depth", 8, "in.png", "out.png")
    assert filters_of("out.png") == {4}
    assert pixels("out.png") == pixels("in.png")
    unfiltered = zlib.compress(Image.open("out.png").tobytes(), 9)
    assert len(dict(png_chunks("out.png"))[b"IDAT"]) < 0.9 * len(unfiltered)


@pytest.mark.parametrize("method", ["refined", "perceptual"])
def test_text_is_not_filtered(method):
    drawing.screenshot().convert("L").save("in.png")
    run("--method", method, "in.png", "out.png")
    assert filters_of("out.png") == {0}


def test_only_the_perceptual_method_may_spend_a_byte_on_sixteen_colors():
    drawing.sprite(200).save("in.png")
    plain, free = (
        quantize_file("in.png", Options(colors=16, method=method)).data
        for method in ("refined", "perceptual")
    )
    assert [png.Reader(io.BytesIO(data)).read()[3]["bitdepth"] for data in (plain, free)] == [4, 8]
