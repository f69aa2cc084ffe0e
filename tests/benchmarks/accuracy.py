"""The error and size of every tool on every set, undithered."""

from functools import partial

from . import tools
from .measuring import mean_error, on_all_cores, seconds, summary, table

SETS = ("photos", "colorful", "smooth", "screens", "sprites")
PNGQUANTS = ("pngquant 2", "pngquant 3")
OURS = ("octquant", "octquant --effort high", "octquant --method classic")


def run(corpus, scratch, _settings):
    present = list(filter(tools.found, (*OURS, *PNGQUANTS, "ImageMagick", "Pillow")))
    if not set(PNGQUANTS) & set(present):
        return
    for colors in (16, 256):
        measure = partial(_picture, colors, present, scratch)
        sets = [on_all_cores(measure, corpus.glob(f"{name}/*.png")) for name in SETS]
        rows = [(f"{colors} colours", *SETS, "size")]
        for tool in present:
            errors = [{name: p[tool][0] or None for name, p in some.items()} for some in sets]
            sizes = {name: p[tool][1] for some in sets for name, p in some.items()}
            rows.append((tool, *(summary(some, form=".3f") for some in errors), summary(sizes)))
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
