"""Whole-process wall time, as ratios to a peer that takes turns with us."""

import shlex
import sys
from io import BytesIO
from statistics import geometric_mean, median

from PIL import Image, ImageEnhance, ImageOps

from . import tools
from .measuring import in_turns, median_ratio, megabytes, summary, table

FLOYD = "--dither floyd-steinberg"
# The set, the colours, our options, the peer, and whether it dithers.
SETS = (
    ("photos", 256, "", "ImageMagick", False),
    ("photos", 16, "", "ImageMagick", False),
    ("colorful", 256, "", "ImageMagick", False),
    ("photos", 256, "--method classic", "ImageMagick", False),
    ("photos", 256, FLOYD, "ImageMagick", True),
    ("photos", 256, f"--colorspace oklab {FLOYD}", "ImageMagick", True),
    ("photos", 256, "-p", "ImageMagick", True),
    ("photos", 256, "-p", "pngquant 3", True),
    ("screens", 256, "", "pngquant 3", False),
    ("screens", 256, "-p", "octquant", False),
    ("sprites", 256, "-p", "octquant", False),
)


def run(corpus, scratch, settings):
    target, (turns, baseline) = scratch / "out.png", settings
    rows = [("work", "options", "peer", "time", "our seconds", "peak memory")]
    rows[0] += ("time against the baseline",) * bool(baseline)

    def race(work, options, peer, pairs, turns=turns):
        """`pairs` has our command and the peer's, by file."""
        times = {
            name: in_turns([ours, theirs, *[[baseline, *ours[1:]]] * bool(baseline)], turns)
            for name, (ours, theirs) in pairs.items()
        }
        ratio, *change = (
            summary({name: median_ratio(found[0], found[other]) for name, found in times.items()})
            for other in range(1, 2 + bool(baseline))
        )
        ours = geometric_mean(median(found[0]) for found in times.values())
        memory = ""
        if "megapixels" in work:
            our_peak, their_peak = map(megabytes, pairs[work])
            memory = f"{our_peak / their_peak:.2f} ({our_peak:.0f} MB)"
        rows.append((work, options and f"`{options}`", peer, ratio, f"{ours:.2f}", memory, *change))

    def pair(options, peer, source, colors=256, dither=False):
        ours = tools.command(f"octquant {options}", source, target, colors)
        return [ours, tools.command(peer, source, target, colors, dither)]

    for name, colors, options, peer, dither in SETS:
        if tools.found(peer):
            sources = sorted((corpus / name).glob("*.png"))
            pairs = {path.stem: pair(options, peer, path, colors, dither) for path in sources}
            options = options if colors == 256 else f"-c {colors}"
            race(name, options, peer + ", dithered" * dither, pairs)
    if tools.found("pngquant 3"):
        large = as_png(corpus / "large/bryggen.jpg", scratch)
        for work, source, options in (
            ("17 megapixels", large, ""),
            ("24 megapixels, more colourful", _larger(large), ""),
            ("17 megapixels", large, "-p"),
        ):
            pairs = {work: pair(options, "pngquant 3", source, dither=bool(options))}
            race(work, options, "pngquant 3" + ", dithered" * bool(options), pairs)
        for work, sources in (
            ("a folder of 12 photos", sorted(corpus.glob("photos/*.png"))),
            ("a folder of 24 sprites", _with_mirrored(corpus.glob("sprites/*.png"), scratch)),
        ):
            pairs = {work: _batch(sources, scratch)}
            race(work, "--jobs 2", "pngquant 3, `xargs -P2`", pairs, 3 * turns)
    icon = scratch / "icon.png"
    Image.open(min(corpus.glob("sprites/*.png"))).resize((32, 32)).save(icon)
    imports = [sys.executable, "-c", "import click, PIL.PngImagePlugin"]
    icons = {"icon": [tools.command("octquant", icon, target, 256), imports]}
    race("a 32×32 icon", "", "importing Click and Pillow", icons, 12 * turns)  # Short, so noisy.
    table(*rows)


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
