"""How time and memory grow with the work, and where a photo's time goes."""

import subprocess
import sys
from itertools import islice
from statistics import fmean, median

import numpy
from PIL import Image, ImageSequence

from . import tools
from .measuring import in_turns, median_ratio, megabytes, seconds, table
from .speed import as_png

STAGES = """
import gc, sys, time
gc.disable()
marks = [time.perf_counter()]
def done(): marks.append(time.perf_counter())
from octquant_cli.cli.running import batch
from octquant_cli.cli import process
from octquant_cli.read import png_reader, reading
from octquant_cli.write import png_writer
from octquant_cli import options
from octquant_cli.pipeline import analysis
sys.setswitchinterval(0.0003); done()
picture, _ = reading.read(open(sys.argv[1], "rb"), 10**9, print); done()
analysis = analysis.Analysis(picture, options.Options()); done()
analysis.quantizer.trees; done()
reduction = analysis.reduce(256); done()
png_writer.encode(reduction.indexed(), picture.metadata, "normal"); done()
print(*(after - before for before, after in zip(marks, marks[1:])))
"""
STAGE_NAMES = (
    "importing Click, Pillow and octquant",
    "decoding",
    "counting colours",
    "classifying",
    "designing the palette and finding nearest entries",
    "mapping pixels and compressing",
)


def run(corpus, scratch, turns):
    def ours(source, *options, target="out.png"):
        return [tools.PROGRAMS["octquant"], *options, source, scratch / target]

    small, large = (as_png(corpus / f"large/bryggen{n}.jpg", scratch) for n in ("-2mp", ""))
    short, long = (_film(corpus, scratch, frames) for frames in (38, 380))
    dither = "--dither", "floyd-steinberg"
    pixels = f"{5508 * 3098 / (1920 * 1080):.1f}"
    rows = [("growth", "pixels", "time", "peak MB of the larger")]
    for name, factor, less, more in (
        ("2 to 17 megapixels", pixels, ours(small), ours(large)),
        ("the same, Floyd-Steinberg", pixels, ours(small, *dither), ours(large, *dither)),
        ("38 to 380 frames", "10.0", ours(short, target="o.gif"), ours(long, target="o.gif")),
    ):
        ratio = median_ratio(*in_turns([more, less], max(turns // 3, 1)))
        rows.append((name, f"{factor}×", f"{ratio:.1f}×", f"{megabytes(more):.0f}"))
    every = ours(_every_color(scratch))
    rows.append(
        ("all 16.7 million colours", "", f"{seconds(every):.0f} s", f"{megabytes(every):.0f}")
    )
    table(*rows)
    _budgets(corpus, ours, turns)
    _stages(corpus)


def _budgets(corpus, ours, turns):
    rows = [("budget, on photos", "plain runs, mean", "most")]
    for options in (("--quality", "70"), ("--quality", "40"), ("--max-size", "100k")):
        ratios = [
            median_ratio(*in_turns([ours(photo, *options), ours(photo)], max(turns // 2, 1)))
            for photo in corpus.glob("photos/*.png")
        ]
        rows.append((f"`{' '.join(options)}`", f"{fmean(ratios):.1f}", f"{max(ratios):.1f}"))
    table(*rows)


def _stages(corpus):
    runs = [
        list(map(float, subprocess.check_output([sys.executable, "-c", STAGES, photo]).split()))
        for photo in corpus.glob("photos/*.png")
    ]
    start = median(seconds([sys.executable, "-c", "import os; os._exit(0)"]) for _ in runs)
    times = [start, *map(fmean, zip(*runs, strict=True))]
    shares = [f"{time / sum(times):.0%}" for time in times]
    table(("stage", "share"), *zip(("starting Python", *STAGE_NAMES), shares, strict=True))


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
