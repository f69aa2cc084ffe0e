"""The classic algorithm word for word: a pixel at a time, a pass at a time, in exact fractions."""

import math
from fractions import Fraction

HALF = Fraction(1, 2)
LUMA = [Fraction(value, 1000) for value in (299, 587, 114)]


def stretched(weights):
    """The linear function of R, G and B whose range over the cube is 0 to 255."""
    low, width = 255 * sum(w for w in weights if w < 0), sum(map(abs, weights))
    return lambda rgb: (sum(w * v for w, v in zip(weights, rgb, strict=True)) - low) / width


def thousandths(*values):
    return [Fraction(value, 1000) for value in values]


U = [Fraction(492, 1000) * (unit - w) for unit, w in zip((0, 0, 1), LUMA, strict=True)]
V = [Fraction(877, 1000) * (unit - w) for unit, w in zip((1, 0, 0), LUMA, strict=True)]
AXES = {
    "rgb": [lambda rgb, n=n: rgb[n] for n in range(3)],
    "yuv": [stretched(LUMA), stretched(U), stretched(V)],
    "yiq": [
        stretched(LUMA),
        stretched(thousandths(596, -274, -322)),
        stretched(thousandths(211, -523, 312)),
    ],
    "gray": [stretched(LUMA)],
}


class Node:
    def __init__(self):
        self.children, self.inside, self.own, self.sums = {}, 0, 0, [0, 0, 0, 0]

    def walk(self):
        yield self
        for child in self.children.values():
            yield from child.walk()

    def prune(self, threshold):
        for key, child in list(self.children.items()):
            child.prune(threshold)
            if child.inside <= threshold:
                self.absorb(child.own, child.sums)
                del self.children[key]

    def absorb(self, count, sums):
        self.own += count
        self.sums = [a + b for a, b in zip(self.sums, sums, strict=True)]


def rounded(value):
    return math.floor(value + HALF)


def quantize(pixels, colors, depth=0, space="rgb"):
    depth = depth or next(power for power in range(9) if 4 ** (power + 1) > colors) + 2
    roots = {}

    def keys(pixel):
        cover = Fraction(pixel[3], 255)
        point = [rounded(axis(pixel[:3]) * cover) for axis in AXES[space]] + [pixel[3]]
        return [tuple(v >> (8 - level) & 1 for v in point) for level in range(1, depth + 1)]

    for pixel in filter(lambda pixel: pixel[3], pixels):
        node = roots.setdefault(pixel[3] == 255, Node())
        node.inside += 1
        for key in keys(pixel):
            node = node.children.setdefault(key, Node())
            node.inside += 1
        # The spaces are linear, so the mean of the coordinates converts back to the mean colour.
        node.absorb(1, [*(value * pixel[3] for value in pixel[:3]), pixel[3]])

    def nodes():
        return [node for root in roots.values() for node in root.walk()]

    threshold, reserved = 0, any(not pixel[3] for pixel in pixels)
    while sum(node.own > 0 for node in nodes()) + reserved > colors:
        for root in roots.values():
            root.prune(threshold)
        threshold = min((n.inside for n in nodes() if n not in roots.values()), default=0)

    def replacement(pixel):
        if not pixel[3]:
            return pixel
        node = roots[pixel[3] == 255]
        for key in keys(pixel):
            if key not in node.children:
                break
            node = node.children[key]
        mean = [Fraction(total, node.sums[3]) for total in node.sums[:3]]
        if space == "gray":
            mean = [AXES["gray"][0](mean)] * 3
        return (*map(rounded, mean), rounded(Fraction(node.sums[3], node.own)))

    return list(map(replacement, pixels))
