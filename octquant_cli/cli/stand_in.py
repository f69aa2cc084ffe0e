"""The stand-in for pngquant: its command line, its files and its exit statuses."""

import io
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from typing import Any

import click

from .. import __version__
from ..engine.color import MAX_COLORS, unpack
from ..errors import OctquantError
from ..messages import cause_of
from ..picture import unobserved
from ..pipeline.settings import ConversionResult
from ..read import reading
from ..read.limits import Limits
from ..read.source import Source
from ..windows import expanded
from ..write import output
from ..write.output import STANDARD_STREAM
from . import job, report, save
from .batch import Batch
from .console import complain, say, warn
from .options import Plan, Request, make_plan
from .report import Outcome
from .tasks import Task


class Status(IntEnum):
    SUCCESS = 0
    BAD_USAGE = 1
    CANNOT_OPEN = 2
    BAD_VALUE = 4
    OUTPUT_EXISTS = 15
    CANNOT_WRITE = 16
    CANNOT_DECODE = 25
    TOO_LARGE = 98
    TOO_POOR = 99


class UsageError(click.ClickException):
    exit_code = Status.BAD_USAGE


class BadValueError(click.ClickException):
    exit_code = Status.BAD_VALUE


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
  --colors N             Give COLORS as an option.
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
  -h, --help             Show this help. See also `man octquant-compat`."""

_FLAGS = (
    *("-f --force", "--no-force", "--skip-if-larger", "--nofs", "--ordered", "--strip"),
    *("-v --verbose", "-q --quiet", "-V --version", "-h --help"),
    *("--iebug", "--transbug"),  # These worked around old programs, and are ignored.
)
_VALUED = (
    *("-o --output", "--ext", "--map"),
    *("--colors", "-Q --quality", "-s --speed", "--floyd", "--posterize"),
)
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
# With --skip-if-larger, a result must shrink the file the more, the lower its quality is. The share
# of the input's size that it may have is its quality to this power, but half is always enough.
QUALITY_EXPONENT, ALWAYS_SMALL_ENOUGH = 1.5, 0.5


def run(arguments: Sequence[str]) -> int:
    given, words = _parsed(arguments)
    if "version" in given or "help" in given:
        click.echo(VERSION if "version" in given else HELP)
        return Status.SUCCESS
    colors, names = _without_count(words, given.get("colors"))
    request = _request(given, colors)
    return _convert_all(_tasks(names, request), request, map_file=given.get("map"))


def _parsed(arguments: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """The options that were given, with their values, and the other words."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    # --floyd takes a value only after an equals sign, which Click cannot express.
    options = ["--floyd=1" if word == "--floyd" else word for word in arguments[:end]]
    try:
        found: dict[str, Any] = _PARSER.make_context(None, [*options, *arguments[end:]]).params
    except click.UsageError as problem:
        raise UsageError(problem.format_message()) from None
    words, given = expanded(*found.pop("words")), {}
    for name, occurrences in found.items():
        values = [""] * occurrences if isinstance(occurrences, int) else occurrences
        if len(values) > 1:
            raise UsageError(f"--{name.replace('_', '-')} is given more than once")
        if values:
            given[name] = values[0]
    return given, words


def _without_count(words: list[str], option: str | None) -> tuple[int, list[str]]:
    """Without --colors, a leading number counts the colours. Alone, it implies standard input."""
    if option is not None:
        colors = _whole_number(option)  # pngquant passes over a count that is no number.
    elif (colors := _whole_number(words[0]) if words else None) is not None:
        words = words[1:] or [STANDARD_STREAM]
    if colors and not 2 <= colors <= MAX_COLORS:
        raise BadValueError(f"the number of colours must be from 2 to 256, not {colors}")
    return colors or MAX_COLORS, words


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


def _convert_all(tasks: Sequence[Task], request: Request, map_file: str | None) -> int:
    """Return the status of the last file that had a problem, or else success."""
    refusals = (_refusal_to_replace(task, request) for task in tasks)
    known = {number: refusal for number, refusal in enumerate(refusals) if refusal}
    statuses: list[int] = []
    batch = Batch(tasks, _plan(request, map_file), known, shows_bar=False)
    batch.run(lambda outcome: statuses.append(_report(outcome, request)), _convert, _saved)
    return next(filter(None, reversed(statuses)), Status.SUCCESS)


