"""Bytes at the look of pngquant 3 as it runs by default, dithered."""

from functools import partial
from statistics import fmean
from typing import NamedTuple

from PIL import Image

from . import judging, tools
from .measuring import columns, on_all_cores, seconds, summary, table

SETS = {
    "photos and smooth": ("photos", "smooth"),
    "sprites": ("sprites",),
    "screens": ("screens",),
}
COLORS = (256, 64)
PEER, REPACKED = "pngquant 3", "pngquant 3, then oxipng"
OURS, HIGH, DEFAULT = "octquant -p", "octquant -p --effort high", "octquant"


class Result(NamedTuple):
    score: float
    size: int
    butteraugli: float | None


def run(corpus, scratch, _settings):
    if not judging.can_judge():
        return
    at_look = ("size at its look, 256 colours", "64 colours")
    rows = [("set", "tool", *at_look, "as it runs: size", "score", "Butteraugli")]
    for name, folders in SETS.items():
        ours = (OURS, HIGH, DEFAULT) if "photos" in folders else (OURS, DEFAULT)
        sources = [path for folder in folders for path in sorted(corpus.glob(f"{folder}/*.png"))]
        sources = [path for path in sources if not judging.fits(path, max(COLORS))]
        pictures = on_all_cores(partial(_picture, ours, scratch), sources)
        for tool in (*ours, REPACKED):
            *sizes, gains, norms = columns({n: _against_peer(p, tool) for n, p in pictures.items()})
            gain = summary(gains, fmean, min, "+.1f")
            rows.append((name, tool, *map(summary, sizes), gain, summary(norms, fmean)))
    table(*rows)


def _picture(ours, scratch, source):
    """By tool, a result for each number of colours."""
    import oxipng

    source, results = judging.stripped(source, scratch), {}
    target = source.with_suffix(".out.png")
    for tool in (*ours, PEER):
        for colors in COLORS:
            seconds(tools.command(tool, source, target, colors, dither=tool == PEER))
            both = Image.open(source), Image.open(target)
            norm = judging.butteraugli(*both) if colors == COLORS[0] else None
            result = Result(judging.score(*both), target.stat().st_size, norm)
            results.setdefault(tool, []).append(result)
            if tool == PEER:
                size = len(oxipng.optimize_from_memory(target.read_bytes()))
                results.setdefault(REPACKED, []).append(result._replace(size=size))
    return results


def _against_peer(results, tool):
    (ours, fewer), (theirs, _) = results[tool], results[PEER]
    at_look = (judging.size_at(r.score, fewer[:2], ours[:2]) / r.size for r in results[PEER])
    as_it_runs = ours.size / theirs.size, ours.score - theirs.score
    return *at_look, *as_it_runs, theirs.butteraugli and ours.butteraugli / theirs.butteraugli
