"""Animations: GIFs against their inputs and gifsicle, and filmed clips against gifski."""

import json
import shutil
import sys
from functools import partial
from importlib.util import find_spec
from statistics import fmean
from subprocess import check_output

from PIL import Image, ImageChops, ImageSequence

from ..metric import spot_reference
from . import judging, tools
from .measuring import call, call_peer, columns, on_all_cores, race, summary, table

WIDTH, RATE, CLIP_SECONDS = 400, 10, 5
LOSSINESSES = 20, 80
TIMES = 6  # At which the look is measured.
MARGIN = 5  # Around a change, this many pixels hold every window that it touches.
SHORTEST, SLOWED = 10, 100  # Browsers show a frame of so few milliseconds for that many.


def run(corpus, scratch, settings):
    missing = [name for name in ("gifsicle", "gifski", "ffmpeg") if not shutil.which(name)]
    missing += ["ssimulacra2"] * (not find_spec("ssimulacra2"))
    if missing:
        print(f"Not found: {', '.join(missing)}", file=sys.stderr)
    gifs, recordings = (sorted(corpus.glob(f"{name}/*.gif")) for name in ("gifs", "recordings"))
    rows = [("work", "peer", "mean (worst file)")]
    if "gifsicle" not in missing:
        rows += _without_a_target(gifs + sorted(corpus.glob("animated/*muybridge.gif")), scratch)
        target = scratch / "out.gif"
        commands = {
            path.stem: [_ours(path, target, "--look", 80), _gifsicle(path, target, "--lossy=80")]
            for path in recordings
        }
        peer = "`gifsicle -O3 --lossy=80`"
        rows.append(_processor_time("`--look 80` on recordings", peer, commands, settings))
    spots, errors = columns(on_all_cores(partial(_spot, scratch), recordings + gifs))
    rows.append(
        ("recordings and GIFs, `--look 85`: the spot of the worst frame", "", summary(spots, fmean))
    )
    rows.append(("the same: how far the reported spot is off", "", summary(errors, fmean)))
    if not {"gifsicle", "ssimulacra2"} & set(missing):
        rows += _against_gifsicle(recordings + gifs, scratch)
    if not set(missing) - {"gifsicle"}:
        clips = [_decoded(video, scratch) for video in sorted(corpus.glob("clips/*.mp4"))]
        rows += _aimed("filmed clips", "gifski", *columns(on_all_cores(_clip, clips)))
        commands = {clip.name: [_our_clip(clip, 75), _gifski(clip)] for clip in clips}
        rows.append(_processor_time("`--look 75` on filmed clips", "gifski", commands, settings))
    table(*rows)


def _ours(source, target, *options):
    return tools.ours(*options, source, "-o", target)


def _gifsicle(source, target, *options):
    return ["gifsicle", "-O3", *options, source, "-o", target]


def _write(command, target):
    if command[0] == tools.PROGRAMS["octquant"]:
        call([*command, "-j1"])
    else:
        call_peer(command, target)


def _without_a_target(sources, scratch):
    default, fewer, against_peer = columns(on_all_cores(partial(_sizes, scratch), sources))
    yield "GIFs, with no options: bytes", "the input", summary(default)
    yield "the same, `-c 64`", "the input", summary(fewer)
    yield "GIFs, with no options: bytes", "`gifsicle -O3`", summary(against_peer)


def _sizes(scratch, source):
    target, size = scratch / source.name, source.stat().st_size

    def size_by(command, *options):
        _write(command(source, target, *options), target)
        return target.stat().st_size

    default = size_by(_ours)
    return default / size, size_by(_ours, "-c", 64) / size, default / size_by(_gifsicle)


def _processor_time(work, peer, commands, settings):
    costs = race(work, commands, settings, turns=1)
    ours, theirs = columns({n: [turn.processor for (turn,) in each] for n, each in costs.items()})
    total = sum(ours.values()) / sum(theirs.values())
    found = summary({name: ours[name] / theirs[name] for name in ours}, mean=lambda _: total)
    return f"{work}: processor time, {sum(ours.values()):.0f} s in all", peer, found


def _spot(scratch, source):
    """Every frame is measured, as Pillow plays it, around what has changed in either file."""
    target = scratch / source.name
    reported = json.loads(
        check_output([*map(str, _ours(source, target, "--look", 85, "--json", "-j1"))])
    )
    worst, before = 0, None
    for (original, _), (result, _) in zip(_played(source), _played(target), strict=True):
        pair = original.convert("RGBA"), result.convert("RGBA")
        changes = ImageChops.lighter(*map(ImageChops.difference, pair, before)) if before else None
        box, before = changes.getbbox(alpha_only=False) if changes else (0, 0, *result.size), pair
        if box:
            left, top = max(box[0] - MARGIN, 0), max(box[1] - MARGIN, 0)
            right, bottom = min(box[2] + MARGIN, result.width), min(box[3] + MARGIN, result.height)
            found = spot_reference.readings(
                *(each.crop((left, top, right, bottom)) for each in pair)
            )
            # The last windows of a part lack the surroundings that give their contrast.
            down, across = (
                None if end else -1 for end in (bottom == result.height, right == result.width)
            )
            worst = max(worst, found[:, :down, :across].max())
    return worst, abs(reported["spot"] - worst)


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
        _write(command(source, target, *options), target)
        return _look(originals, target, times), target.stat().st_size

    their_look, their_size = judged(_gifsicle, "--lossy=30")
    look, size = judged(_ours, "--look", judging.as_target(their_look))
    gains = [
        judged(_ours, f"--lossy={n}")[0] - judged(_gifsicle, f"--lossy={n}")[0] for n in LOSSINESSES
    ]
    return size / their_size, look - their_look, *gains


def _decoded(video, scratch):
    """A folder of the clip's frames."""
    (clip := scratch / video.stem).mkdir()
    filters = f"fps={RATE},scale={WIDTH}:-1:flags=lanczos"
    call(["ffmpeg", "-t", CLIP_SECONDS, "-i", video, "-vf", filters, clip / "%04d.png"])
    return clip


def _our_clip(clip, look):
    frames = sorted(clip.glob("*.png"))
    return tools.ours("--look", look, "--fps", RATE, *frames, "-o", clip / "out.gif")


def _gifski(clip):
    return ["gifski", "--fps", RATE, "-o", clip / "out.gif", *sorted(clip.glob("*.png"))]


def _clip(clip):
    """Our share of gifski's bytes, and our gain in look."""
    their_look, their_size = _judged_clip(clip, _gifski(clip))
    look, size = _judged_clip(clip, _our_clip(clip, judging.as_target(their_look)))
    return size / their_size, look - their_look


def _judged_clip(clip, command):
    frames, target = sorted(clip.glob("*.png")), clip / "out.gif"
    times = _times(1000 * len(frames) / RATE)
    originals = [Image.open(frames[int(time * RATE / 1000)]) for time in times]
    _write(command, target)
    return _look(originals, target, times), target.stat().st_size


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
