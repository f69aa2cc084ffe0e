"""`--look` and `-p` on the files of real repositories, against pngquant 3 followed by oxipng."""

import json
import subprocess
from functools import partial
from math import sqrt
from statistics import fmean
from typing import NamedTuple

from PIL import Image

from ..metric import pictures
from . import judging, tools
from .measuring import columns, on_all_cores, processor_seconds, seconds, summary, table

TARGET, SHORT = 85, 83
# A result of `-p --quality 90` is harmed if it is under this look, and this far below pngquant's.
HARMED, HARMED_BY = 78, 3


class Result(NamedTuple):
    size: int
    look: float
    butteraugli: float | None
    reported: dict | None = None  # Our JSON.


def run(corpus, scratch, _settings):
    if not judging.can_judge():
        return
    (tree := scratch / "tree").mkdir()
    assets = [
        judging.stripped(path, tree, f"{path.parent.name}-{path.name}", "RGBA")
        for path in sorted(corpus.glob("assets/*/*.png"))
    ]
    cards = [scratch / f"card-{kind}.png" for kind in pictures.CARDS]
    for kind, path in zip(pictures.CARDS, cards, strict=True):
        pictures.card(kind).save(path)
    if not tools.HAS_LIBDEFLATE:
        print("Not found: deflate\n")
    rows = [("what", "mean (worst file)")]
    rows += _processor_time(tree, assets, scratch)
    found = on_all_cores(partial(_picture, scratch), assets + cards)
    rows += _under_look({path.stem: found[path.stem] for path in assets})
    rows += _under_quality(found)
    photos = [
        path for name in ("photos", "smooth") for path in sorted(corpus.glob(f"{name}/*.png"))
    ]
    rows += _on_photos(on_all_cores(partial(_photo, scratch), photos))
    table(*rows)


def _by_peers(source, target):
    import oxipng

    options = "--quality", "0-90", "--strip", "-f"
    seconds([tools.PROGRAMS["pngquant 3"], *options, "-o", target, source])
    target.write_bytes(oxipng.optimize_from_memory(target.read_bytes(), level=2))


def _ours(*words, libdeflate=False):
    command = [tools.PROGRAMS["octquant"], "--strip", *map(str, words)]
    return tools.with_libdeflate(command) if libdeflate else command


def _processor_time(tree, assets, scratch):
    theirs = processor_seconds(lambda: [_by_peers(path, scratch / "out.png") for path in assets])
    for libdeflate in sorted({False, tools.HAS_LIBDEFLATE}):
        words = "--look", TARGET, "--out-dir", scratch / f"libdeflate-{libdeflate}", tree
        ours = processor_seconds(partial(seconds, _ours(*words, libdeflate=libdeflate)))
        what = f"`--look {TARGET}` on the tree in one call{', with libdeflate' * libdeflate}"
        yield f"{what}: processor time", f"{ours / theirs:.2f} ({ours:.0f} s)"


def _picture(scratch, source):
    """The results by name."""
    target = scratch / f"{source.stem}.out.png"

    def judged(reported=None, second_opinion=True):
        both = Image.open(source), Image.open(target)
        norm = judging.butteraugli(*both) if second_opinion else None
        return Result(target.stat().st_size, judging.score(*both), norm, reported)

    def ours(*options, libdeflate=False, second_opinion=True):
        command = _ours(*options, "--json", "-j1", source, "-o", target, libdeflate=libdeflate)
        return judged(json.loads(subprocess.check_output(command)), second_opinion)

    _by_peers(source, target)
    peers = judged()
    return {
        "peers": peers,
        "look": ours("--look", TARGET),
        "aimed": ours("--look", judging.as_target(peers.look), libdeflate=True),
        "quality": ours("-p", "--quality", 90, second_opinion=False),
        "libdeflate": scratch / "libdeflate-True" / source.name,  # From the timed run.
    }


def _under_look(found):
    def each(figure, name):
        return {file: figure(results[name], results["peers"]) for file, results in found.items()}

    def share(ours, peers):
        return ours.size / peers.size

    def second_opinion(ours, peers):
        return (
            ours.butteraugli / peers.butteraugli if ours.butteraugli and peers.butteraugli else None
        )

    look = f"`--look {TARGET}`"
    yield f"{look}: bytes", summary(each(share, "look"))
    if tools.HAS_LIBDEFLATE:
        shares = each(lambda path, peers: path.stat().st_size / peers.size, "libdeflate")
        yield "the same, with libdeflate", summary(shares)
    yield f"{look}: look", summary(each(lambda ours, _: ours.look, "look"), fmean, min, ".1f")
    short = each(lambda ours, _: ours.look < SHORT and ours.reported["colors"] < 256, "look")
    yield f"files under {SHORT} that have colours to spare", _listed(short)
    errors = each(lambda ours, _: abs(ours.reported["look"] - ours.look), "look")
    yield "error of the reported look, rms", summary(errors, _rms)
    yield f"{look}: Butteraugli", summary(each(second_opinion, "look"))
    yield "its 3-norm itself", summary(each(lambda ours, _: ours.butteraugli, "look"), fmean)
    aimed = "aimed at the peers' look" + ", with libdeflate" * tools.HAS_LIBDEFLATE
    yield f"{aimed}: bytes", summary(each(share, "aimed"))
    gains = each(lambda ours, peers: ours.look - peers.look, "aimed")
    yield "the same: look", summary(gains, fmean, min, "+.1f")
    yield "the same: Butteraugli", summary(each(second_opinion, "aimed"))


def _under_quality(found):
    pairs = {file: (results["quality"], results["peers"]) for file, results in found.items()}
    harmed = {
        f: ours.look < min(HARMED, peers.look - HARMED_BY) for f, (ours, peers) in pairs.items()
    }
    what = f"files under {HARMED} and more than {HARMED_BY} below pngquant"
    yield f"`-p --quality 90`, with the cards: {what}", _listed(harmed)
    yield "the same: bytes", summary({f: a.size / b.size for f, (a, b) in pairs.items()})


def _photo(scratch, source):
    """Against pngquant's default: the difference in look, and the ratios of streaks and bytes."""
    source = judging.stripped(source, scratch)
    target = source.with_suffix(".out.png")

    def judged(tool, dither):
        seconds(tools.command(tool, source, target, 256, dither))
        both = Image.open(source), Image.open(target)
        return judging.score(*both), judging.streaks(*both), target.stat().st_size

    look, streaks, size = judged("octquant -p", False)
    their_look, their_streaks, their_size = judged("pngquant 3", True)
    return look - their_look, streaks and streaks / their_streaks, size / their_size


def _on_photos(found):
    looks, streaks, sizes = columns(found)
    what = "`-p` on photos and smooth, against pngquant's default"
    yield f"{what}: look", summary(looks, fmean, min, "+.1f")
    yield "the same: streaks", summary(streaks)
    yield "the same: bytes", summary(sizes)


def _rms(values):
    return sqrt(fmean(value**2 for value in values))


def _listed(is_among):
    names = [name for name, found in is_among.items() if found]
    return f"{len(names)} of {len(is_among)}" + f" ({', '.join(names)})" * bool(names)
