"""Phase 2 of the classic method: prune the tree by pixel count.

ImageMagick describes passes that raise a threshold and prune every node with no more pixels than
that. The result depends only on the last threshold, so this code works in reverse: it starts with
the roots and restores nodes, fullest first, until there would be too many colours. That visits a
few thousand nodes, where the passes visit all of them many times.
"""

from collections.abc import Sequence
from heapq import heappop, heappush

from ..octree.classification import Node, Tree


def default_depth(colors: int) -> int:
    """log4(colors) + 2, rounded down."""
    return (colors.bit_length() - 1) // 2 + 2


def prune(trees: Sequence[Tree], depth: int, colors: int) -> list[list[Node]]:
    """For each tree, the nodes that are kept. `colors` must allow one for each root."""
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
