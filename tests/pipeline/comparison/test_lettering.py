import pytest
from PIL import Image, ImageDraw, ImageFont

from octquant_cli.pipeline.comparison.lettering import draw_text


@pytest.mark.parametrize("anchor", ["la", "ma", "ra"])
@pytest.mark.parametrize("text", ["48 or more", "(jy)", "", " "])
def test_it_is_a_whole_page_drawn_large_and_shrunk(text, anchor):
    page = Image.new("L", (800, 160))
    ImageDraw.Draw(page).text((400, 40), text, 255, ImageFont.load_default(68), anchor)
    draw_text(image := Image.new("L", (200, 40)), (100, 10), text, 17, "white", anchor)
    assert image.tobytes() == page.reduce(4).tobytes()
