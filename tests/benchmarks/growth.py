"""How time and memory grow with the work, and what the search for a budget costs."""

from itertools import islice
from statistics import fmean

import numpy
from PIL import Image, ImageSequence

from . import tools
from .measuring import in_turns, median_ratio, megabytes, seconds, summary, table
from .speed import as_png


def run(corpus, scratch, settings):
    turns = settings.turns

    def ours(source, *options, target="out.png"):
        return [tools.PROGRAMS["octquant"], *options, source, "-o", scratch / target]

    small, large = (as_png(corpus / f"large/bryggen{n}.jpg", scratch) for n in ("-2mp", ""))
    short, long = (_film(corpus, scratch, frames) for frames in (38, 380))
    dither = "--dither", "floyd-steinberg"
    pixels = f"{5508 * 3098 / (1920 * 1080):.1f}"
    rows = [("growth", "pixels", "time", "peak MB of the larger")]
    for name, factor, less, more in (
        ("2 to 17 megapixels", pixels, ours(small), ours(large)),
        ("the same, Floyd-Steinberg", pixels, ours(small, *dither), ours(large, *dither)),
        ("the same, `-p`", pixels, ours(small, "-p"), ours(large, "-p")),
        ("the same, `--look 85`", pixels, *(ours(size, "--look", 85) for size in (small, large))),
        ("38 to 380 frames", "10.0", ours(short, target="o.gif"), ours(long, target="o.gif")),
        ("the same, `-p`", "10.0", *(ours(film, "-p", target="o.gif") for film in (short, long))),
    ):
        ratio = median_ratio(*in_turns([more, less], max(turns // 3, 1)))
        rows.append((name, f"{factor}×", f"{ratio:.1f}×", f"{megabytes(more):.0f}"))
    every = ours(_every_color(scratch))
    rows.append(
        ("all 16.7 million colours", "", f"{seconds(every):.0f} s", f"{megabytes(every):.0f}")
    )
    table(*rows)
    _budgets(corpus, ours, turns)


def _budgets(corpus, ours, turns):
    rows = [("set", "budget", "plain runs")]
    for name, method, budget in (
        ("photos", "", "--quality 90"),
        ("photos", "", "--quality 40"),
        ("photos", "-p", "--quality 90"),
        ("photos", "", "--max-size 100k"),
        ("screens", "", "--quality 90"),
        ("sprites", "", "--quality 90"),
    ):
        options = f"{method} {budget}".split()
        pairs = {
            source.stem: [ours(source, *options), ours(source, *method.split())]
            for source in corpus.glob(f"{name}/*.png")
        }
        ratios = {n: median_ratio(*in_turns(pair, max(turns // 2, 1))) for n, pair in pairs.items()}
        rows.append((name, f"`{' '.join(options)}`", summary(ratios, fmean, form=".1f")))
    table(*rows)


def _film(corpus, scratch, frames):
    source = Image.open(corpus / "animated/gifplayer-muybridge.gif")
    first, *rest = (f.convert("RGB") for f in islice(ImageSequence.Iterator(source), frames))
    path = scratch / f"film{frames}.gif"
    first.save(path, save_all=True, append_images=rest, duration=40)
    return path


def _every_color(scratch):
    colors = numpy.random.default_rng(0).permutation(1 << 24).astype("<u4")
    path = scratch / "every.png"
    Image.frombytes("RGB", (4096, 4096), colors.tobytes(), "raw", "RGBX").save(path)
    return path
