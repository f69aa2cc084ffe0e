"""The classic method: classification (`octree`), reduction by pixel count, assignment by cube."""

from ..color_map import ColorMap
from ..designer import PaletteDesigner, in_order
from .assignment import deepest_node
from .reduction import default_depth, prune


class ClassicDesigner(PaletteDesigner):
    def _reduce(self, colors: int) -> ColorMap:
        entries = list(self.reserved)
        room = colors - len(entries)
        trees, crowded_out = self.trees[:room], self.trees[room:]  # Every root needs an entry.
        nodes = prune(trees, self.depth or default_depth(colors), room)
        assignments = []
        for tree, kept in zip(trees, nodes, strict=True):
            assignments += deepest_node(tree, kept, entries)
        if self.pins:  # A pin has no cube, so only a search by distance can map pixels to it.
            return self.nearest(in_order(entries))
        for tree in crowded_out:
            assignments += [self.nearest.assign(batch, entries) for batch in tree.batches]
        return ColorMap(entries, assignments)
