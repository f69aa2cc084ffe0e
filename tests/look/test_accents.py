from octquant_cli.engine.color import TRANSPARENT
from octquant_cli.engine.color_map import ColorMap
from octquant_cli.look.accents import missing_entries


def test_a_picture_with_no_visible_color_lacks_no_entry():
    assert missing_entries(ColorMap([TRANSPARENT], []), (), 1, is_photo=False) == []
