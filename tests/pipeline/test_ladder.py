"""The search, on candidates whose look is a formula of their colours."""

import random
from typing import NamedTuple

import pytest

from octquant_cli.engine.color import TRANSPARENT, ColorMap
from octquant_cli.pipeline.judge import Look
from octquant_cli.pipeline.look_search import Ladder, missing_entries
from octquant_cli.remap.remapper import Tuning


class Candidate(NamedTuple):
    colors: int
    tuning: Tuning | None = None

    def tuned(self, tuning):
        return self._replace(tuning=tuning)


class Judge:
    """With a `bias`, its estimates are off by that many points."""

    def __init__(self, formula, bias=None):
        self.formula, self.bias, self.uses_samples = formula, bias, bias is not None
        self.seen = set()

    def look(self, candidate, bias=0):
        self.seen.add(candidate)
        return Look(*[min(self.formula(candidate) + bias, 100)] * 2)

    def learn_from(self, look):
        pass

    def estimate(self, candidate):
        return self.look(candidate, self.bias or 0)


def ladder(effort="normal", colors=range(2, 257)):
    return Ladder(Candidate, colors, [Tuning(effort)])


def power_law(scale, exponent):
    return lambda candidate: 100 - scale * candidate.colors**-exponent


@pytest.mark.parametrize("bias", [None, -6, 0, 6])
@pytest.mark.parametrize("effort", ["low", "normal", "high"])
def test_it_reaches_the_target_with_little_to_spare_in_few_trials(effort, bias):
    chance = random.Random(0)
    for _ in range(40):
        formula = power_law(chance.uniform(30, 150), chance.uniform(0.3, 0.8))
        target, judge = chance.uniform(60, 90), Judge(formula, bias)
        fewest = next((n for n in range(2, 257) if formula(Candidate(n)) >= target), 256)
        found = ladder(effort).lowest(target, judge)
        assert found >= fewest
        assert found <= 1.35 * fewest + 1 or formula(Candidate(found)) <= target + 4
        assert len(judge.seen) <= (12 if bias is None else 30)


@pytest.mark.parametrize("bias", [None, -20, 20])
def test_a_noisy_look_never_gives_a_rung_that_fails(bias):
    for seed in range(60):

        def formula(candidate, seed=seed):
            noise = random.Random(1000 * seed + candidate.colors).uniform(-4, 4)
            return power_law(90, 0.45)(candidate) + noise

        assert formula(Candidate(ladder().lowest(80, Judge(formula, bias)))) >= 80


@pytest.mark.parametrize("bias", [None, 0])
@pytest.mark.parametrize(("look", "expected"), [(-50, 256), (84.9, 256), (100, 2)])
def test_when_all_or_none_will_do(look, expected, bias):
    assert ladder().lowest(85, Judge(lambda _: look, bias)) == expected
    assert ladder(colors=range(7, 8)).lowest(85, Judge(lambda _: look, bias)) == 7


def test_past_the_most_colors_it_goes_through_the_tunings():
    tunings = [Tuning(dither_strength=step) for step in range(6)]
    steps = Ladder(Candidate, range(2, 17), tunings)
    judge = Judge(lambda each: 50 + each.colors + 5 * each.tuning.dither_strength)
    assert steps.at(steps.lowest(80, judge)) == (16, tunings[3])


def test_a_bad_frame_holds_the_look_down():
    assert Look(mean=90, worst=89).assured == 90
    assert Look(mean=90, worst=40).assured < 50


def test_a_picture_with_no_visible_color_lacks_no_entry():
    assert missing_entries(ColorMap([TRANSPARENT], []), (), 1, is_photo=False) == []
