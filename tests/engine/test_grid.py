from io import BytesIO
from statistics import fmean

import pytest
from PIL import Image

from octquant_cli import OctquantError, Options, quantize, quantize_file

from ..samples import drawing
from ..support import CLEAR, image_of, pixels, random_colors, reduced, squared_distance


def levels(bits):
    return [round(255 * k / (2**bits - 1)) for k in range(2**bits)]


def rounded(color, digits):
    found = tuple(
        min(levels(int(bits)), key=lambda level: abs(level - value))
        for value, bits in zip(color, digits, strict=True)
    )
    return found if found[3] else CLEAR


@pytest.mark.parametrize("seed", range(24))
def test_n_distinct_entries_on_the_grid(seed):
    bits, digits = [("5", "5558"), ("565", "5658"), ("333", "3338"), ("4444", "4444"),
                    ("5551", "5551"), (2222, "2222")][seed % 6]  # fmt: skip
    colors, wanted = random_colors(seed, 400, alpha=seed % 4 > 1), (4, 16, 64, 200)[seed // 6]
    method, space = ("classic", "yuv") if seed % 5 == 0 else ("refined", ("rgb", "oklab")[seed % 2])
    options = Options(colors=wanted, bits=bits, method=method, colorspace=space)
    result = quantize(image_of(colors), options)
    cells = {rounded(color, digits) for color in colors}
    assert [rounded(entry, digits) for entry in result.palette] == list(result.palette)
    if space == "rgb" and min(color[3] for color in colors) == 255:
        assert len(set(pixels(result.image))) == min(wanted, len(cells))
    assert len(set(result.palette)) == len(result.palette) <= wanted
    for before, after in zip(colors, pixels(result.image), strict=True):
        alpha = rounded(before, digits)[3]
        assert after[3] == alpha or 0 < alpha < 255


@pytest.mark.parametrize(("bits", "colors"), [("333", 32), ("444", 64), ("555", 200)])
def test_it_beats_rounding_afterwards(bits, colors):
    image = drawing.landscape(72, 48)
    afterwards = {rounded(e, bits + "8") for e in quantize(image, Options(colors=colors)).palette}
    result = quantize(image, Options(colors=colors, bits=bits))
    plain = quantize(image, Options(palette=list(afterwards)))
    assert len(result.palette) == colors > len(afterwards)
    assert result.mean_error_per_pixel < plain.mean_error_per_pixel


def test_a_flat_area_takes_its_own_point():
    colors = [(100, 100, 100)] * 200 + [(125 + n % 5, 100, 100) for n in range(1000)]
    colors += [color[:3] for color in random_colors(2, 300)]
    assert reduced(colors, colors=16, bits="4")[0] == (102, 102, 102, 255)


def test_pins_are_rounded():
    options = Options(colors=4, bits="333", keep_colors=[(250, 40, 100), (250, 0, 250, 0)])
    palette = quantize(drawing.sprite(24), options).palette
    assert (palette[0], (255, 36, 109, 255) in palette) == ((255, 0, 255, 0), True)


def test_one_bit_of_alpha_goes_by_the_threshold_and_the_matte():
    image_of([(0, 0, 0, 9), (0, 0, 0, 51), (0, 0, 0, 255)]).save("in.png")
    options = Options(bits="5551", alpha_threshold=20, matte=(255, 255, 255))
    result = quantize_file("in.png", options)
    assert pixels(BytesIO(result.data)) == [CLEAR, (206, 206, 206, 255), (0, 0, 0, 255)]
    assert result.warnings == ()


def test_the_grid_does_not_count_against_quality_but_does_in_the_figures(photo):
    result = quantize_file(photo, Options(bits="333"), quality=(90, 90))
    before, after = pixels(Image.open(photo)), pixels(BytesIO(result.data))
    assert result.status == "written"
    assert result.mean_error_per_pixel == pytest.approx(fmean(map(squared_distance, before, after)))
    assert result.quality < 50


@pytest.mark.parametrize("bits", ["", "0", "9", "55", "55555", "5a5", 5.0, 0])
def test_bad_bits(bits):
    with pytest.raises(OctquantError, match="bits must be"):
        Options(bits=bits)


def test_a_palette_has_to_lie_on_it():
    assert reduced([(9, 9, 9)], bits="5", palette=[(0, 0, 0)]) == [(0, 0, 0, 255)]
    with pytest.raises(OctquantError, match="bits"):
        reduced([(9, 9, 9)], bits="5", palette=[(1, 1, 1)])
