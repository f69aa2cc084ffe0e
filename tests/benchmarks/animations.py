"""Sizes of animations: GIFs against their inputs and gifsicle, and clips against gifski."""

import shutil
from importlib.util import find_spec
from statistics import fmean, geometric_mean

import numpy
from PIL import Image

from . import judging, tools
from .measuring import seconds, table

WIDTH, RATE = 400, 10
SCORED_FRAMES = 5  # One in so many.
# A filmed clip is this many frames of a photo, seen through a window that moves so far a frame.
PAN_FRAMES, PAN_WINDOW, NOISE_LEVELS = 20, (600, 339), 2
PANS = {"kodim03": (1, 0), "kodim05": (7, 2), "kodim21": (2, 0), "kodim23": (4.5, 1)}


def run(corpus, scratch, _turns):
    missing = [name for name in ("gifsicle", "gifski", "ffmpeg") if not shutil.which(name)]
    missing += ["ssimulacra2"] * (not find_spec("ssimulacra2"))
    if missing:
        print(f"Not found: {', '.join(missing)}\n")
    if "gifsicle" not in missing:
        _gifs(corpus, scratch)
    if not set(missing) - {"gifsicle"}:
        _clips(corpus, scratch)


def _gifs(corpus, scratch):
    target, shares = scratch / "out.gif", {}

    def size_by(command):
        seconds(command)
        return target.stat().st_size

    for source in sorted([*corpus.glob("gifs/*.gif"), *corpus.glob("animated/*muybridge.gif")]):
        default, fewer = (size_by(tools.command("octquant", source, target, n)) for n in (256, 64))
        theirs, size = size_by(["gifsicle", "-O3", source, "-o", target]), source.stat().st_size
        shares[source.stem] = default / size, fewer / size, default / theirs
    shares["geometric mean"] = map(geometric_mean, zip(*shares.values(), strict=True))
    table(
        ("GIF", "size against the input", "at `-c 64`", "against `gifsicle -O3`"),
        *((name, *(f"{share:.3f}" for share in row)) for name, row in shares.items()),
    )


def _clips(corpus, scratch):
    rows = [("clip", "gifski's score", "`-p`'s score", "its size", "its size at gifski's look")]
    sets = {
        "corpus/clips": [_decoded(video, scratch) for video in sorted(corpus.glob("clips/*.mp4"))],
        "filmed": [_panned(corpus / f"photos/{n}.png", step, scratch) for n, step in PANS.items()],
    }
    for name, folders in sets.items():
        theirs, ours, sizes, at_look = zip(*map(_against_gifski, folders), strict=True)
        scores = (f"{fmean(values):.1f}" for values in (theirs, ours))
        rows.append((name, *scores, *(f"{geometric_mean(v):.3f}" for v in (sizes, at_look))))
    table(*rows)


def _decoded(video, scratch):
    folder = scratch / video.stem
    folder.mkdir()
    filters = f"fps={RATE},scale={WIDTH}:-1:flags=lanczos"
    seconds(["ffmpeg", "-i", video, "-vf", filters, folder / "%04d.png"])
    return folder


def _panned(photo, step, scratch):
    folder, chance = scratch / photo.stem, numpy.random.default_rng(1)
    folder.mkdir()
    image, (width, height) = Image.open(photo).convert("RGB"), PAN_WINDOW
    for number in range(PAN_FRAMES):
        left, top = number * step[0], number * step[1] + (image.height - height) // 2
        box = left, top, left + width, top + height
        frame = numpy.asarray(image.resize((WIDTH, WIDTH * height // width), Image.LANCZOS, box))
        noisy = (frame + chance.normal(0, NOISE_LEVELS, frame.shape)).round().clip(0, 255)
        Image.fromarray(noisy.astype("uint8")).save(folder / f"{number:04}.png")
    return folder


def _against_gifski(folder):
    """Its score and ours, and our share of its size: as it is, and read off at its score."""
    files = sorted(folder.glob("*.png"))
    source, target = folder / "clip.apng", folder / "out.gif"
    first, *rest = map(Image.open, files)
    first.save(source, "PNG", save_all=True, append_images=rest, duration=1000 / RATE)

    def score_and_size(command):
        seconds(command)
        return _score(files, target), target.stat().st_size

    theirs, their_size = score_and_size(["gifski", "--fps", RATE, "-o", target, *files])
    fewer, (high, large) = (
        score_and_size(tools.command("octquant -p", source, target, n)) for n in (128, 256)
    )
    at_look = judging.size_at(theirs, fewer, (high, large))
    return theirs, high, large / their_size, at_look / their_size


def _score(files, gif):
    scores = []
    with Image.open(gif) as played:
        if played.n_frames != len(files):
            raise ValueError(f"{played.n_frames} frames came of the {len(files)} in {gif.parent}")
        for number in range(0, len(files), SCORED_FRAMES):
            played.seek(number)
            scores.append(judging.score(Image.open(files[number]), played))
    return fmean(scores)
