"""Whole-process wall time, as ratios to a peer that takes turns with us."""

import math
import shlex
import sys
from io import BytesIO
from statistics import geometric_mean, median

from PIL import Image, ImageEnhance, ImageOps

from . import tools
from .measuring import median_ratio, race, summary, table

MOST_FILES = 6  # Of a set. More would add time, and no more certainty than the noise allows.
FLOYD = "--dither floyd-steinberg"
# The set, the colours, our options, the peer, and whether it dithers.
SETS = (
    ("photos", 256, "", "ImageMagick", False),
    ("photos", 16, "", "ImageMagick", False),
    ("colorful", 256, "", "ImageMagick", False),
    ("photos", 256, "--method classic", "ImageMagick", False),
    ("photos", 256, FLOYD, "ImageMagick", True),
    ("photos", 256, "-p", "pngquant 3", True),
    ("photos", 256, "--look 85", "pngquant 3", True),
    ("screens", 256, "", "pngquant 3", False),
    ("screens", 256, "-p", "octquant", False),
    ("sprites", 256, "-p", "octquant", False),
)


def run(corpus, scratch, settings):
    target, turns = scratch / "out.png", settings.turns
    rows = [("work", "options", "peer", "time", "our seconds", "peak memory")]

    def add(work, options, peer, pairs, turns=turns, is_large=False):
        """`pairs` has our command and the peer's, by file."""
        options = options and f"`{options}`"
        costs = race(f"{work} {options}".strip(), pairs, settings, turns, memory=is_large)
        ratio = summary({name: median_ratio(*found) for name, found in costs.items()})
        seconds = geometric_mean(median(t.seconds for t in ours) for ours, _ in costs.values())
        memory = ""
        if is_large:
            ours, theirs = costs[work]
            memory = f"{median_ratio(ours, theirs, 'megabytes'):.2f} ({ours[0].megabytes:.0f} MB)"
        rows.append((work, options, peer, ratio, f"{seconds:.2f}", memory))

    def pair(options, peer, source, colors=256, dither=False):
        ours = tools.command(f"octquant {options}", source, target, colors)
        return [ours, tools.command(peer, source, target, colors, dither)]

    for name, colors, options, peer, dither in SETS:
        if tools.found(peer):
            sources = some_of(corpus / name)
            pairs = {path.stem: pair(options, peer, path, colors, dither) for path in sources}
            options = options if colors == 256 else f"-c {colors}"
            add(name, options, peer + ", dithered" * dither, pairs)
    if tools.found("pngquant 3"):
        large = as_png(corpus / "large/bryggen.jpg", scratch)
        for work, source, options in (
            ("17 megapixels", large, ""),
            ("24 megapixels, more colourful", _larger(large), ""),
            ("17 megapixels", large, "-p"),
        ):
            pairs = {work: pair(options, "pngquant 3", source, dither=bool(options))}
            peer = "pngquant 3" + ", dithered" * bool(options)
            add(work, options, peer, pairs, max(turns - 1, 1), is_large=True)
        for work, sources in (
            ("a folder of 12 photos", sorted(corpus.glob("photos/*.png"))),
            ("a folder of 24 sprites", _with_mirrored(corpus.glob("sprites/*.png"), scratch)),
        ):
            pairs = {work: _batch(sources, scratch)}
            add(work, "--jobs 2", "pngquant 3, `xargs -P2`", pairs, 2 * turns)
    icon = scratch / "icon.png"
    Image.open(min(corpus.glob("sprites/*.png"))).resize((32, 32)).save(icon)
    imports = [sys.executable, "-c", "import click, PIL.PngImagePlugin"]
    icons = {"icon": [tools.command("octquant", icon, target, 256), imports]}
    add("a 32×32 icon", "", "importing Click and Pillow", icons, 12 * turns)  # Short, so noisy.
    table(*rows)


def some_of(folder):
    sources = sorted(folder.glob("*.png"))
    return sources[:: math.ceil(len(sources) / MOST_FILES)]


def as_png(source, scratch):
    path = scratch / f"{source.stem}.png"
    if not path.exists():
        Image.open(source).save(path, icc_profile=None)
    return path


def _larger(source):
    """With some 570,000 colours, too many to count at once."""
    image = Image.open(source).resize((6000, 4000), Image.Resampling.LANCZOS)
    ImageEnhance.Color(image).enhance(2.6).save(jpeg := BytesIO(), "JPEG", subsampling=0)
    Image.open(jpeg).save(path := source.with_name("larger.png"))
    return path


def _with_mirrored(sources, scratch):
    (folder := scratch / "sprites").mkdir()
    for source in sources:
        Image.open(source).save(folder / source.name)
        ImageOps.mirror(Image.open(source)).save(folder / f"mirrored-{source.name}")
    return sorted(folder.iterdir())


def _batch(sources, scratch):
    script = (
        f"printf '%s\\0' {shlex.join(map(str, sources))} | xargs -0 -n1 -P2 "
        """sh -c '"$0" --nofs -f -o "$1/${2##*/}" 256 "$2"' """
        + shlex.join([tools.PROGRAMS["pngquant 3"], str(scratch)])
    )
    ours = [tools.PROGRAMS["octquant"], "--jobs", 2, "--out-dir", scratch, *sources]
    return [ours, ["sh", "-c", script]]
