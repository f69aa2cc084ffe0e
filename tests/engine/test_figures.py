import pytest

from octquant_cli import Options, quantize
from octquant_cli.engine.figures import Error, mean_error_for

from ..support import image_of


def test_figures_worked_by_hand():
    # The mean is (1, 2, 0), which leaves squared distances of 5, 5 and 20.
    result = quantize(image_of([(0, 0, 0), (0, 0, 0), (3, 6, 0)]), Options(colors=1))
    assert result.mean_error_per_pixel == 10
    assert result.normalized_mean_error == 10 / 195075
    assert result.normalized_maximum_error == 20 / 195075
    assert result.psnr == pytest.approx(42.902, abs=0.001)


def test_a_figure_with_alpha_worked_by_hand():
    # Over black, white at a fifth is 204 levels from white; over white, it is white.
    result = quantize(image_of([(255, 255, 255, 51)]), Options(palette=[(255, 255, 255)]))
    assert result.mean_error_per_pixel == pytest.approx(3 * 204**2 / 2)


@pytest.mark.parametrize(
    ("decibels", "quality"),
    [(43.5, 95), (40.4, 90), (37.3, 80), (35.3, 70), (34.6, 65), (32.7, 50), (5, 0), (99, 99)],
)
def test_the_quality_scale(decibels, quality):
    assert Error(195075 / 10 ** (decibels / 10), 0, 1).quality == quality


def test_the_error_for_a_quality_is_the_most_that_has_it():
    assert Error(0, 0, 1).psnr is None
    for quality in range(1, 101):
        limit = mean_error_for(quality)
        assert (Error(limit, 0, 1).quality, Error(limit + 0.01, 0, 1).quality) == (
            quality,
            quality - 1,
        )
