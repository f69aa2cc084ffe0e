import pytest

from octquant_cli.engine.color import pack
from octquant_cli.pixels import perceptual_space as space

from ..support import image_of, random_colors


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("each", [space.SPACE, space.PHOTO_SPACE, space.LOOK_SPACE])
def test_whole_images_agree_with_single_colors_and_colors_come_back(seed, each):
    colors = [(0, 0, 0, 255), (255, 255, 255, 255), (0, 0, 255, 255), *random_colors(seed, 50)]
    planes = each.planes(image_of(colors).split())
    for x, color in enumerate(colors):
        point = each.point(pack(*color))
        assert 0 <= min(point) <= max(point) < 255.001
        assert [plane.getpixel((x, 0)) for plane in planes] == pytest.approx(point[:3], abs=0.01)
        assert each.color(point) == pack(*color)


def test_grays_are_neutral_and_run_from_0_to_255():
    points = [space.SPACE.point(pack(level, level, level)) for level in range(256)]
    assert {point[1:3] for point in points} == {(128, 128)}
    assert (points[0][0], points[-1][0]) == pytest.approx((0, 255), abs=1e-6)
