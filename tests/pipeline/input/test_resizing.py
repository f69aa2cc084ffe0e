from io import BytesIO

import pytest
from PIL import Image

from octquant_cli import OctquantError, Options, quantize, quantize_file

from ... import films
from ...samples import drawing
from ...support import figures, figures_in, frames, pixels


def test_the_figures_compare_with_the_resized_picture(photo):
    result = quantize_file(photo, Options(colors=9, resize="50%"))
    small = Image.open(photo).resize((48, 32), Image.Resampling.LANCZOS)
    assert (result.width, result.height) == (48, 32)
    assert figures_in(vars(result)) == figures(pixels(small), pixels(BytesIO(result.data)))


def test_hidden_colour_does_not_bleed():
    image = Image.new("RGBA", (40, 40), (0, 255, 0, 0))
    image.paste((255, 0, 0, 255), (11, 11, 29, 29))
    shown = {p for p in pixels(quantize(image, Options(resize="13")).image) if p[3]}
    assert len(shown) > 2
    assert {p[:3] for p in shown} == {(255, 0, 0)}


def test_it_comes_after_the_orientation():
    exif = Image.Exif()
    exif[0x112] = 6
    Image.new("RGB", (60, 30)).save("turned.jpg", exif=exif)
    result = quantize_file("turned.jpg", Options(resize="10"))
    assert (result.width, result.height) == (10, 20)


def test_every_frame():
    first, *rest = drawing.film(3, Image.new("RGB", (40, 24), "blue"))
    first.save("in.png", save_all=True, append_images=rest, duration=70)
    found = frames(BytesIO(quantize_file("in.png", Options(resize="20x12")).data))
    wanted = (frame.resize((20, 12), Image.Resampling.LANCZOS) for frame in (first, *rest))
    assert found == [(pixels(frame), 70) for frame in wanted]


def test_max_pixels_bounds_the_new_size(photo):
    with pytest.raises(OctquantError, match=r"once resized, is 96000x64000.*--max-pixels"):
        quantize_file(photo, Options(resize="100000%"))


def test_the_input_stands_in_only_at_its_own_size(photo):
    assert quantize_file(photo, Options(colors=2, resize="999>"), quality=(99, 99)).status == "kept"
    with pytest.raises(OctquantError, match="of another size"):
        quantize_file(photo, Options(colors=2, resize="50"), quality=(99, 99))


@pytest.mark.parametrize("name", ["nearest", "box"])
def test_pixel_art_is_enlarged_exactly(name):
    art = films.noise((7, 5), [*films.distinct_colors(5), (9, 200, 9, 99), (0, 0, 0, 0)])
    wanted = [pixels(art)[y // 4 * 7 + x // 4] for y in range(20) for x in range(28)]
    assert pixels(quantize(art, Options(resize="400%", filter=name)).image) == wanted


def test_a_box_shrinks_to_the_mean():
    image = Image.frombytes("L", (4, 2), bytes([0, 100, 7, 7, 20, 40, 7, 7]))
    assert [p[0] for p in pixels(quantize(image, Options(resize="50%", filter="box")).image)] == [
        40,
        7,
    ]


def test_lanczos_warns_when_it_makes_pixel_art_grow(photo):
    films.noise((16, 16), films.distinct_colors(4)).save("art.png")
    (warning,) = quantize_file("art.png", Options(resize="400%")).warnings
    assert "--filter nearest" in warning
    assert not quantize_file("art.png", Options(resize="400%", filter="nearest")).warnings
    assert not quantize_file(photo, Options(resize="400%")).warnings
