"""Read pngquant's command line into a request and its tasks, and run them."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import click

from ... import __version__
from ...engine.color import MAX_COLORS
from ...write.output import STANDARD_STREAM
from ..arguments.request import Request
from ..arguments.targets import Task
from . import files
from .statuses import BadValueError, Status, UsageError

# The release whose behaviour this follows. Wrappers parse it, so --version prints nothing else.
VERSION = "3.0.3"
HELP = f"""\
pngquant, {VERSION}, as imitated by octquant {__version__}

Usage:
  pngquant [OPTIONS] [COLORS] [--] FILE...
  pngquant [OPTIONS] [COLORS] - < in.png > out.png

Reduce each PNG file to a palette of at most COLORS colours, 2 to 256.
The result of NAME.png is NAME-fs8.png, or NAME-or8.png without dithering.

Options:
  -o, --output FILE      Name the result of one input; - is standard output.
  --ext SUFFIX           End each result's name with SUFFIX in place of .png.
  -f, --force            Replace a file that exists. --no-force cancels this.
  -Q, --quality MIN-MAX  Use the fewest colours that reach MAX, from 0 to 100,
                         and exit with 99 below MIN. A single number is MAX,
                         and makes MIN nine tenths of it.
  --skip-if-larger       Exit with 98 if the result saves too little.
  -s, --speed N          From 1, the slowest, to 11 (default 4).
  --nofs, --floyd=0      Do not dither.
  --posterize N          Drop N bits of each channel, 0 to 4.
  --map FILE             Use the colours of this PNG file.
  --strip                Drop metadata.
  -v, --verbose          Report on each file.
  -q, --quiet            Print no warnings.
  -V, --version          Show the version of pngquant that is imitated.
  -h, --help             Show this help. There is more in `man octquant`."""

_FLAGS = (
    *("-f --force", "--no-force", "--skip-if-larger", "--nofs", "--ordered", "--strip"),
    *("-v --verbose", "-q --quiet", "-V --version", "-h --help"),
    *("--iebug", "--transbug"),  # These worked around old programs, and are ignored.
)
_VALUED = ("-o --output", "--ext", "-Q --quality", "-s --speed", "--floyd", "--posterize", "--map")
_PARSER = click.Command(
    "pngquant",
    params=[
        *(click.Option(names.split(), count=True) for names in _FLAGS),
        *(click.Option(names.split(), multiple=True) for names in _VALUED),
        click.Argument(["words"], nargs=-1),
    ],
    add_help_option=False,
)
DEFAULT_SPEED, FASTEST = 4, 11


def run(arguments: Sequence[str]) -> int:
    given, words = _parsed(arguments)
    if "version" in given or "help" in given:
        click.echo(VERSION if "version" in given else HELP)
        return Status.SUCCESS
    colors, names = _without_count(words)
    request = _request(given, colors)
    return files.convert_all(_tasks(names, request), request, map_file=given.get("map"))


def _parsed(arguments: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """The options that were given, with their values, and the other words."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    # --floyd takes a value only after an equals sign, which Click cannot express.
    options = ["--floyd=1" if word == "--floyd" else word for word in arguments[:end]]
    try:
        found: dict[str, Any] = _PARSER.make_context(None, [*options, *arguments[end:]]).params
    except click.UsageError as problem:
        raise UsageError(problem.format_message()) from None
    words, given = list(found.pop("words")), {}
    for name, occurrences in found.items():
        values = [""] * occurrences if isinstance(occurrences, int) else occurrences
        if len(values) > 1:
            raise UsageError(f"--{name.replace('_', '-')} is given more than once")
        if values:
            given[name] = values[0]
    return given, words


def _without_count(words: list[str]) -> tuple[int, list[str]]:
    """A first word that is a number counts the colours. Alone, it implies standard input."""
    colors = _whole_number(words[0]) if words else None
    if colors is None:
        return MAX_COLORS, words
    if colors == 1 or colors > MAX_COLORS:
        raise BadValueError(f"the number of colours must be from 2 to 256, not {colors}")
    return colors or MAX_COLORS, words[1:] or [STANDARD_STREAM]


def _request(given: dict[str, str], colors: int) -> Request:
    speed = _whole_number(given.get("speed", str(DEFAULT_SPEED))) or 0
    if not 1 <= speed <= FASTEST:
        raise BadValueError(f"--speed must be from 1 to {FASTEST}")
    dropped_bits = _whole_number(given.get("posterize", "")) or 0
    if dropped_bits > 4:
        raise BadValueError("--posterize must be from 0 to 4")
    dithers = speed < FASTEST and not given.keys() & {"nofs", "ordered"}
    with suppress(ValueError):  # pngquant passes over a strength that is no number.
        dithers = dithers and float(given.get("floyd", 1)) > 0
    if "ext" in given and given.get("output", STANDARD_STREAM) != STANDARD_STREAM:
        raise BadValueError("--ext and --output contradict each other")
    return Request(
        colors=colors,
        # The perceptual method always dithers where that pays.
        method="perceptual" if dithers else "refined",
        effort="high" if speed <= 2 else "normal" if speed <= 7 else "low",
        bits=str(8 - dropped_bits) * 4 if dropped_bits else None,
        quality=_quality(given["quality"]) if "quality" in given else None,
        skip_if_larger="skip_if_larger" in given,
        strip="strip" in given,
        output=given.get("output"),
        ext=given.get("ext", "-fs8.png" if dithers else "-or8.png"),
        force="force" in given and "no_force" not in given,
        verbose="verbose" in given,
        quiet="quiet" in given,
    )


def _whole_number(text: str) -> int | None:
    return int(text) if re.fullmatch(r"\+?[0-9]{1,9}", text) else None


def _quality(text: str) -> tuple[int, int]:
    """The minimum and the target, from MIN-MAX, -MAX, MIN- or MAX."""
    if match := re.fullmatch(r"(?!-?$)([0-9]{0,3})(-?)([0-9]{0,3})", text.strip()):
        least, target = int(match[1] or 0), int(match[3] or 100)
        if not match[2]:
            target = int(text)
            least = target * 9 // 10
        if least <= target <= 100:
            return least, target
    raise BadValueError(f"--quality {text!r} is not MIN-MAX or one number, within 0 to 100")


def _tasks(names: list[str], request: Request) -> list[Task]:
    if request.output is not None and len(names) != 1:
        raise BadValueError(f"--output needs exactly one input, not {len(names)}")
    if not names:
        raise UsageError("no input is named; name PNG files, or - for standard input, or --help")
    if request.output is not None:
        return [Task(names[0], request.output, "png")]
    if names == [STANDARD_STREAM]:
        return [Task(STANDARD_STREAM, STANDARD_STREAM, "png")]
    # Among several names, a dash is a file like any other.
    paths = (os.path.join(os.curdir, name) if name == STANDARD_STREAM else name for name in names)
    return [Task(p, re.sub(r"\.(png|PNG)\Z", "", p) + (request.ext or ""), "png") for p in paths]
