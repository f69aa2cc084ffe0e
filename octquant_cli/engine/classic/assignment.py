"""Phase 3 of the classic method: every node left is an entry, and takes the colours in its cube."""

from collections.abc import Iterator, Sequence
from operator import mul

from ..color import Color
from ..color_map import Assignment
from ..octree.classification import Node, Tree
from ..spaces import RGB, YIQ, YUV, Space


def deepest_node(tree: Tree, nodes: Sequence[Node], entries: list[Color]) -> list[Assignment]:
    """Each colour takes the mean of the deepest node left that contains it.

    The means are appended to `entries`, unless they are there already.
    """
    ranges = list(_own_ranges(nodes))
    slices = [
        [slice(run.position(start), run.position(end)) for start, end, _ in ranges]
        for run in tree.runs
    ]
    sums: dict[Node, list[int]] = {}
    for run, parts in zip(tree.runs, slices, strict=True):
        space = _averaging_space(run.space)
        axes, unit = space.axes(run.colors, tree.opaque)
        for part, (_, _, node) in zip(parts, ranges, strict=True):
            if counts := run.counts[part].tolist():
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
    return [
        Assignment(
            run.colors,
            run.counts,
            b"".join(
                index.get(node, b"") * (part.stop - part.start)
                for part, (_, _, node) in zip(parts, ranges, strict=True)
            ),
        )
        for run, parts in zip(tree.runs, slices, strict=True)
    ]


def _averaging_space(space: Space) -> Space:
    """A mean in YUV or YIQ converts back to the mean in RGB, where it has no rounding error."""
    return RGB if space in (YUV, YIQ) else space


def _own_ranges(nodes: Sequence[Node]) -> Iterator[tuple[int, int, Node]]:
    """Cut the root's range of paths into the pieces that each node stands for, in order."""
    enclosing: list[Node] = []
    position = 0
    for node in [*sorted(nodes, key=lambda node: (node.path, node.level)), None]:
        while enclosing and (node is None or enclosing[-1].end <= node.path):
            closed = enclosing.pop()
            yield position, closed.end, closed
            position = closed.end
        if node is not None:
            if enclosing:
                yield position, node.path, enclosing[-1]
            position = node.path
            enclosing.append(node)
