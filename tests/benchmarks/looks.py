"""SSIMULACRA2 and file size, against pngquant 3 as it runs by default, dithered."""

from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from statistics import fmean, geometric_mean

from PIL import Image

from . import tools
from .measuring import seconds, table

OKLAB = "octquant --colorspace oklab"
CASES = ((OKLAB, False, 256), (OKLAB, True, 256), (OKLAB, True, 32))


def run(corpus, scratch, _turns):
    if not find_spec("ssimulacra2"):
        print("Not found: ssimulacra2\n")
    if not (find_spec("ssimulacra2") and tools.found("pngquant 3")):
        return
    sources = sorted([*corpus.glob("photos/*.png"), *corpus.glob("smooth/*.png")])

    def scores_and_sizes(*case):
        with ProcessPoolExecutor() as pool:
            futures = [pool.submit(_score, source, scratch, *case) for source in sources]
        scores, sizes = zip(*(future.result() for future in futures), strict=True)
        return fmean(scores), geometric_mean(sizes)

    peers = {colors: scores_and_sizes("pngquant 3", True, colors) for colors in (256, 32)}
    rows = [("options", "colours", "score", "pngquant 3", "difference", "size")]
    for tool, dither, colors in CASES:
        (score, size), (theirs, their_size) = scores_and_sizes(tool, dither, colors), peers[colors]
        options = tool.removeprefix("octquant ") + " --dither floyd-steinberg" * dither
        figures = f"{score:.1f}", f"{theirs:.1f}", f"{score - theirs:+.1f}"
        rows.append((f"`{options}`", colors, *figures, f"{size / their_size:.3f}"))
    table(*rows)


def _score(source, scratch, tool, dither, colors):
    from ssimulacra2 import compute_ssimulacra2

    target, expanded = scratch / source.name, scratch / f"rgb-{source.name}"
    seconds(tools.command(tool, source, target, colors, dither))
    Image.open(target).convert("RGB").save(expanded, compress_level=1)
    return compute_ssimulacra2(str(source), str(expanded)), target.stat().st_size
