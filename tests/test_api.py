import pytest
from PIL import Image

import octquant_cli
from octquant_cli import OctquantError, Options, quantize

from .samples import drawing
from .support import figures_in, pixels, record


def test_the_public_names():
    assert octquant_cli.__all__ == [
        "OctquantError",
        "Options",
        "Result",
        "quantize",
        "quantize_file",
    ]
    assert all(getattr(octquant_cli, name) for name in octquant_cli.__all__)
    assert not hasattr(octquant_cli, "Histogram")


def test_it_does_the_commands_job(sprite):
    image = Image.open(sprite)
    before, result = image.tobytes(), quantize(image, Options(colors=20))
    found = record("-c", 20, sprite, "out.png")
    result.image.save("saved.png")
    assert pixels("saved.png") == pixels("out.png")
    assert figures_in(vars(result)) == figures_in(found)
    assert (result.image.mode, len(result.palette), image.tobytes()) == ("P", 20, before)


@pytest.mark.parametrize(
    "mode", ["1", "L", "LA", "P", "PA", "RGB", "RGBA", "RGBX", "CMYK", "YCbCr", "HSV"]
)
def test_any_mode_that_fits_is_unchanged(mode):
    image = drawing.landscape(12, 10).convert(mode)
    assert pixels(quantize(image).image) == pixels(image.convert("RGB"))


@pytest.mark.parametrize("mode", ["I", "I;16", "I;16B", "I;16L"])
def test_deep_grey_is_scaled(mode):
    assert pixels(quantize(Image.new(mode, (1, 1), 257 * 90)).image) == [(90, 90, 90, 255)]


@pytest.mark.parametrize(
    "fields",
    [
        {"colors": 0},
        {"colors": 257},
        {"colors": 2.5},
        {"method": "x"},
        {"tree_depth": 9},
        {"palette": []},
        {"keep_colors": [(0, 0, 256)]},
        {"keep_colors": (0, 0, 255)},
        {"dither_strength": 2},
        {"matte": (1, 2)},
    ],
)
def test_bad_options(fields):
    with pytest.raises(OctquantError):
        Options(**fields)


def test_an_empty_image():
    with pytest.raises(OctquantError, match="no pixels"):
        quantize(Image.new("RGB", (0, 4)))
