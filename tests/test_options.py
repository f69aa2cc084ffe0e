import pytest

from octquant_cli import OctquantError, Options
from octquant_cli.options import Geometry

# As ImageMagick 6.9 resizes a picture of 301 x 200.
SIZES = {
    "640x480": (640, 425), "640": (640, 425), "640x": (640, 425), "x480": (722, 480),
    "100X100": (100, 66), "50%": (151, 100), "50%x25%": (151, 50), "50x25%": (151, 50),
    "12.5%": (38, 25), "640x480>": (301, 200), "100x100>": (100, 66), "x100>": (151, 100),
    "400x100>": (151, 100), "640x480!": (640, 480), "100!": (100, 200), "x50!": (301, 50),
    "640x100!>": (301, 100), "100x100<": (301, 200), "640<": (640, 425), "100x100^": (151, 100),
    "1": (1, 1), "200%>": (602, 400), "x50%": (301, 100), "100^": (151, 100),
    "x400^": (602, 400), "x10.4": (15, 10),
}  # fmt: skip


@pytest.mark.parametrize(("text", "size"), SIZES.items())
def test_imagemagicks_meaning(text, size):
    assert Geometry.parse(text).applied_to((301, 200)) == size


@pytest.mark.parametrize("text", ["64x48", "64", "x48", "64x48>", "64x48!", "64x48^", "64^", "64<"])
def test_a_second_resize_changes_nothing(text):
    geometry = Geometry.parse(text)
    for size in ((width, height) for width in range(1, 300, 13) for height in range(1, 300, 17)):
        once = geometry.applied_to(size)
        assert geometry.applied_to(once) == once


@pytest.mark.parametrize("text", ["", "x", "%", "0", "0x5", "5x0", "-5", "5x5+1+1", "big", 5])
def test_what_is_no_size(text):
    with pytest.raises(OctquantError, match="is not a size"):
        Options(resize=text)
