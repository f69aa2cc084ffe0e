"""The last phase of both methods: give every colour its entry in the colour map."""

from array import array
from collections.abc import Iterator, Sequence
from operator import mul
from typing import NamedTuple

from .classification import Node, Run, Tree
from .color import OPAQUE, Color, Colors
from .nearest import Block, Search, make_blocks
from .spaces import RGB, YIQ, YUV, Space

# The fewer the entries, the more colours a block can hold before it has to try many of them.
BLOCK_SIZE, LARGE_BLOCK_SIZE = 640, 2048
FEW_ENTRIES = 64


class Share(NamedTuple):
    """Some of a picture's colours, their pixel counts, and the index of each one's entry."""

    colors: Colors
    counts: "array[int]"
    indices: bytes


class ColorMap(NamedTuple):
    entries: Sequence[Color]
    shares: Sequence[Share]  # Of the visible colours: the rest take the first transparent entry.

    def rearranged(self, entries: Sequence[Color]) -> "ColorMap":
        """The same choices, as indices into other entries that include all those in use."""
        position = {entry: index for index, entry in enumerate(entries)}
        table = bytes([position.get(entry, 0) for entry in self.entries]).ljust(256)
        shares = [Share(s.colors, s.counts, s.indices.translate(table)) for s in self.shares]
        return ColorMap(entries, shares)

    def used(self) -> set[Color]:
        unused = bytes(range(len(self.entries)))
        for share in self.shares:
            unused = unused.translate(None, share.indices)
        return {entry for index, entry in enumerate(self.entries) if index not in unused}


class NearestEntry:
    """Each colour takes the nearest entry open to it: any, or an opaque one if it is opaque."""

    def __init__(self, trees: Sequence[Tree]) -> None:
        self._runs = [run for tree in trees for run in tree.runs]
        self._prepared: dict[tuple[Run, int], tuple[list[Block], int]] = {}

    def __call__(self, entries: Sequence[Color]) -> ColorMap:
        shares = [Share(run.colors, run.counts, self.indices(run, entries)) for run in self._runs]
        return ColorMap(entries, shares)

    def indices(self, run: Run, entries: Sequence[Color]) -> bytes:
        blocks, unit = self._blocks(
            run, BLOCK_SIZE if len(entries) > FEW_ENTRIES else LARGE_BLOCK_SIZE
        )
        open_entries = [
            (index, [int(value * unit + 0.5) for value in run.space.point(entry)])
            for index, entry in enumerate(entries)
            if entry >= OPAQUE or not run.opaque
        ]
        return Search(open_entries).results(blocks)[:: blocks[0].width]

    def _blocks(self, run: Run, size: int) -> tuple[list[Block], int]:
        if (run, size) in self._prepared:
            return self._prepared[run, size]
        axes, unit = run.axes()
        prepared = make_blocks(axes, run.paths, size, width=4 if unit == 1 else 8), unit
        if len(self._runs) <= 2:  # More runs mean millions of colours: memory comes first.
            self._prepared[run, size] = prepared
        return prepared


def deepest_node(tree: Tree, nodes: Sequence[Node], entries: list[Color]) -> list[Share]:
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
        Share(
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
