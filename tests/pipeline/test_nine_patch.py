from io import BytesIO
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli import Options, quantize_file
from octquant_cli.options import METHODS

from ..support import pixels, run

GUIDES = {(20, 0): (0, 0, 0, 255), (0, 9): (0, 0, 0, 255), (1, 41): (255, 0, 0, 255)}


@pytest.fixture
def button():
    """Nearly black inside, so that the guides would share an entry with it."""
    ramp = Image.linear_gradient("L").resize((60, 40)).point(lambda value: 3 + value // 4)
    image = Image.new("RGBA", (62, 42))
    image.paste(Image.merge("RGB", (ramp, ramp.rotate(90, fillcolor=9), ramp)), (1, 1))
    for at, color in GUIDES.items():
        image.putpixel(at, color)
    image.save("button.9.png")
    return "button.9.png"


def guides_in(file):
    image = Image.open(file).convert("RGBA")
    return {at: image.getpixel(at) for at in GUIDES}


@pytest.mark.parametrize(
    "options", [*({"method": method} for method in METHODS), {"dither": "floyd-steinberg"}]
)
def test_the_guides_stay_exact(button, options):
    result = quantize_file(button, Options(colors=8, **options))
    assert (guides_in(BytesIO(result.data)), result.warnings) == (GUIDES, ())


def test_it_is_known_by_either_name(button):
    Image.open(button).save("plain.png")
    for source, target in (button, "out.png"), ("plain.png", "OUT.9.PNG"), ("plain.png", "no.png"):
        run("-c", 8, source, target)
        assert (guides_in(target) == GUIDES) == (target != "no.png")


@pytest.mark.parametrize("more", [[], ["-p"], ["--dither", "ordered"]])
def test_a_shared_palette_keeps_all_three_kinds_of_guide(button, photo, more):
    image = Image.open(button)
    image.putpixel((61, 5), (255, 255, 255, 255))
    image.save(button)
    assert not run("-c", 8, *more, "--shared-palette", "--out-dir", "out", photo, button).stderr
    assert guides_in(f"out/{button}") == GUIDES
    assert Image.open(f"out/{button}").convert("RGB").getpixel((61, 5)) == (255, 255, 255)


def test_a_shared_palette_without_room_for_the_guides_warns(button, photo):
    assert b"nine-patch" in run("-c2", "--shared-palette", "--out-dir", "o", photo, button).stderr


def test_a_given_palette_that_has_the_guides_keeps_them(button):
    result = quantize_file(button, Options(palette=[(0, 0, 0), (255, 0, 0)], dither="ordered"))
    assert (guides_in(BytesIO(result.data)), result.warnings) == (GUIDES, ())


@pytest.mark.parametrize(
    "options",
    [
        {"palette": [(9, 9, 9)]}, {"palette": [(0, 0, 0), (250, 0, 0)]}, {"resize": "50%"},
        {"colorspace": "gray"}, {"colors": 2},
    ],
)  # fmt: skip
def test_options_that_spoil_the_frame_warn(button, options):
    assert "nine-patch" in quantize_file(button, Options(**options)).warnings[0]


@pytest.mark.parametrize("option", ["--resize=40x40>", "--background=white"])
def test_a_second_run_in_place_is_idle_and_silent(button, option):
    assert b"nine-patch" in run("-c", 8, option, "--in-place", button).stderr
    once = Path(button).read_bytes()
    assert run("-c", 8, option, "--in-place", button).stderr == b""
    assert Path(button).read_bytes() == once


def test_a_size_that_it_has_already_keeps_the_guides(button):
    result = quantize_file(button, Options(colors=8, resize="99x99>"))
    assert (guides_in(BytesIO(result.data)), result.warnings) == (GUIDES, ())


@pytest.mark.parametrize("name", ["out.png", "out.gif"])
def test_a_transparent_pin_colours_the_transparent_entry(sprite, name):
    run("-c", 9, "--keep-color", "ffdc2800", sprite, name)
    assert (Image.open(name).getpalette()[:3], pixels(name)[0][3]) == ([255, 220, 40], 0)
