"""The perceptual method's palette: the refined method's, with weights that follow the eye."""

from array import array
from collections.abc import Mapping
from copy import copy
from itertools import repeat
from operator import add

from ..color import Color
from ..octree.classification import Batch
from .leaves import Leaves
from .refined_designer import RefinedDesigner

# A leaf's weight is its pixel count to this power. Rare colours are matched better, which the eye
# notices, and common ones are split less finely, which saves bytes.
WEIGHT_POWER = 0.65
WEIGHT_STEPS = 4  # Weights are integers. This scale keeps those of 1 and 2 pixels different.


class PerceptualDesigner(RefinedDesigner):
    colors_for_accents = 32
    # Extra pixel counts for the colours that lie where error is most visible.
    importance: Mapping[Color, int] = {}

    def _fixed(self, colors: int) -> list[Color]:
        fixed = list(dict.fromkeys([*self.reserved, *self.flat_colors, *super()._fixed(colors)]))
        return fixed[: len(self.reserved) + colors - self.fewest_colors]

    def _leaves(self, batch: Batch, budget: int) -> Leaves:
        if self.importance:
            batch = copy(batch)
            extra = map(self.importance.get, batch.colors, repeat(0))
            batch.counts = array("Q", map(add, batch.counts, extra))
        found = super()._leaves(batch, budget)
        return found._replace(counts=[int(WEIGHT_STEPS * n**WEIGHT_POWER) for n in found.counts])
