import dataclasses
import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from PIL import Image

import octquant_cli
from octquant_cli import OctquantError, Options, quantize, quantize_file

from .samples import drawing
from .support import figures_in, image_of, pixels, record, run


def test_the_public_names():
    assert octquant_cli.__all__ == [
        "FileResult",
        "OctquantError",
        "Options",
        "Result",
        "quantize",
        "quantize_file",
        "shrink",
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
        {"crop": "0x4"},
        {"crop": "4x4+1"},
        {"palette": [(1, 2, 3)], "bits": 5},
    ],
)
def test_bad_options(fields):
    with pytest.raises(OctquantError):
        Options(**fields)


def test_an_empty_image():
    with pytest.raises(OctquantError, match="no pixels"):
        quantize(Image.new("RGB", (0, 4)))


@pytest.fixture
def film():
    first, *rest = drawing.film(3, drawing.landscape(48, 32))
    first.save("film.png", save_all=True, append_images=rest, duration=50)
    return "film.png"


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--format gif", {"format": "gif"}),
        ("-c 9 --dither ordered", {"options": Options(colors=9, dither="ordered")}),
        ("--format gif --matte red", {"options": Options(matte=(255, 0, 0)), "format": "GIF"}),
        ("--alpha-threshold 9", {"options": Options(alpha_threshold=9)}),
        ("--quality 50 --strip", {"quality": 50, "strip": True}),
        ("-c 2 --quality 99-100", {"options": Options(colors=2), "quality": (99, 100)}),
        ("--look 9-40.5", {"look": (9, 40.5)}),
        ("--max-size 2k", {"max_size": 2000}),
    ],
)
def test_a_file_gives_the_commands_bytes_and_figures(sprite, film, flags, keywords):
    for name in (sprite, film):
        found, result = record(*flags.split(), name, "out"), quantize_file(name, **keywords)
        assert result.data == Path("out").read_bytes()
        for key in found.keys() - {"input", "output", "error", "palette", "seconds"}:
            assert getattr(result, key) == found[key], key


def test_every_kind_of_source(photo):
    data = Path(photo).read_bytes()
    further_on = io.BytesIO(b"junk" + data)
    further_on.seek(4)
    with open(photo, "rb") as file:
        sources = data, bytearray(data), photo, Path(photo), file, further_on
        assert {quantize_file(source).data for source in sources} == {run(photo, "-").stdout}
        assert not file.closed
    with pytest.raises(TypeError, match="bytes, a path or a binary file"):
        quantize_file(Image.open(photo))


def test_a_rejected_result_gives_the_input_or_raises(photo):
    kept = quantize_file(photo, Options(colors=2), quality=(90, 95))
    assert (kept.status, kept.data, kept.palette) == ("kept", Path(photo).read_bytes(), None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        kept.data = b""
    with pytest.raises(OctquantError, match="has quality"):
        quantize_file(photo, Options(colors=2), quality=(90, 95), format="gif")


@pytest.mark.parametrize(
    "keywords",
    [{"format": "jpg"}, {"quality": 101}, {"quality": (9, 8)}, {"quality": "70-90"},
     {"quality": (1, 2, 3)}, {"max_size": 0}, {"max_pixels": 0}, {"max_pixels": 99},
     {"look": 101}, {"look": (9, 8)}, {"look": "85"}, {"look": float("nan")},
     {"trim": (2, 1)}, {"trim": (-1, None)}, {"trim": 3}, {"trim": (float("nan"), 1)},
     {"lossless": True, "look": 85}, {"lossless": True, "options": Options(bits=5)},
     {"look": 85, "quality": 85}, {"look": 85, "options": Options(method="classic")}],
)  # fmt: skip
def test_bad_keywords(photo, keywords):
    with pytest.raises(OctquantError):
        quantize_file(photo, **keywords)


def test_a_cut_off_picture_is_both_kinds_of_error(photo):
    cut = Path(photo).read_bytes()[:999]
    for attempt in (lambda: quantize_file(cut), lambda: quantize(Image.open(io.BytesIO(cut)))):
        with pytest.raises(OctquantError) as caught:
            attempt()
        assert isinstance(caught.value, OSError)


def test_threads_get_what_a_lone_caller_does_and_nothing_is_printed(photo, sprite, film, capfd):
    options = Options(colors=40, dither="floyd-steinberg", matte=(0, 0, 0))
    names = [photo, sprite, film] * 2
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda name: quantize_file(name, options), names))
    assert together == [quantize_file(name, options) for name in names]
    assert "apply only to GIF" in together[0].warnings[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("ignore:Palette images")
@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize("has_clear", [False, True])
def test_a_result_with_soft_edges_can_be_saved_as_gif_too(has_clear, optimize):
    colors = [(255, 0, 0, 255), (0, 0, 255, 200), (0, 255, 0, 150), *[(0, 0, 0, 0)] * has_clear]
    result = quantize(image_of(colors), Options(keep_colors=[(9, 9, 9)]))
    assert result.image.info["transparency"] == bytes(entry[3] for entry in result.palette)
    result.image.copy().save("out.gif", optimize=optimize)
    assert pixels("out.gif") == [(*color[:3], 255 * bool(color[3])) for color in colors]


@pytest.mark.parametrize(
    "fields",
    [{"method": "perceptual", "bits": "4444"}, {"method": "perceptual", "bits": "222"},
     {"method": "perceptual", "colors": 12}, {"colors": 9, "dither": "ordered"},
     {"method": "perceptual", "colors": 12, "alpha_threshold": 99}],
)  # fmt: skip
def test_both_functions_give_the_same_pixels(sprite, fields):
    drawing.landscape(48, 32).save(photo := "photo.png")
    options, kind = Options(**fields), "gif" if "alpha_threshold" in fields else "png"
    for name in (photo, sprite):
        data = quantize_file(name, options, format=kind).data
        assert pixels(quantize(Image.open(name), options).image) == pixels(io.BytesIO(data))
