"""What every command line may borrow from other tools, and the way to their tables.

`read_line` rewrites the words before Click parses them. `translated` then reads the parsed options
and the files as pngquant and ImageMagick would.
"""

import os
from collections.abc import Sequence

from click import NoSuchOption, Option, UsageError

from ...engine.color import MAX_COLORS
from ...messages import printable
from ...write.output import STANDARD_STREAM
from ..line import FOREIGN_EDIT, OPTIONAL_VALUE, Line, Scanner
from ..options import Request
from ..tasks import OTHER_IMAGE_FORMATS
from ..values import look_for
from . import IMAGEMAGICK_ALIASES

# A line with one of these may be another tool's throughout.
_SHARED = {"--lossy", "--delay", *IMAGEMAGICK_ALIASES}
_EFFORT_AT_SPEED = dict(enumerate(2 * ["high"] + 5 * ["normal"] + 4 * ["low"], start=1))
_PREFIXES = {"png8": "png", "png": "png", "apng": "png", "gif": "gif"}
_UNPALETTED_PREFIXES = ("png00", "png24", "png32", "png48", "png64")
# ImageMagick's outputs that are no pictures. They often have no name after the colon.
_OTHER_PREFIXES = ("null", "info", "histogram", "json", "txt", "gray", "rgb", "rgba", "miff")


def read_line(words: Sequence[str], options: Sequence[Option]) -> tuple[Line, Line]:
    """The line as it was typed, and in our own options."""
    names = {word.partition("=")[0] for word in words if word[:1] in ("-", "+")} - {"-", "--"}
    if names <= {name for option in options for name in option.opts} - _SHARED:
        line = Line(typed := Scanner(options, {}).scan(words))
    else:
        from . import translation  # Our own lines are spared the tools' tables.

        line = translation.translated(typed := Scanner(options, translation.SYNTAX).scan(words))
    if typed.named(FOREIGN_EDIT):
        raise NoSuchOption(FOREIGN_EDIT)
    for argument in line:
        if argument.name in OPTIONAL_VALUE:  # Without the sign, Click would take the next word.
            line.rewrite(argument, f"{argument.name}={argument.values[0]}")
    return typed, line


def translated(words: Sequence[str], request: Request) -> tuple[list[str], Request]:
    request = _without_lossy(_without_pngquants_options(request))
    files, request = _without_count(list(words), request)
    _refuse_selections(files)
    if request.output is None and not request.takes_many_inputs:
        if len(files) == 2 and _prefix(files[1]):
            request = request._replace(output=files.pop())
        elif [*map(_bare_input, files)] == [STANDARD_STREAM]:
            request = request._replace(output=STANDARD_STREAM)
    return [*map(_bare_input, files)], _without_output_prefix(request)


def _refuse_selections(files: list[str]) -> None:
    """gifsicle selects frames with `in.gif '#0-9'`, and ImageMagick with `in.gif[0-9]`."""
    for position, name in enumerate(files):
        whole = name.rpartition("[")[0] if name.endswith("]") else ""
        is_gifsicles = position and name.startswith("#") and "." not in name
        if (is_gifsicles or os.path.isfile(whole)) and not os.path.lexists(name):
            raise UsageError(
                f"{printable(name)} is no file, and frames cannot be selected by number or name; "
                "--trim START-END keeps a stretch in seconds"
            )


def _without_pngquants_options(request: Request) -> Request:
    """--nofs needs no translation, since no dithering is the default."""
    if request.speed:
        request = request._replace(effort=_EFFORT_AT_SPEED[request.speed])
    if request.posterize:
        request = request._replace(bits=str(8 - request.posterize) * 4)
    if request.floyd is not None:
        strength = request.dither_strength if request.floyd is True else request.floyd
        request = request._replace(dither="floyd-steinberg", dither_strength=strength)
    return request


def _without_lossy(request: Request) -> Request:
    """A lossiness of 0 loses nothing, as if the option had not been given."""
    if not request.lossy:
        return request
    return request._replace(look=(0, look_for(request.lossy)), dither=None, dither_strength=None)


def _without_count(files: list[str], request: Request) -> tuple[list[str], Request]:
    """Take a leading number for --colors, except in `64 a.png b.png`: two inputs to pngquant."""
    count, *rest = files or [""]
    names_outputs = request.output or request.takes_many_inputs or rest == [STANDARD_STREAM]
    is_count = count.isascii() and count.isdecimal() and len(count) <= 3 and count[0] != "0"
    if not (is_count and rest) or os.path.lexists(count):
        return files, request
    if int(count) > MAX_COLORS:
        raise UsageError(f"{count} is neither a file nor a number of colours from 1 to 256")
    if not names_outputs:
        raise UsageError(
            f"{count} is no file, and as a number of colours it needs -o, --out-dir, --in-place "
            "or --ext (pngquant's default is -fs8.png)"
        )
    if request.palette or request.colors not in (None, int(count)):
        other = "--palette" if request.palette else "--colors"
        raise UsageError(f"the count of {count} colours and {other} contradict each other")
    return rest, request._replace(colors=int(count))


def _prefix(name: str) -> str | None:
    """The format that stands before a colon, as in ImageMagick's PNG8:out.png."""
    word = name.partition(":")[0].lower() if ":" in name else None
    known = *_PREFIXES, *_UNPALETTED_PREFIXES, *_OTHER_PREFIXES, *OTHER_IMAGE_FORMATS
    return word if word in known else None


def _bare_input(name: str) -> str:
    """Drop an input's format prefix, since its content tells its format."""
    return name.partition(":")[2] if _prefix(name) and not os.path.lexists(name) else name


def _without_output_prefix(request: Request) -> Request:
    if request.output is None or (word := _prefix(request.output)) is None:
        return request
    prefix, _, name = request.output.partition(":")
    if word in ("null", "info"):
        raise UsageError(f"{prefix}: is an output of ImageMagick; to write nothing, use --dry-run")
    if word not in _PREFIXES:
        raise UsageError(
            f"{printable(request.output)}: only paletted PNG and GIF can be written; "
            "use PNG8:, GIF: or no prefix"
        )
    if request.format not in (None, _PREFIXES[word]):
        raise UsageError(f"{prefix}: and --format {request.format} contradict each other")
    eight_bits = request.eight_bits or word == "png8"
    return request._replace(output=name, format=_PREFIXES[word], eight_bits=eight_bits)
