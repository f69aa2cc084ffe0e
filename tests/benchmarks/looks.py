"""Bytes at the look of pngquant 3 as it runs by default, dithered."""

from statistics import fmean
from typing import NamedTuple

from PIL import Image

from . import judging, tools
from .measuring import call, call_peer, columns, on_all_cores, summary, table

SETS = {
    "photos and smooth": ("photos", "smooth"),
    "sprites": ("sprites",),
    "screens": ("screens",),
}
COLORS = (256, 64)
PEER, REPACKED = "pngquant 3", "pngquant 3, then oxipng"
OURS = "octquant -p", "octquant"


class Result(NamedTuple):
    score: float
    size: int
    butteraugli: float | None = None
    streaks: float | None = None


def run(corpus, scratch, _settings):
    if not judging.can_judge():
        return
    at_look = ("size at its look, 256 colours", "64 colours")
    rows = [("set", "tool", *at_look, "as it runs: size", "score", "Butteraugli", "streaks")]
    for name, sources in sets(corpus, scratch):
        for tool in OURS:
            for colors in COLORS:
                call(tools.on_all(tool, sources, scratch / f"{tool} {colors}", "-c", colors))
        pictures = on_all_cores(_picture, sources)
        for tool in (*OURS, REPACKED):
            found = columns({n: _against_peer(p, tool) for n, p in pictures.items()})
            *sizes, gains, norms, streaks = found
            looks = summary(gains, fmean, min, "+.1f"), summary(norms, fmean), summary(streaks)
            rows.append((name, tool, *map(summary, sizes), *looks))
    table(*rows)


def sets(corpus, scratch):
    """Each set's name, and stripped copies of its pictures that do not fit a palette."""
    for name, folders in SETS.items():
        sources = [path for folder in folders for path in sorted(corpus.glob(f"{folder}/*.png"))]
        yield name, [judging.stripped(p, scratch) for p in sources if not judging.fits(p, 256)]


def _picture(source):
    """By tool, a result for each number of colours."""
    results = _theirs(source)
    for tool in OURS:
        results[tool] = [
            _judged(source, source.parent / f"{tool} {colors}" / source.name, colors)
            for colors in COLORS
        ]
    return results


def _theirs(source):
    target, results = source.with_suffix(".out.png"), {PEER: [], REPACKED: []}
    for colors in COLORS:
        call_peer(tools.command(PEER, source, target, colors, dither=True), target)
        results[PEER].append(result := _judged(source, target, colors))
        results[REPACKED].append(result._replace(size=len(tools.oxipng(target))))
    return results


def _judged(source, target, colors):
    both = Image.open(source), Image.open(target)
    more = (judging.butteraugli(*both), judging.streaks(*both)) if colors == COLORS[0] else ()
    return Result(judging.score(*both), target.stat().st_size, *more)


def _against_peer(results, tool):
    (ours, fewer), (theirs, _) = results[tool], results[PEER]
    at_look = (judging.size_at(r.score, fewer[:2], ours[:2]) / r.size for r in results[PEER])
    return (
        *at_look,
        ours.size / theirs.size,
        ours.score - theirs.score,
        theirs.butteraugli and ours.butteraugli / theirs.butteraugli,
        theirs.streaks and ours.streaks / theirs.streaks,
    )
