import pytest
from PIL import Image

from ..support import run


def test_the_sheet_shows_both_pictures_and_where_they_differ():
    image = Image.new("RGB", (4, 2), (200, 0, 0))
    image.paste((0, 90, 250), (2, 0, 4, 2))
    image.save("in.png")
    run("--palette", "#c80000,#000", "--compare", "sheet.png", "in.png", "out.png")
    sheet = Image.open("sheet.png")
    spots = [sheet.getpixel((24 + 504 * panel + x, 200)) for panel in range(3) for x in (100, 380)]
    assert spots[:4] == [(200, 0, 0), (0, 90, 250), (200, 0, 0), (0, 0, 0)]
    assert sum(spots[4]) < 20 < 200 < sum(spots[5])


def test_the_worst_spot_is_enlarged():
    image = Image.new("RGB", (1920, 960))
    image.putpixel((1919, 959), (0, 90, 250))
    image.save("in.png")
    run("--palette", "#000,#00f", "--compare", "sheet.png", "in.png", "out.png")
    shown, spot = Image.open("sheet.png").convert("RGBA").tobytes(), bytes((0, 90, 250, 255))
    assert shown.count(spot) == 6 * 6
    assert shown.startswith(bytes((0, 0, 255, 255)), shown.index(spot) + 4 * 504)


@pytest.mark.parametrize("size", [(1, 1), (2000, 3), (3, 2000)])
def test_any_shape_gives_a_sheet_of_one_width(size):
    Image.new("RGBA", size, (0, 200, 0, 128)).save("in.png")
    run("--compare", "sheet.png", "in.png", "out.gif")
    assert Image.open("sheet.png").width == 1536
    assert bytes((0, 200, 0, 255)) in Image.open("sheet.png").convert("RGBA").tobytes()
