"""Whole-process wall time, as ratios to a peer that takes turns with us."""

import shlex
import sys
from statistics import geometric_mean, median

from PIL import Image

from . import tools
from .measuring import in_turns, median_ratio, megabytes, table

# The set, the colours, our tool, the peer, dithering, and the target.
SETS = (
    ("photos", 256, "octquant", "ImageMagick", False, 0.75),
    ("photos", 16, "octquant", "ImageMagick", False, 1.25),
    ("colorful", 256, "octquant", "ImageMagick", False, 1.5),
    ("photos", 256, "octquant --method classic", "ImageMagick", False, 1.0),
    ("photos", 256, "octquant", "ImageMagick", True, 2.0),
    ("screens", 256, "octquant", "pngquant 3", False, 1.0),
)


def run(corpus, scratch, turns):
    target = scratch / "out.png"
    rows = [("work", "peer", "target", "ratio", "our seconds")]

    def race(work, peer, goal, pairs):
        times = [in_turns(pair, turns) for pair in pairs]
        ratio = geometric_mean(median_ratio(*pair) for pair in times)
        ours = geometric_mean(median(pair[0]) for pair in times)
        rows.append((work, peer, goal, f"{ratio:.2f}", f"{ours:.2f}"))

    def pair(tool, peer, source, colors=256, dither=False):
        return [tools.command(name, source, target, colors, dither) for name in (tool, peer)]

    for name, colors, tool, peer, dither, goal in SETS:
        if tools.found(peer):
            work = f"{name}, {colors} colours{tool[8:]}{', Floyd-Steinberg' * dither}"
            sources = sorted((corpus / name).glob("*.png"))
            race(work, peer, goal, [pair(tool, peer, s, colors, dither) for s in sources])
    if tools.found("pngquant 3"):
        large = pair("octquant", "pngquant 3", as_png(corpus / "large/bryggen.jpg", scratch))
        race("17 megapixels, 256 colours", "pngquant 3", 0.7, [large])
        ours, theirs = map(megabytes, large)
        rows.append(("the same, peak memory", "pngquant 3", 1.5, f"{ours / theirs:.2f}", ""))
        race("all photos, --jobs 2", "pngquant 3, xargs -P2", 1.5, [_batch(corpus, scratch)])
    icon = scratch / "icon.png"
    Image.open(min(corpus.glob("sprites/*.png"))).resize((32, 32)).save(icon)
    imports = [sys.executable, "-c", "import click, PIL.PngImagePlugin"]
    icons = [[tools.command("octquant", icon, target, 256), imports]] * 12  # Short, so noisy.
    race("a 32x32 icon", "importing Click and Pillow", 1.3, icons)
    table(*rows)


def as_png(source, scratch):
    path = scratch / f"{source.stem}.png"
    if not path.exists():
        Image.open(source).save(path, icc_profile=None)
    return path


def _batch(corpus, scratch):
    photos = sorted(map(str, corpus.glob("photos/*.png")))
    script = (
        f"printf '%s\\0' {shlex.join(photos)} | xargs -0 -n1 -P2 "
        """sh -c '"$0" --nofs -f -o "$1/${2##*/}" 256 "$2"' """
        + shlex.join([tools.PROGRAMS["pngquant 3"], str(scratch)])
    )
    ours = [tools.PROGRAMS["octquant"], "--jobs", 2, "--out-dir", scratch, *photos]
    return [ours, ["sh", "-c", script]]
