import io
import random

import pytest

from octquant_cli import Options
from octquant_cli.pipeline.convert import Conversion
from octquant_cli.pipeline.settings import Settings
from octquant_cli.read.source import Source
from octquant_cli.search.analysis import Pacer

from ..films import apng
from ..metric import pictures
from ..read.building import saved


@pytest.mark.parametrize("total", [1, 7, 10**10])
def test_any_stages_only_advance_and_end_at_the_total(total):
    for chance in map(random.Random, range(50)):
        told = []
        pacer = Pacer(told.append, total)
        for _ in range(chance.randrange(30)):
            pacer.begin(chance.choice([0, 0.07, 0.5, 0.99]), pixels := chance.randint(1, 999))
            for _ in range(chance.randrange(6)):  # A stage may report too little, or too much.
                pacer(chance.randint(0, pixels // 2))
        assert sum(told) <= total
        pacer.finish()
        pacer.finish()
        assert (min(told) > 0, sum(told)) == (True, total)


def test_a_stage_takes_its_share_of_what_is_left():
    told = []
    pacer = Pacer(told.append, 1000)
    pacer.begin(0.2, 10)
    pacer(5)
    pacer.begin(0.5, 4)
    pacer(1)
    pacer(99)
    assert told == [100, 100, 100, 300]


@pytest.mark.parametrize(
    ("frames", "budget"), [(1, {}), (1, {"look": (0, 70)}), (3, {}), (3, {"look": (0, 50)})]
)
def test_a_conversion_reports_twice_its_pixels(frames, budget):
    film, told = pictures.filmed(frames), []
    data = apng(film) if frames > 1 else saved(film[0], "PNG")
    source = Source.read(io.BytesIO(data), 10**6, pytest.fail)
    settings = Settings(Options(method="perceptual"), "gif", **budget)
    Conversion(source, settings, lambda _: None, told.append).finish()
    assert (min(told) > 0, sum(told)) == (True, 2 * 64 * 48 * frames)
    assert frames == 1 or max(told) < sum(told) / 2
