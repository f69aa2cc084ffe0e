import pytest
from PIL import Image, ImageOps

from octquant_cli.metadata import exif

from ..read.building import opened, saved


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_turn_can_be_undone_and_followed(orientation):
    stored = Image.frombytes("L", (3, 2), bytes(range(6)))
    stored.getexif()[274] = orientation
    picture, _ = opened(saved(stored, "PNG", exif=stored.getexif()))
    assert exif.as_stored(picture).first_image().tobytes() == stored.convert("RGB").tobytes()
    shown = ImageOps.exif_transpose(stored)
    points = [exif.upright_point(x, y, (3, 2), orientation) for y in range(2) for x in range(3)]
    assert list(map(shown.getpixel, points)) == list(range(6))
