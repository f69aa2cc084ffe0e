"""The error and size of every tool on every set, undithered."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import geometric_mean

from . import tools
from .measuring import mean_error, seconds, table

SETS = ("photos", "colorful", "smooth", "screens", "sprites")
PNGQUANTS = ("pngquant 2", "pngquant 3")
OURS = ("octquant", "octquant --effort high", "octquant --method classic")


def run(corpus, scratch, _turns):
    present = list(filter(tools.found, (*OURS, *PNGQUANTS, "ImageMagick", "Pillow")))
    if not set(PNGQUANTS) & set(present):
        return
    for colors in (16, 256):
        with ProcessPoolExecutor() as pool:
            measure = partial(_picture, colors, present, scratch)
            sets = [list(pool.map(measure, sorted(corpus.glob(f"{n}/*.png")))) for n in SETS]
        rows = [(f"{colors} colours", *SETS, "worst picture", "size")]
        for tool in present:
            errors = [[p[tool][0] for p in pictures if p[tool][0]] for pictures in sets]
            size = geometric_mean(p[tool][1] for pictures in sets for p in pictures)
            means = (f"{geometric_mean(some):.3f}" for some in errors)
            rows.append((tool, *means, f"{max(map(max, errors)):.2f}", f"{size:.2f}"))
        table(*rows)


def _picture(colors, present, scratch, source):
    """By tool: error and size, as ratios to the pngquant with less error."""
    target, found = scratch / source.name, {}
    for tool in present:
        seconds(tools.command(tool, source, target, colors))
        found[tool] = mean_error(source, target), target.stat().st_size
    their_error, their_size = min(found[tool] for tool in PNGQUANTS if tool in found)
    return {
        tool: (their_error and error / their_error, size / their_size)  # 0 if it fits.
        for tool, (error, size) in found.items()
    }
