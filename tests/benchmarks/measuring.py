"""Time, memory and error, measured from outside with nothing of the package's."""

import hashlib
import os
import pickle
import resource
import shutil
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy
from PIL import Image

from .tools import PROGRAMS

KEPT = "OCTQUANT_BENCHMARK_KEPT"  # The variable that tells workers where results are kept.


class Cost(NamedTuple):
    seconds: float
    processor: float
    megabytes: float


def call(command):
    """What the command prints. It has to succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise RuntimeError(f"{done.args} gave {done.returncode}: {done.stderr.decode()}")
    return done.stdout


def keep_in(folder):
    os.makedirs(folder, exist_ok=True)
    os.environ[KEPT] = os.path.abspath(folder)


def kept(key, compute):
    """`compute()`, or what it gave before. The key has to hold all that it depends on."""
    path = Path(os.environ[KEPT], hashlib.sha256(_plain(key).encode()).hexdigest())
    if not path.exists():
        draft = path.with_suffix(f".{os.getpid()}")  # Another worker may want the same result.
        draft.write_bytes(pickle.dumps(compute()))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


def _plain(key):
    """A file or an image stands for its content."""
    if isinstance(key, list | tuple):
        return repr(list(map(_plain, key)))
    if isinstance(key, Image.Image):
        return key.mode, key.size, _plain(key.tobytes())
    if isinstance(key, Path):
        return _plain(key.read_bytes())
    return hashlib.sha256(key).hexdigest() if isinstance(key, bytes) else str(key)


def call_peer(command, target):
    """Have a peer write the target, unless its result is kept. Inputs are `Path`s."""

    def written():
        call(command)
        return target.read_bytes()

    program = os.stat(shutil.which(command[0]))
    words = [target.suffix if word == target else word for word in command]
    target.write_bytes(kept([program.st_size, program.st_mtime, *words], written))


def processor_seconds(work):
    """What the call takes on all cores, in this process and in those that it starts."""

    def so_far():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    before = so_far()
    work()
    return so_far() - before


def cost(command, memory=False):
    """For the peak memory, GNU time starts the program, as a child of ours inherits our peak."""
    report = Path(os.environ[KEPT], f"memory.{os.getpid()}")
    timer = [PROGRAMS["GNU time"], "-f", "%M", "-o", report]
    memory = memory and timer[0]
    started = time.perf_counter()
    processor = processor_seconds(lambda: call([*timer, *command] if memory else command))
    seconds = time.perf_counter() - started
    megabytes = int(report.read_text()) / 1000 if memory else float("nan")
    report.unlink(missing_ok=True)
    return Cost(seconds, processor, megabytes)


def race(what, commands, settings, turns, memory=False):
    """By file, the costs of each of its commands in every turn. The first command is ours.

    The baseline runs that one too, and is compared by the best turn, which noise affects least.
    """
    costs = {}
    for name, (ours, *others) in commands.items():
        old = [[settings.baseline, *ours[1:]]] if settings.baseline else []
        rounds = [[cost(each, memory) for each in (*old, ours, *others)] for _ in range(turns)]
        costs[name] = list(zip(*rounds, strict=True))
    if not settings.baseline:
        return costs
    for field, figure in ("seconds", "time"), ("processor", "processor time"):
        best = {
            name: [min(getattr(turn, field) for turn in each) for each in found[:2]]
            for name, found in costs.items()
        }
        ratios = {name: new / old for name, (old, new) in best.items()}
        settings.changes.append((what, figure, summary(ratios)))
    return {name: found[1:] for name, found in costs.items()}


def median_ratio(ours, theirs, field="seconds"):
    pairs = zip(ours, theirs, strict=True)
    return median(getattr(a, field) / getattr(b, field) for a, b in pairs)


def mean_error(original, result):
    def over_black_and_white(path):
        pixels = numpy.asarray(Image.open(path).convert("RGBA"), float)
        cover = pixels[..., 3:] / 255
        over_black = pixels[..., :3] * cover
        return numpy.stack([over_black, over_black + 255 * (1 - cover)])

    def error():
        difference = over_black_and_white(original) - over_black_and_white(result)
        return float((difference**2).sum(-1).mean())

    return kept(["error", original, result], error)


def on_all_cores(work, sources):
    """What the work gives for each file, by the file's name. The largest are started first."""
    sources = sorted(sources, key=lambda path: -path.stat().st_size)
    # A forked worker would wait forever for the threads that oxipng has started in this process.
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return dict(zip((path.stem for path in sources), pool.map(work, sources), strict=True))


def columns(rows):
    """From a row of figures for each file, to each figure by file."""
    return [dict(zip(rows, column, strict=True)) for column in zip(*rows.values(), strict=True)]


def summary(figures, mean=geometric_mean, worst=max, form=".2f"):
    """The mean of the figures by file, with the worst beside it. A None is left out."""
    names = {figure: name for name, figure in figures.items() if figure is not None}
    if not names:
        return ""
    average = f"{mean([figure for figure in figures.values() if figure is not None]):{form}}"
    return (
        f"{average} ({worst(names):{form}}, {names[worst(names)]})" if len(figures) > 1 else average
    )


def table(heading, *rows, file=None):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (heading, *rows)]
    print(lines[0], "|---" * len(heading) + "|", *lines[1:], "", sep="\n", file=file, flush=True)
