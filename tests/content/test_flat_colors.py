from io import BytesIO

import pytest
from PIL import Image

from octquant_cli import Options, quantize_file
from octquant_cli.content import flat_colors
from octquant_cli.content.activity import ActivityMap
from octquant_cli.engine.color import pack

from ..films import apng
from ..samples import drawing


def test_panels_are_flat_and_gradient_steps_and_specks_are_not():
    image = Image.linear_gradient("L").resize((200, 1024)).crop((0, 0, 200, 200)).convert("RGB")
    image.paste((9, 90, 200), (0, 0, 60, 60))
    image.paste((200, 90, 9), (100, 0, 130, 30))
    image.paste((90, 200, 9), (150, 0, 160, 10))
    assert flat_colors.of_still(ActivityMap(image)) == [pack(9, 90, 200), pack(200, 90, 9)]


DARK, LIGHT = ((36, 36, 36), (32, 39, 49)), ((250, 250, 250), (255, 255, 255))
TARGET = {"quality": (0, 70)}


@pytest.mark.parametrize(
    ("kind", "settings", "page", "bar"),
    [("gif", TARGET, *DARK), ("gif", {}, *LIGHT), ("png", {}, *DARK), ("png", TARGET, *LIGHT)],
)
def test_a_bar_that_appears_late_keeps_its_colour(kind, settings, page, bar):
    film = [Image.new("RGB", (120, 80), page) for _ in range(20)]
    for number, frame in enumerate(film):
        frame.paste(drawing.landscape(48, 32), (number, 20))
    film[-1].paste(bar, (108, 0, 118, 80))
    result = quantize_file(
        apng(film), Options(method="perceptual", colors=24), format=kind, **settings
    )
    with Image.open(BytesIO(result.data)) as played:
        played.seek(19)
        last = played.convert("RGB")
    assert last.crop((108, 0, 118, 80)).getcolors() == [(800, bar)]
    assert last.crop((0, 0, 100, 10)).getcolors() == [(1000, page)]