def _plan(request: Request, map_file: str | None) -> Plan:
    """Sizes are judged here, so the pipeline rejects a result only for its quality."""
    settings = make_plan(request._replace(skip_if_larger=False, strict=True)).settings
    settings = settings._replace(reports_error=request.skip_if_larger or request.verbose)
    if map_file is None:
        return Plan(request, settings)
    # The count, the target quality and the bits apply to the map, and the inputs get its palette.
    target = request.quality and (0, request.quality[1])
    for_map = make_plan(request._replace(method="refined", quality=target, skip_if_larger=False))
    outcome = _convert(Task(map_file, format="png"), for_map, lambda _picture: unobserved)
    if outcome.status == "failed" or outcome.exit_status:
        raise BadValueError(f"--map: {outcome.reason}")
    palette = list(map(unpack, outcome.result.palette or ()))
    options = replace(settings.options, palette=palette, bits=None)
    return Plan(request, settings._replace(options=options, quality=None))


def _convert(task: Task, plan: Plan, watch: job.Watcher) -> Outcome:
    try:
        original = _read_png(task, plan.settings.max_pixels)
    except (OctquantError, IsADirectoryError, MemoryError) as problem:
        return _failure(Status.CANNOT_DECODE, task, cause_of(problem))
    except OSError as problem:
        return _failure(Status.CANNOT_OPEN, task, cause_of(problem))
    outcome = job.run(task._replace(data=original), plan, watch)
    result = outcome.result
    if result.status == "failed":
        return outcome
    if result.status == "rejected":
        status, reason = Status.TOO_POOR, result.reason
    elif plan.request.skip_if_larger and _saves_too_little(result, len(original)):
        status = Status.TOO_LARGE
        reason = f"the result has {result.output_bytes} bytes, too many for --skip-if-larger"
    else:
        return outcome
    # A pipeline always gets a picture, but a named output is left as it was.
    data = _as_kept(original, plan) if task.output == output.STANDARD_STREAM else None
    return outcome._replace(result=result._replace(reason=reason, data=data), exit_status=status)


def _as_kept(original: bytes, plan: Plan) -> bytes:
    if not plan.request.strip:
        return original
    from ..pipeline.lossless import stripped

    return stripped(Source.read(io.BytesIO(original), plan.settings.max_pixels, lambda _: None))


def _read_png(task: Task, max_pixels: int) -> bytes:
    with job.opened(task, max_pixels) as stream:
        if (found := reading.checked_format(stream, Limits(max_pixels))) != "PNG":
            raise OctquantError(f"is {found}; under the name pngquant, only PNG is read")
        stream.seek(0)
        return stream.read()


def _saves_too_little(result: ConversionResult, input_bytes: int) -> bool:
    quality = result.error.quality / 100 if result.error else 1
    share = max(quality**QUALITY_EXPONENT, ALWAYS_SMALL_ENOUGH)
    return bool((result.output_bytes or 0) >= share * input_bytes)


def _refusal_to_replace(task: Task, request: Request) -> Outcome | None:
    path = task.output or ""
    if request.force or path == output.STANDARD_STREAM or not os.path.exists(path):
        return None
    return _failure(Status.OUTPUT_EXISTS, task, "exists, and is replaced only with --force", path)


def _saved(task: Task, outcome: Outcome, plan: Plan) -> Outcome:
    if refusal := _refusal_to_replace(task, plan.request):  # The file appeared during the work.
        return refusal
    outcome = save.saved(task, outcome, plan)
    is_unwritten = outcome.status == "failed"
    return outcome._replace(exit_status=Status.CANNOT_WRITE) if is_unwritten else outcome


def _failure(status: Status, task: Task, cause: str, at_fault: str | None = None) -> Outcome:
    return Outcome.of(task).failed(cause, at_fault)._replace(exit_status=status)


def _report(outcome: Outcome, request: Request) -> int:
    """Return its status. As in pngquant, nothing else tells of a skipped result without -v."""
    status = outcome.exit_status
    if outcome.status == "failed":
        complain(str(outcome.reason))
        return status or Status.CANNOT_DECODE
    for warning in outcome.warnings:
        warn(warning, quiet=request.quiet)
    if request.verbose:
        lines = [f"{outcome.reason}; skipped"] if status else report.verbose(outcome, True)
        takes_stdout = output.descriptor_of(outcome.output or "") == output.STANDARD_OUTPUT
        for line in lines:
            say(line, on_error_stream=takes_stdout)
    return status
