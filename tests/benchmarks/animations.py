"""Animations: GIFs against their inputs and gifsicle, and filmed clips against gifski."""

import shlex
import shutil
from functools import partial
from importlib.util import find_spec
from statistics import fmean

from PIL import Image, ImageSequence

from . import judging, tools
from .measuring import columns, on_all_cores, processor_seconds, seconds, summary, table

WIDTH, RATE, CLIP_SECONDS = 400, 10, 5
LOSSINESSES = 20, 80, 200
TIMES = 6  # At which the look is measured. None is among the ten that octquant's search looks at.
SHORTEST, SLOWED = 10, 100  # Browsers show a frame of so few milliseconds for that many.


def run(corpus, scratch, _settings):
    missing = [name for name in ("gifsicle", "gifski", "ffmpeg") if not shutil.which(name)]
    missing += ["ssimulacra2"] * (not find_spec("ssimulacra2"))
    if missing:
        print(f"Not found: {', '.join(missing)}\n")
    gifs, recordings = (sorted(corpus.glob(f"{name}/*.gif")) for name in ("gifs", "recordings"))
    rows = [("work", "peer", "mean (worst file)")]
    if "gifsicle" not in missing:
        rows += _without_a_target(gifs + sorted(corpus.glob("animated/*muybridge.gif")), scratch)
        rows += _processor_time(recordings, scratch)
    if not {"gifsicle", "ssimulacra2"} & set(missing):
        rows += _against_gifsicle(recordings + gifs, scratch)
    if not set(missing) - {"gifsicle"}:
        found = on_all_cores(partial(_clip, scratch), sorted(corpus.glob("clips/*.mp4")))
        rows += _aimed("filmed clips", "gifski", *columns(found))
    table(*rows)


def _ours(source, target, *options):
    return [tools.PROGRAMS["octquant"], *options, source, "-o", target]


def _gifsicle(source, target, *options):
    return ["gifsicle", "-O3", *options, source, "-o", target]


def _without_a_target(sources, scratch):
    default, fewer, against_peer = columns(on_all_cores(partial(_sizes, scratch), sources))
    yield "GIFs, with no options: bytes", "the input", summary(default)
    yield "the same, `-c 64`", "the input", summary(fewer)
    yield "GIFs, with no options: bytes", "`gifsicle -O3`", summary(against_peer)


def _sizes(scratch, source):
    target, size = scratch / source.name, source.stat().st_size

    def size_by(command, *options):
        seconds(command(source, target, *options))
        return target.stat().st_size

    default = size_by(_ours)
    return default / size, size_by(_ours, "-c", 64) / size, default / size_by(_gifsicle)


def _processor_time(sources, scratch):
    def taken(command, source, *options):
        return processor_seconds(partial(seconds, command(source, scratch / "out.gif", *options)))

    ours = {path.stem: taken(_ours, path, "--look", 80) for path in sources}
    theirs = {path.stem: taken(_gifsicle, path, "--lossy=80") for path in sources}
    total = sum(ours.values()) / sum(theirs.values())
    found = summary({name: ours[name] / theirs[name] for name in ours}, mean=lambda _: total)
    yield "`--look 80` on recordings: total processor time", "`gifsicle -O3 --lossy=80`", found


def _against_gifsicle(sources, scratch):
    sizes, gains, *mapped = columns(on_all_cores(partial(_gif, scratch), sources))
    yield from _aimed("recordings and GIFs", "`gifsicle -O3 --lossy=30`", sizes, gains)
    for lossiness, differences in zip(LOSSINESSES, mapped, strict=True):
        found = summary(differences, fmean, partial(max, key=abs), "+.1f")
        yield f"`--lossy={lossiness}`: look", f"`gifsicle -O3 --lossy={lossiness}`", found


def _aimed(work, peer, sizes, gains):
    yield f"{work}, aimed at the peer's look: bytes", peer, summary(sizes)
    yield "the same: look", peer, summary(gains, fmean, min, "+.1f")


def _gif(scratch, source):
    """Our share of the peer's bytes and our gain in look, and then the gain at each lossiness."""
    target, times = scratch / source.name, _times(max(end for _, end in _played(source)))
    originals = _on_screen(source, times)

    def judged(command, *options):
        seconds(command(source, target, *options))
        return _look(originals, target, times), target.stat().st_size

    their_look, their_size = judged(_gifsicle, "--lossy=30")
    look, size = judged(_ours, "-j1", "--look", judging.as_target(their_look))
    gains = [
        judged(_ours, "-j1", f"--lossy={n}")[0] - judged(_gifsicle, f"--lossy={n}")[0]
        for n in LOSSINESSES
    ]
    return size / their_size, look - their_look, *gains


def _clip(scratch, video):
    """Our share of gifski's bytes, and our gain in look. Ours reads the frames from a pipe."""
    (folder := scratch / video.stem).mkdir()
    filters = f"fps={RATE},scale={WIDTH}:-1:flags=lanczos"
    decode = ["ffmpeg", "-nostdin", "-t", CLIP_SECONDS, "-i", video, "-vf", filters]
    seconds([*decode, folder / "%04d.png"])
    files, target = sorted(folder.glob("*.png")), folder / "out.gif"
    times = _times(1000 * len(files) / RATE)
    originals = [Image.open(files[int(time * RATE / 1000)]) for time in times]
    seconds(["gifski", "--fps", RATE, "-o", target, *files])
    their_look, their_size = _look(originals, target, times), target.stat().st_size
    ours = _ours("-", target, "--look", judging.as_target(their_look), "--fps", RATE)
    commands = [*decode, "-f", "image2pipe", "-c:v", "ppm", "-"], ours
    seconds(["sh", "-c", " | ".join(shlex.join(map(str, words)) for words in commands)])
    return target.stat().st_size / their_size, _look(originals, target, times) - their_look


def _times(length):
    return [length * (2 * n + 1) / (2 * TIMES) for n in range(TIMES)]


def _played(gif):
    """Each frame, with the time at which it ends."""
    end = 0
    with Image.open(gif) as image:
        for frame in ImageSequence.Iterator(image):
            duration = frame.info.get("duration", 0)
            end += SLOWED if duration <= SHORTEST else duration
            yield frame, end


def _on_screen(gif, times):
    found = []
    for frame, end in _played(gif):
        found += [frame.convert("RGBA") for time in times[len(found) :] if time < end]
    return found


def _look(originals, gif, times):
    pairs = zip(originals, _on_screen(gif, times), strict=True)
    return fmean(judging.score(*pair) for pair in pairs)
