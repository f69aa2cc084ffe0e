"""Phase 2 of the classic method: prune the tree by pixel count.

The algorithm is told as passes that raise a threshold and prune every node that holds no more
pixels than it. What is left after a pass depends on the threshold alone, and the number of colours
never rises with it. So we come from the other side: start with the roots, and give nodes back,
fullest first, until one more count would make too many colours. That visits a few thousand nodes
where the passes visit all of them many times.
"""

from collections.abc import Sequence
from heapq import heappop, heappush

from ..octree.classification import Node, Tree


def default_depth(colors: int) -> int:
    """log4(colors) + 2, rounded down."""
    return (colors.bit_length() - 1) // 2 + 2


def prune(trees: Sequence[Tree], depth: int, colors: int) -> list[list[Node]]:
    """For each tree, the nodes that are left. `colors` must allow one for each root."""
    left: list[tuple[int, Node]] = []
    pruned: list[tuple[int, int, Node, int]] = []  # A heap of the children of what is left.
    own_pixels: list[int] = []  # For each node left, the pixels that no deeper node stands for.

    def give_back(tree: int, node: Node) -> None:
        if node.level < depth:
            for child in trees[tree].children(node):
                heappush(pruned, (-child.pixels, tree, child, len(left)))
        left.append((tree, node))
        own_pixels.append(node.pixels)

    for number, tree in enumerate(trees):
        give_back(number, tree.root())
    color_count = settled = len(left)
    while pruned and color_count <= colors:
        _, number, node, parent = heappop(pruned)
        give_back(number, node)
        own_pixels[parent] -= node.pixels
        if own_pixels[parent]:  # Otherwise the child only takes its parent's place as a colour.
            color_count += 1
        # Nodes of equal count are pruned in one pass, so they come back all together or not at all.
        tie_is_whole = not pruned or -pruned[0][0] < node.pixels
        if tie_is_whole and color_count <= colors:
            settled = len(left)
    return [[node for of, node in left[:settled] if of == tree] for tree in range(len(trees))]
