"""Phase 3 of the classic method: each kept node is an entry, for the colours in its cube."""

from collections.abc import Iterator, Sequence
from operator import mul

from ..color import Color
from ..color_map import Assignment
from ..octree.classification import Node, Tree
from ..spaces import RGB, YIQ, YUV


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
    enclosing: list[Node] = []
    position = 0
    for node in [*sorted(nodes, key=lambda node: (node.code, node.level)), None]:
        while enclosing and (node is None or enclosing[-1].end <= node.code):
            closed = enclosing.pop()
            yield position, closed.end, closed
            position = closed.end
        if node is not None:
            if enclosing:
                yield position, node.code, enclosing[-1]
            position = node.code
            enclosing.append(node)
