"""How time and memory grow with the work, and what a search costs."""

from itertools import islice
from statistics import fmean

import numpy
from PIL import Image, ImageSequence

from . import tools
from .measuring import cost, median_ratio, race, summary, table
from .speed import as_png, some_of


def run(corpus, scratch, settings):
    def ours(source, *options, target="out.png"):
        return tools.ours(*options, source, "-o", scratch / target)

    small, large = (as_png(corpus / f"large/bryggen{n}.jpg", scratch) for n in ("-2mp", ""))
    short, long = (_film(corpus, scratch, frames) for frames in (38, 380))
    dither = "--dither", "floyd-steinberg"
    pixels = f"{5508 * 3098 / (1920 * 1080):.1f}"
    rows = [("growth", "pixels", "time", "peak MB of the larger")]
    for name, factor, less, more in (
        ("2 to 17 megapixels", pixels, ours(small), ours(large)),
        ("2 to 17 megapixels, Floyd-Steinberg", pixels, ours(small, *dither), ours(large, *dither)),
        ("2 to 17 megapixels, `-p`", pixels, ours(small, "-p"), ours(large, "-p")),
        (
            "2 to 17 megapixels, `--look 85`",
            pixels,
            *(ours(size, "--look", 85) for size in (small, large)),
        ),
        ("38 to 380 frames", "10.0", ours(short, target="o.gif"), ours(long, target="o.gif")),
        (
            "38 to 380 frames, `-p`",
            "10.0",
            *(ours(film, "-p", target="o.gif") for film in (short, long)),
        ),
    ):
        ((larger, smaller),) = race(name, {name: [more, less]}, settings, 1, memory=True).values()
        ratio = median_ratio(larger, smaller)
        rows.append((name, f"{factor}×", f"{ratio:.1f}×", f"{larger[0].megabytes:.0f}"))
    every = cost(ours(_every_color(scratch)), memory=True)
    rows.append(
        ("all 16.7 million colours", "", f"{every.seconds:.0f} s", f"{every.megabytes:.0f}")
    )
    table(*rows)
    _searches(corpus, ours, settings)


def _searches(corpus, ours, settings):
    rows = [("set", "options", "plain runs")]
    for name, method, search in (
        ("photos", "", "--quality 90"),
        ("photos", "-p", "--quality 90"),
        ("photos", "", "--max-size 100k"),
        ("screens", "", "--quality 90"),
        ("sprites", "", "--quality 90"),
    ):
        options = f"{method} {search}".split()
        pairs = {
            source.stem: [ours(source, *options), ours(source, *method.split())]
            for source in some_of(corpus / name)
        }
        shown = f"`{' '.join(options)}`"
        costs = race(f"{name} {shown}", pairs, settings, max(settings.turns - 1, 1))
        ratios = {file: median_ratio(*found) for file, found in costs.items()}
        rows.append((name, shown, summary(ratios, fmean, form=".1f")))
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
