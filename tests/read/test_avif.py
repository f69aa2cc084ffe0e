import io
import struct

import pytest
from PIL import Image

from ..samples import drawing
from ..support import pixels, png_chunks, run
from .building import avif_with, exif, opened, saved, shown


def avif(**settings):
    file = io.BytesIO()
    Image.new("RGB", (16, 16), "red").save(file, "AVIF", **settings)
    return bytearray(file.getvalue())


@pytest.mark.parametrize(
    ("codes", "chunk"), [((1, 13), None), ((2, 2), None), ((12, 13), bytes([12, 13, 0, 1]))]
)
def test_avif_code_points_are_kept(codes, chunk):
    data = avif()
    struct.pack_into(">2H", data, data.index(b"nclx") + 4, *codes)
    run("-", "out.png", input=data)
    assert dict(png_chunks("out.png")).get(b"cICP") == chunk


@pytest.mark.parametrize("plays", [0, 1, 3])
def test_avif_plays_as_often_as_its_edit_list_says(plays):
    data = avif(save_all=True, append_images=[Image.new("RGB", (16, 16))], duration=50)
    if plays:
        edits, track = data.index(b"elst") + 4, data.index(b"tkhd") + 4
        (once,) = struct.unpack_from(">Q", data, edits + 8)
        struct.pack_into(">Q", data, track + 28, plays * once)
        data[edits + 3] = plays > 1
    run("-", "out.png", input=data)
    assert Image.open("out.png").info["loop"] == plays


def cropped(numbers, linked=True, **settings):
    """The file with this clean aperture, and Pillow's picture of the whole."""
    file = saved(drawing.landscape(16, 12), "AVIF", subsampling="4:4:4", **settings)
    whole = Image.open(io.BytesIO(file))
    return avif_with(file, b"clap", struct.pack(">8i", *numbers), linked), whole


@pytest.mark.parametrize(
    ("numbers", "box"),
    [
        ((8, 1, 6, 1, -4, 1, -3, 1), (0, 0, 8, 6)),
        ((8, 1, 12, 2, 0, 1, 0, 1), (4, 3, 12, 9)),
        ((5, 1, 2, 1, 3, 2, 5, 1), (7, 10, 12, 12)),
    ],
)
def test_the_clean_aperture_is_what_shows(numbers, box):
    file, whole = cropped(numbers)
    assert shown(file) == ([pixels(whole.crop(box))], [])


def test_a_box_may_state_its_size_in_64_bits():
    file = saved(drawing.landscape(16, 12), "AVIF", subsampling="4:4:4")
    aperture = struct.pack(">8i", 8, 1, 6, 1, -4, 1, -3, 1)
    wide = avif_with(file, b"clap", (48).to_bytes(8) + aperture)
    wide = wide.replace((48).to_bytes(4) + b"clap", (1).to_bytes(4) + b"clap")
    assert shown(wide) == ([pixels(Image.open(io.BytesIO(file)).crop((0, 0, 8, 6)))], [])


def test_cropping_comes_before_turning():
    file, whole = cropped((8, 1, 6, 1, -4, 1, -3, 1), exif=exif(orientation=6))
    assert shown(file) == ([pixels(whole.crop((0, 0, 8, 6)).rotate(-90, expand=True))], [])


def test_a_property_of_no_image_is_not_applied():
    file, whole = cropped((8, 1, 6, 1, 0, 1, 0, 1), linked=False)
    assert shown(file) == ([pixels(whole)], [])


@pytest.mark.parametrize(
    "numbers", [(8, 0, 6, 1, 0, 1, 0, 1), (8, 1, 6, 1, 5, 1, 0, 1), (7, 1, 6, 1, 0, 1, 0, 1)]
)
def test_an_invalid_aperture_is_ignored_with_a_warning(numbers):
    file, whole = cropped(numbers)
    assert shown(file) == ([pixels(whole)], ["its cropping is invalid, and was ignored"])


def test_only_its_boxes_turn_it_and_not_its_exif():
    file = saved(Image.new("RGB", (16, 8)), "AVIF", exif=exif(maker="x"))
    entry = struct.pack(">2HI2s", 271, 2, 2, b"x")
    assert entry in file
    assert opened(file.replace(entry, struct.pack(">2HIH", 274, 3, 1, 6)))[0].size == (16, 8)


def test_exif_that_is_flagged_as_hidden_is_read_like_any_other():
    file = bytearray(avif(exif=exif(across=254, down=508)))
    file[file.rindex(b"infe") + 7] = 1
    assert opened(file)[0].metadata.other == [(b"pHYs", struct.pack(">IIB", 10000, 20000, 1))]
