"""What `--quality 90` gives, against pngquant 3's `--quality 0-90`."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean, geometric_mean

from PIL import Image

from . import judging, tools
from .looks import PEER, SETS
from .measuring import seconds, table

# With each of ours, whether pngquant dithers.
PAIRS = (("octquant", False), ("octquant", True), ("octquant -p", True))


def run(corpus, scratch, _turns):
    if not judging.can_judge():
        return
    rows = [("set", "tool", "pngquant", "score", "worst picture", "size", "worst spot")]
    for name, folders in SETS.items():
        sources = [path for folder in folders for path in sorted(corpus.glob(f"{folder}/*.png"))]
        sources = [path for path in sources if not judging.fits(path, 256)]
        with ProcessPoolExecutor() as pool:
            pictures = list(pool.map(partial(_picture, scratch), sources))
        for (tool, dither), results in zip(PAIRS, zip(*pictures, strict=True), strict=True):
            scores, *ratios = zip(*results, strict=True)
            figures = f"{fmean(scores):+.1f}", f"{min(scores):+.1f}"
            ratios = (f"{geometric_mean(some):.2f}" for some in ratios)
            rows.append((name, tool, "dithered" if dither else "`--nofs`", *figures, *ratios))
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
