"""Time, memory and error, measured from outside with nothing of the package's."""

import subprocess
import time
from statistics import median

import numpy
from PIL import Image

from .tools import PROGRAMS


def seconds(command):
    started = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - started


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


def table(*rows):
    for number, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")
    print()
