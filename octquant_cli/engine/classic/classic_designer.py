"""The classic method: classification (`octree`), reduction by pixel count, assignment by cube."""

from ..color_map import Assignment, ColorMap
from ..designer import PaletteDesigner, in_order
from .assignment import deepest_node
from .reduction import default_depth, prune


class ClassicDesigner(PaletteDesigner):
    def _reduce(self, colors: int) -> ColorMap:
        entries = list(self.reserved)
        room = colors - len(entries)
        trees, crowded_out = self.trees[:room], self.trees[room:]  # Every root needs an entry.
        nodes = prune(trees, self.depth or default_depth(colors), room)
        shares = [
            share
            for tree, left in zip(trees, nodes, strict=True)
            for share in deepest_node(tree, left, entries)
        ]
        if self.pins:  # They stand for no cube, so only distance can bring pixels to them.
            return self.nearest(in_order(entries))
        shares += [
            Assignment(run.colors, run.counts, self.nearest.indices(run, entries))
            for tree in crowded_out
            for run in tree.runs
        ]
        return ColorMap(entries, shares)
