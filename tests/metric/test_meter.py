"""The look that we report, against the plain implementation."""

import pytest
from PIL import Image

from octquant_cli import parallel, quantize
from octquant_cli.metric import meter
from octquant_cli.metric.viewer import Viewer

from ..support import png_chunks, record, write_png
from . import pictures, reference, spot_reference
from .pictures import saved


def reported_and_true(image, *options):
    """--dry-run measures the file that the same options write."""
    record(*options, saved(image), "out.png")
    return record(*options, "--dry-run", "in.png")["look"], reference.look("in.png", "out.png")


def test_the_reference_gives_the_published_implementations_score():
    """The expected value is from the `ssimulacra2` package, version 0.3.0."""
    ramp = Image.linear_gradient("L").resize((301, 259), Image.Resampling.NEAREST)
    image = Image.merge("RGB", [ramp, ramp.point(lambda v: 255 - v), ramp.point(lambda v: v // 2)])
    assert reference.look(image, image.point(lambda v: v | 7)) == pytest.approx(73.360, abs=0.01)
    assert reference.look(image, image) == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("plot", "--dither floyd-steinberg"),
        ("screenshot", "-c 64 --method classic"),
        ("sprite", "-p -c 100"),
    ],
)
def test_any_method_is_measured(kind, options):
    reported, true = reported_and_true(pictures.KINDS[kind](), *options.split())
    assert reported == pytest.approx(true, abs=1.5)


@pytest.mark.parametrize("size", [(31, 17), (9, 260)])
def test_a_small_picture_is_mirrored_out(size):
    reported, true = reported_and_true(pictures.photo(size), "-c", 128)
    assert reported == pytest.approx(true, abs=1.5)


@pytest.mark.parametrize("level", [255])
def test_the_worse_backdrop_counts(level):
    """A white veil shows most over the dark backdrop."""
    veil = Image.new("RGBA", (256, 256), (level,) * 3)
    veil.putalpha(Image.radial_gradient("L").point(lambda v: v // 2))
    reported, true = reported_and_true(veil, "-c", 48)
    assert reported == pytest.approx(true, abs=1.5)


def test_a_picture_that_is_measured_in_bands(monkeypatch):
    monkeypatch.setattr(meter, "PART_PIXELS", 80_000)
    image = Image.new("RGB", (256, 850), "white")
    image.paste(pictures.photo((256, 300)), (0, 550))  # The bands must differ.
    result = quantize(image).image
    colors = result.getpalette()
    palette = [
        int.from_bytes([*colors[n : n + 3], 255], "little") for n in range(0, len(colors), 3)
    ]
    with parallel.using_cores(2):
        found = meter.LookMeter(image, Viewer(has_alpha=False)).look(
            Image.frombytes("L", image.size, result.tobytes()), palette
        )
    assert found == pytest.approx(reference.look(image, result), abs=1.5)


def test_it_is_null_unless_measured_and_100_without_loss(photo):
    assert record("-c", 16, photo, "out.png")["look"] is None
    assert record("--dry-run", "out.png")["look"] == 100
    assert record("-c", 8, "--compare", "sheet.png", photo, "out.png")["look"] < 100


@pytest.mark.parametrize("size", [(30_000, 1), (1, 30_000), (9000, 300), (5000, 4000)])
def test_no_part_is_large_once_it_is_mirrored_out(size):
    sides = [(right - left, bottom - top) for left, top, right, bottom in meter._parts(size)]
    assert sum(width * height for width, height in sides) == size[0] * size[1]
    assert max(max(w, 256) * max(h, 256) for w, h in sides) <= 1.1 * meter.PART_PIXELS


def test_both_sides_are_measured_as_a_viewer_shows_them():
    """With a gamma of 1, a level is a large step in the shadows."""
    pictures.photo().point(lambda level: level * level // 400).save("plain.png")
    header, *rest = png_chunks("plain.png")
    write_png("in.png", [header, (b"gAMA", (100_000).to_bytes(4)), *rest])
    found = record("--look", 80, "in.png", "out.png")
    pair = [Image.open(name) for name in ("in.png", "out.png")]
    shown = reference.look(*map(spot_reference.in_srgb, pair))
    assert found["look"] == pytest.approx(shown, abs=1.5)
    assert found["spot"] == pytest.approx(spot_reference.spot(*pair), abs=0.1)
    assert abs(reference.look(*pair) - shown) > 3
