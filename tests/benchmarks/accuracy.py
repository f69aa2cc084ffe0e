"""The error and size of every tool on every set, undithered."""

from functools import partial

from . import tools
from .measuring import call, call_peer, mean_error, on_all_cores, summary, table

SETS = ("photos", "colorful", "smooth", "screens", "sprites")
PNGQUANTS = ("pngquant 2", "pngquant 3")
OURS = ("octquant", "octquant --effort high", "octquant --method classic")


def run(corpus, scratch, _settings):
    present = list(filter(tools.found, (*OURS, *PNGQUANTS, "ImageMagick", "Pillow")))
    if not set(PNGQUANTS) & set(present):
        return
    sources = [path for name in SETS for path in sorted(corpus.glob(f"{name}/*.png"))]
    for colors in (16, 256):
        for tool in OURS:
            call(tools.on_all(tool, sources, scratch / f"{tool} {colors}", "-c", colors))
        found = on_all_cores(partial(_picture, colors, present, scratch), sources)
        sets = [{p.stem: found[p.stem] for p in sources if p.parent.name == name} for name in SETS]
        rows = [(f"{colors} colours", *SETS, "size")]
        for tool in present:
            errors = [{name: p[tool][0] or None for name, p in some.items()} for some in sets]
            sizes = {name: p[tool][1] for some in sets for name, p in some.items()}
            rows.append((tool, *(summary(some, form=".3f") for some in errors), summary(sizes)))
        table(*rows)


def _picture(colors, present, scratch, source):
    """By tool: error and size, as ratios to the pngquant with less error."""
    found = {}
    for tool in present:
        if tool in OURS:
            target = scratch / f"{tool} {colors}" / source.name
        else:
            target = scratch / source.name
            call_peer(tools.command(tool, source, target, colors), target)
        found[tool] = mean_error(source, target), target.stat().st_size
    their_error, their_size = min(found[tool] for tool in PNGQUANTS if tool in found)
    return {
        tool: (their_error and error / their_error, size / their_size)  # 0 if it fits.
        for tool, (error, size) in found.items()
    }
