"""What `--quality 90` gives, against pngquant 3's `--quality 0-90`."""

from functools import partial
from statistics import fmean

from PIL import Image

from . import judging, tools
from .looks import PEER, SETS
from .measuring import columns, on_all_cores, seconds, summary, table

# With each of ours, whether pngquant dithers.
PAIRS = (("octquant", False), ("octquant", True), ("octquant -p", True))


def run(corpus, scratch, _settings):
    if not judging.can_judge():
        return
    rows = [("set", "tool", "pngquant", "score", "size", "worst spot")]
    for name, folders in SETS.items():
        sources = [path for folder in folders for path in sorted(corpus.glob(f"{folder}/*.png"))]
        sources = [path for path in sources if not judging.fits(path, 256)]
        pictures = on_all_cores(partial(_picture, scratch), sources)
        for (tool, dither), results in zip(PAIRS, columns(pictures), strict=True):
            gains, *ratios = columns(results)
            figures = summary(gains, fmean, min, "+.1f"), *map(summary, ratios)
            rows.append((name, tool, "dithered" if dither else "`--nofs`", *figures))
    table(*rows)


def _picture(scratch, source):
    source = judging.stripped(source, scratch)
    target = source.with_suffix(".out.png")

    def judged(tool, quality, dither=False):
        program, *rest = tools.command(tool, source, target, 256, dither)
        seconds([program, "--quality", quality, *rest])
        both = Image.open(source), Image.open(target)
        return judging.score(*both), target.stat().st_size, judging.worst_spot(*both)

    ours = {tool: judged(tool, "90") for tool in dict(PAIRS)}
    theirs = {dither: judged(PEER, "0-90", dither) for dither in (False, True)}
    return [
        (score - their_score, size / their_size, spot / their_spot)
        for tool, dither in PAIRS
        for score, size, spot in [ours[tool]]
        for their_score, their_size, their_spot in [theirs[dither]]
    ]
