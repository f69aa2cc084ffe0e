"""What `--quality 90` gives, against pngquant 3's `--quality 0-90`."""

from statistics import fmean

from PIL import Image

from ..metric.spot_reference import spot
from . import judging, tools
from .looks import PEER, sets
from .measuring import call, call_peer, columns, on_all_cores, summary, table

# With each of ours, whether pngquant dithers.
PAIRS = {"octquant": False, "octquant -p": True}


def run(corpus, scratch, _settings):
    if not judging.can_judge():
        return
    rows = [("set", "tool", "pngquant", "score", "size", "spot")]
    for name, sources in sets(corpus, scratch):
        for tool in PAIRS:
            call(tools.on_all(tool, sources, scratch / tool, "--quality", 90))
        pictures = on_all_cores(_picture, sources)
        for (tool, dither), results in zip(PAIRS.items(), columns(pictures), strict=True):
            gains, *ratios = columns(results)
            figures = summary(gains, fmean, min, "+.1f"), *map(summary, ratios)
            rows.append((name, tool, "dithered" if dither else "`--nofs`", *figures))
    table(*rows)


def _picture(source):
    found = []
    for tool, dither in PAIRS.items():
        score, size, worst = _judged(source, source.parent / tool / source.name)
        their_score, their_size, their_worst = _theirs(source, dither)
        found.append((score - their_score, size / their_size, worst / their_worst))
    return found


def _theirs(source, dither):
    target = source.with_suffix(".out.png")
    program, *rest = tools.command(PEER, source, target, 256, dither)
    call_peer([program, "--quality", "0-90", *rest], target)
    return _judged(source, target)


def _judged(source, target):
    both = Image.open(source), Image.open(target)
    return judging.score(*both), target.stat().st_size, spot(*both)
