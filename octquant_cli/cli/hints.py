"""Usage errors that give the next step: the user's own line, corrected."""

import os
import stat
from collections.abc import Iterable, Sequence
from itertools import pairwise

from click import UsageError

from ..messages import printable, shell_quoted
from ..options import DITHERS
from ..write.output import STANDARD_STREAM
from .file_header import is_gif
from .line import FILE, Argument, Line
from .options import Request
from .tasks import FORMS, extension

MOST_FILES_SHOWN = 6  # The names from a longer glob would bury the hint.
_PNGQUANT_FORM = "octquant [OPTIONS] --ext SUFFIX INPUT...   pngquant's default is -fs8.png"
_MISSING_VALUES = {
    "--dither": (f"a kind, one of {', '.join(DITHERS)}", "floyd-steinberg"),
    "--loop": ("the number of plays, where 0 is forever", "0"),
    "-j": ("the number of cores", "2"),
}


def check_for_slips(line: Line, typed: Line) -> None:
    """Refuse an option that lacks its value, and -q where it is taken for the quality."""
    for bare in line.without_value(" ".join(_MISSING_VALUES)):
        wanted, example = _MISSING_VALUES[bare.name]
        whole = bare._replace(words=(*bare.words, example))
        fixed = Line(whole if argument == bare else argument for argument in typed)
        raise UsageError(f"{bare.name} needs {wanted}; try: {_shown(fixed)}")
    for position, (flag, after) in enumerate(pairwise(typed)):
        number = after.words[0]
        if flag.words != ("-q",) or after.name != FILE or not _is_a_quality(number):
            continue
        # Beside a destination or a pipe, a leading number is pngquant's count of colours.
        is_count = line.names_a_destination or line.files[1:] == [STANDARD_STREAM]
        if not (is_count and number.isdecimal() and line.files[0] == number):
            fixed = Line(typed)
            fixed[position : position + 2] = [Argument("--quality", (), ("--quality", number))]
            raise UsageError(f"-q is --quiet, and takes no number; try: {_shown(fixed)}")


def _is_a_quality(word: str) -> bool:
    numbers = word.split("-")
    are_numbers = all(n.isascii() and n.isdecimal() and len(n) <= 3 for n in numbers)
    return are_numbers and len(numbers) <= 2 and not os.path.lexists(word)


def wrong_files(typed: Line, request: Request) -> UsageError:
    """The error for files that fit none of the forms of the command."""
    cause, lines = _diagnosis(typed, request)
    forms = [f"  {form}" for form in (*FORMS, _PNGQUANT_FORM)]
    if not lines:
        return UsageError("\n".join([f"{cause}; use one of these, or --help:", *forms]))
    hints = [f"  {line}" for line in lines]
    return UsageError("\n".join([f"{cause}; try:", *hints, "The forms, as in --help:", *forms]))


def _diagnosis(typed: Line, request: Request) -> tuple[str, list[str]]:
    files, output = typed.files, request.output
    options = Line(a for a in typed.options if a.name not in ("-o", "--output"))

    def line(before: Sequence[str], names: Iterable[str], after: Sequence[str] = ()) -> str:
        """`after` stands before the names if `--` does, since no option can follow that."""
        first, last = (after, ()) if options.named("--") else ((), after)
        added = [Line([Argument("-", (), tuple(words))]) for words in ((*before, *first), last)]
        return _shown(Line([*added[0], *options, *map(Argument.file, names), *added[1]]))

    if output is None and request.takes_many_inputs:
        return "no input is named", []
    lacks_input = not files or (len(files) == 1 and not output and not os.path.lexists(files[0]))
    if lacks_input and _is_piped_in():
        target = output or (files[0] if files else STANDARD_STREAM)
        return "to read standard input, name it with a dash", [line([], "-", ["-o", target])]
    if not files:
        return "no input is named", []
    if request.sets_frame_times:
        return "joining frames needs -o OUTPUT", [line([], files, ["-o", _unused("out.gif")])]
    into_folder = line(["--out-dir", "out"], files)
    if output:
        joining = line(["--fps", "10"], files, ["-o", output])
        return f"{len(files)} inputs cannot go to one output unless they are joined", [
            into_folder,
            joining,
        ]
    can_be_replaced = all(os.path.isdir(f) or extension(f) in (".png", ".gif") for f in files)
    lines = [into_folder, *[line(["--in-place"], files)] * can_be_replaced]
    if len(files) == 1 and not os.path.isdir(files[0]):
        small = f"{os.path.splitext(files[0])[0]}-small.{'gif' if is_gif(files[0]) else 'png'}"
        return "no output is named", [line([], [*files, _unused(small)]), *lines[1:]]
    if len(files) == 1:
        return "no output is named", [
            _shown(Line(map(Argument.file, ["shrink", *files]))),
            into_folder,
        ]
    *frames, last = files
    if extension(last) in (".png", ".gif") and not os.path.lexists(last):
        lines = [line(["--fps", "10"], frames, ["-o", last]), line(["--out-dir", "out"], frames)]
    return f"{len(files)} files are named, but only two can be INPUT OUTPUT", lines


def _unused(name: str) -> str:
    """The name, with a number if it is taken, so that following a hint replaces nothing."""
    (stem, ending), number = os.path.splitext(name), 1
    while os.path.lexists(name):
        number += 1
        name = f"{stem}{number}{ending}"
    return name


def _is_piped_in() -> bool:
    try:
        mode = os.fstat(0).st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISREG(mode)


def _shown(line: Line) -> str:
    words: list[str] = []
    abridges = len(line.files) > MOST_FILES_SHOWN
    for argument in line:
        if not (abridges and argument.name == FILE):
            words += map(shell_quoted, argument.words)
        elif "FILE..." not in words:
            words.append("FILE...")
    return printable(" ".join(["octquant", *words]))
