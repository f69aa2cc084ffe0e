import pytest
from PIL import Image, ImageDraw

from octquant_cli import Options, quantize

from ..support import pixels


@pytest.mark.parametrize("geometry", ["200%", "137%", "50%", "23x61!"])
@pytest.mark.parametrize("color", [(200, 100, 50), (3, 250, 128)])
def test_a_shape_of_one_colour_gets_no_rim(geometry, color):
    image = Image.new("RGBA", (48, 48), (0, 0, 255, 0))
    ImageDraw.Draw(image).ellipse((8, 8, 40, 40), (*color, 255))
    after = pixels(quantize(image, Options(resize=geometry)).image)
    assert len({pixel[3] for pixel in after}) > 8
    assert {pixel[:3] for pixel in after if pixel[3]} == {color}
