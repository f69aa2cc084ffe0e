"""The perceptual method's palette: the refined method's, with colours weighed as the eye does."""

from array import array
from collections.abc import Mapping
from copy import copy
from itertools import repeat
from operator import add

from ..color import Color
from ..octree.classification import Run
from .leaves import Leaves
from .refined_designer import RefinedDesigner

# A leaf weighs its pixels to this power. Rare colours are served better, which the eye asks for,
# and common ones are split less finely, which is where the bytes go.
WEIGHT_POWER = 0.65
WEIGHT_STEPS = 4  # Weights are whole numbers, and one pixel must stay apart from two.


class PerceptualDesigner(RefinedDesigner):
    colors_for_accents = 32
    # What some colours count for on top of their pixels, as they lie where error shows.
    importance: Mapping[Color, int] = {}

    def _leaves(self, run: Run, budget: int) -> Leaves:
        if self.importance:
            run = copy(run)
            extra = map(self.importance.get, run.colors, repeat(0))
            run.counts = array("Q", map(add, run.counts, extra))
        found = super()._leaves(run, budget)
        return found._replace(counts=[int(WEIGHT_STEPS * n**WEIGHT_POWER) for n in found.counts])
