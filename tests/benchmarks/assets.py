"""`--look` on the files of real repositories, against pngquant 3 followed by oxipng."""

import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import sqrt
from operator import truediv
from statistics import fmean, median
from typing import NamedTuple

from PIL import Image, PngImagePlugin

from ..metric import pictures
from ..metric.spot_reference import spot
from . import judging, tools
from .measuring import call, columns, cost, on_all_cores, processor_seconds, summary, table

SETS = {"manuals": "manuals/*.png", "docs": "docs/*.png", "assets": "assets/*/*.png"}
TARGET, SHORT, SPOILED = 85, 83, 1.2
LOOK = f"`--look {TARGET}`"
# The ways to run octquant, each with what it does to a command.
PACKERS = {"without libdeflate": list}
if tools.HAS_LIBDEFLATE:
    PACKERS["with libdeflate"] = tools.with_libdeflate


class Result(NamedTuple):
    size: int
    look: float
    spot: float
    butteraugli: float | None
    has_spare_colors: bool


def run(corpus, scratch, settings):
    if not judging.can_judge():
        return
    if not tools.HAS_LIBDEFLATE:
        print("Not found: deflate", file=sys.stderr)
    sets = [name for name in SETS if (corpus / name).exists()]
    found = [dict(_rows(name, corpus, scratch / name, settings)) for name in sets]
    table(("what", *sets), *((what, *(rows[what] for rows in found)) for what in found[0]))
    table(("with a profile or gamma", "mean (worst file)"), *_as_shown(corpus, scratch / "shown"))


def _rows(name, corpus, scratch, settings):
    sources = _plain_copies(name, corpus, scratch)
    reported = {}
    turns = [_turn(sources, scratch, reported, settings.baseline) for _ in range(settings.turns)]
    theirs, taken, old = zip(*turns, strict=True)
    peers, ours, *aimed = columns(on_all_cores(_picture, sources))

    def ratios(results, field):
        pairs = {
            file: (getattr(results[file], field), getattr(peers[file], field)) for file in ours
        }
        return summary({file: a / b if a and b else None for file, (a, b) in pairs.items()})

    for packer, results in zip(PACKERS, aimed, strict=True):
        yield f"aimed at the peers' look, {packer}: bytes", ratios(results, "size")
    gains = {file: result.look - peers[file].look for file, result in aimed[0].items()}
    yield "the same: look, less the peers'", summary(gains, fmean, min, "+.1f")
    yield "the same: Butteraugli", ratios(aimed[0], "butteraugli")
    yield f"{LOOK}: bytes", ratios(ours, "size")
    ratio = median(map(truediv, taken, theirs))
    yield f"{LOOK}: processor time, in one call", f"{ratio:.2f} ({median(taken):.0f} s)"
    for who, results in (LOOK, ours), ("the peers", peers):
        looks, spots = columns({file: (each.look, each.spot) for file, each in results.items()})
        yield f"{who}: look", summary(looks, fmean, min, ".1f")
        yield f"{who}: spot", summary(spots, fmean)
    spare = {file: result for file, result in ours.items() if result.has_spare_colors}
    what = f"{LOOK}: files with colours to spare whose"
    yield f"{what} spot is over {SPOILED}", _listed(spare, lambda result: result.spot > SPOILED)
    yield f"{what} look is under {SHORT}", _listed(spare, lambda result: result.look < SHORT)
    yield from _reporting(reported, ours)
    if settings.baseline:
        sizes = {
            p.stem: ours[p.stem].size / (scratch / "old" / p.name).stat().st_size for p in sources
        }
        what = f"{LOOK} on {name}"
        settings.changes.append((what, "bytes", summary(sizes)))
        settings.changes.append((what, "processor time", f"{min(taken) / min(old):.2f}"))


def _turn(sources, scratch, reported, baseline):
    """The processor time of the peers, ours and the baseline's, if there is one."""
    tree = scratch / "tree"
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        theirs = processor_seconds(lambda: list(pool.map(_by_peers, sources)))
    ours = processor_seconds(lambda: reported.update(_on_tree(tree, scratch / "ours")))
    old = baseline and cost([baseline, *_at_target(tree, scratch / "old")[1:]]).processor
    return theirs, ours, old


def _plain_copies(name, corpus, scratch):
    for folder in "tree", "peers", "aimed":
        (scratch / folder).mkdir(parents=True)
    return [
        judging.stripped(
            path, scratch / "tree", "-".join(path.relative_to(corpus / name).parts), "RGBA"
        )
        for path in sorted(corpus.glob(SETS[name]))
    ]


def _beside(source, folder):
    return source.parent.parent / folder / source.name


def _by_peers(source):
    target = _beside(source, "peers")
    call([tools.PROGRAMS["pngquant 3"], "--quality", "0-90", "--strip", "-fo", target, source])
    target.write_bytes(tools.oxipng(target))


def _at_target(tree, folder):
    return tools.ours("--look", TARGET, "--json", "--out-dir", folder, tree)


def _on_tree(tree, folder):
    """Our JSON, by file."""
    records = map(json.loads, call(_at_target(tree, folder)).splitlines())
    return {os.path.basename(found["input"]).removesuffix(".png"): found for found in records}


def _judged(source, folder, second_opinion=True):
    target = _beside(source, folder)
    both = Image.open(source), Image.open(target)
    norm = judging.butteraugli(*both) if second_opinion else None
    is_spare = both[1].convert("RGBA").getcolors(255) is not None
    return Result(target.stat().st_size, judging.score(*both), spot(*both), norm, is_spare)


def _picture(source):
    """The peers' result, ours at the target, and ours at the peers' look with each packer."""
    found = [peers := _judged(source, "peers"), _judged(source, "ours", second_opinion=False)]
    look, target = judging.as_target(peers.look), _beside(source, "aimed")
    for packer in PACKERS.values():
        call(packer(tools.ours("--strip", "-j1", "--look", look, source, "-o", target)))
        found.append(_judged(source, "aimed"))
    return found


def _as_shown(corpus, scratch):
    """Pictures that are not sRGB, as they are, and the cards with a gamma of 1."""
    (tree := scratch / "tree").mkdir(parents=True)
    for path in corpus.glob("formats/*.png"):
        if Image.open(path).info.keys() & {"icc_profile", "gamma"}:
            shutil.copy(path, tree)
    linear = PngImagePlugin.PngInfo()
    linear.add(b"gAMA", (100_000).to_bytes(4))
    for kind in pictures.CARDS:
        pictures.card(kind).save(tree / f"card-{kind}.png", pnginfo=linear)
    reported = _on_tree(tree, scratch / "ours")
    ours = on_all_cores(partial(_judged, folder="ours", second_opinion=False), tree.iterdir())
    yield f"{LOOK}: look", summary({f: each.look for f, each in ours.items()}, fmean, min, ".1f")
    yield from _reporting(reported, ours)


def _reporting(reported, results):
    for field in "look", "spot":
        errors = {
            file: abs(reported[file][field] - getattr(result, field))
            for file, result in results.items()
            if reported[file].get(field) is not None
        }
        yield f"error of the reported {field}, rms", summary(errors, _rms)


def _rms(values):
    return sqrt(fmean(value**2 for value in values))


def _listed(results, is_among):
    names = [name for name, result in results.items() if is_among(result)]
    return f"{len(names)} of {len(results)}" + f" ({', '.join(names)})" * bool(names)
