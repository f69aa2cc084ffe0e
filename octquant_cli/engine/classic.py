"""The classic method: prune the octree by pixel count, and give each colour its cube's mean."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from operator import mul

from .color import Assignment, Color, ColorMap
from .designer import PaletteDesigner, in_order
from .octree import Node, Tree
from .spaces import RGB, YIQ, YUV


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


def default_depth(colors: int) -> int:
    """log4(colors) + 2, rounded down."""
    return (colors.bit_length() - 1) // 2 + 2


def prune(trees: Sequence[Tree], depth: int, colors: int) -> list[list[Node]]:
    """For each tree, the nodes that are kept. `colors` must allow one for each root.

    ImageMagick describes passes that raise a threshold and prune every node with no more pixels
    than that. The result depends only on the last threshold, so this code works in reverse: it
    starts with the roots and restores nodes, fullest first, until there would be too many colours.
    That visits a few thousand nodes, where the passes visit all of them many times.
    """
    kept: list[tuple[int, Node]] = []
    pruned: list[tuple[int, int, Node, int]] = []  # A heap of the kept nodes' children.
    own_pixels: list[int] = []  # For each kept node, its pixels that are in no kept child.

    def restore(tree: int, node: Node) -> None:
        if node.level < depth:
            for child in trees[tree].children(node):
                heappush(pruned, (-child.pixels, tree, child, len(kept)))
        kept.append((tree, node))
        own_pixels.append(node.pixels)

    for number, tree in enumerate(trees):
        restore(number, tree.root())
    color_count = accepted = len(kept)
    while pruned and color_count <= colors:
        _, number, node, parent = heappop(pruned)
        restore(number, node)
        own_pixels[parent] -= node.pixels
        if own_pixels[parent]:  # Otherwise the child only takes its parent's place as a colour.
            color_count += 1
        # One pass prunes all nodes of equal count, so all of them are restored or none.
        tie_is_whole = not pruned or -pruned[0][0] < node.pixels
        if tie_is_whole and color_count <= colors:
            accepted = len(kept)
    return [[node for of, node in kept[:accepted] if of == tree] for tree in range(len(trees))]


def deepest_node(tree: Tree, nodes: Sequence[Node], entries: list[Color]) -> list[Assignment]:
    """Each colour takes the mean of the deepest kept node that contains it.

    The means are appended to `entries`, unless they are there already.
    """
    ranges = list(_own_ranges(nodes))
    slices = [
        [(slice(batch.position(start), batch.position(end)), node) for start, end, node in ranges]
        for batch in tree.batches
    ]
    sums: dict[Node, list[int]] = {}
    for batch, parts in zip(tree.batches, slices, strict=True):
        # A mean in YUV or YIQ converts back to the mean in RGB, where it has no rounding error.
        space = RGB if batch.space in (YUV, YIQ) else batch.space
        axes, unit = space.axes(batch.colors, tree.opaque)
        for part, node in parts:
            if counts := batch.counts[part].tolist():
                totals = sums.setdefault(node, [0] * 5)
                totals[4] += sum(counts) * unit
                for number, axis in enumerate(axes):
                    totals[number] += sum(map(mul, counts, axis[part]))
    index: dict[Node, bytes] = {}
    for node, (*totals, divisor) in sums.items():
        color = space.color([total / divisor for total in totals], keep_hue=True)
        if color not in entries:
            entries.append(color)
        index[node] = bytes([entries.index(color)])
    assignments = []
    for batch, parts in zip(tree.batches, slices, strict=True):
        indices = b"".join(index.get(node, b"") * (part.stop - part.start) for part, node in parts)
        assignments.append(Assignment(batch.colors, batch.counts, indices))
    return assignments


def _own_ranges(nodes: Sequence[Node]) -> Iterator[tuple[int, int, Node]]:
    """Cut the root's Morton codes into ranges, each with the deepest node that contains it."""
    edges = sorted({edge for node in nodes for edge in (node.code, node.end)})
    owners = [nodes[0]] * len(edges)
    for node in nodes:  # A node comes after its parent, and so overwrites it.
        first, last = bisect_left(edges, node.code), bisect_left(edges, node.end)
        owners[first:last] = [node] * (last - first)
    return zip(edges, edges[1:], owners, strict=False)
