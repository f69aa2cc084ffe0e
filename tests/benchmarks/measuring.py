"""Time, memory and error, measured from outside with nothing of the package's."""

import os
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import geometric_mean, median

import numpy
from PIL import Image

from .tools import PROGRAMS


def seconds(command):
    started = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - started


def processor_seconds(work):
    """What the call takes on all cores, in this process and in those that it starts."""
    before = sum(os.times()[:4])
    work()
    return sum(os.times()[:4]) - before


def megabytes(command):
    """The peak resident size. GNU time starts the program, as a child of ours inherits our peak."""
    if not PROGRAMS["GNU time"]:
        seconds(command)
        return float("nan")
    timed = [PROGRAMS["GNU time"], "-f", "%M", *map(str, command)]
    return int(subprocess.run(timed, check=True, capture_output=True).stderr.split()[-1]) / 1000


def in_turns(commands, turns):
    """For each command, its seconds in every turn."""
    rounds = [[seconds(command) for command in commands] for _ in range(turns)]
    return list(zip(*rounds, strict=True))


def median_ratio(ours, theirs):
    return median(a / b for a, b in zip(ours, theirs, strict=True))


def mean_error(original, result):
    def over_black_and_white(path):
        pixels = numpy.asarray(Image.open(path).convert("RGBA"), float)
        cover = pixels[..., 3:] / 255
        over_black = pixels[..., :3] * cover
        return numpy.stack([over_black, over_black + 255 * (1 - cover)])

    return ((over_black_and_white(original) - over_black_and_white(result)) ** 2).sum(-1).mean()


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


def table(*rows):
    for number, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")
    print()
