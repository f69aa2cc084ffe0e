"""gifsicle's options. Where it and octquant share a name, such as -f, ours keeps its meaning."""

import os
import re
from itertools import pairwise

from click import UsageError

from ...messages import printable
from ...write.output import STANDARD_OUTPUT, STANDARD_STREAM, is_terminal
from ..file_header import is_gif, is_still
from ..line import FILE, Argument, Line
from . import rules
from .edits import edit
from .rules import DISPOSALS, NUMBER, Refusal, Tool

_BOX = r"(\d+|_)x(\d+|_)"
_ORDERED = r"o[348](x[348])?|ro64(x64)?"
_COLOR = r"#?[0-9a-f]{6}|#[0-9a-f]{3}|\d+([,/]\d+[,/]\d+)?"  # gifsicle knows no names of colours.
_LOOPING = "-l --loopcount --no-loopcount --no-loop --loop"
_RESIZING = ("--resize-width", "--resize-height", "--resize-fit", "--resize-touch", "--scale")
_DROPPED = {  # The kinds of extension that each option drops. Together they are --strip.
    "--no-comments": "comment",
    "--no-names": "name",
    "--no-app-extensions": "application",
    "--no-extensions": "application other",
    "+x": "application other",
}
# The options that ask for no loss, apart from those of the table. Any other may ask for some.
_LOSSLESS = """
    -- -o --output --in-place --out-dir --ext --dry-run --check -u --update -n --no-clobber -f
    --force --delay --hold --loop --trim --crop --strip --dither --effort --max-pixels -j --jobs
    -q --quiet -v --verbose --json --foreign-edit
"""


def _box(size: str) -> str:
    """An underscore leaves a side open."""
    return size.replace("_", "")


def _scale(factors: str) -> str:
    if not re.fullmatch(f"{NUMBER}(x{NUMBER})?", factors):
        raise ValueError(f"{factors!r} is not a factor such as 0.5 or 2x1")
    return "--resize=" + "x".join(f"{100 * float(n):f}" for n in factors.split("x")) + "%"


def _is_implied_by(line: Line) -> bool:
    """--lossy and --delay are ours too, so the rest of the line has to show whose it is."""
    if not line.named("--lossy --delay") or line.named("--fps --hold --look"):
        return False
    if line.without_value("--loop --dither -j") or "_" in "".join(line.values("--resize")):
        return True
    files = line.files
    if line.names_a_destination or not all(
        name == STANDARD_STREAM or is_gif(name) for name in files
    ):
        return False
    if len(files) == 2:  # They are INPUT OUTPUT, unless the first is a still that gets a delay.
        return bool(line.named("--delay")) and is_still(files[0])
    return True


def _apply_conventions(line: Line) -> None:
    _complete_shared_options(line)
    _crop_from_the_corner(line)
    if any(argument.name.startswith(("--resize-", "--scale")) for argument in line):
        line.add_default("--filter=box")  # It is the nearest to gifsicle's own, `mix`.
    if not line.files and not is_terminal(0):
        line.append(Argument.file(STANDARD_STREAM))
    if line.files == [STANDARD_STREAM]:
        line.drop("-b --batch")
    if line.named("-b --batch"):
        line.rewrite(line.named("-b --batch")[0], "--in-place")
    if not line.names_a_destination:
        _write_to_standard_output(line)
    rules.give_disposals(line, rules.in_effect(line, "-D --disposal"))
    rules.give_delays(line, "gifsicle", "-d", rules.in_effect(line, "-d --delay"))
    are_gifs = [name == STANDARD_STREAM or is_gif(name) for name in line.files]
    if line.takes_inputs_singly:
        reads_gifs = any(are_gifs) or any(map(os.path.isdir, line.files))
    else:
        reads_gifs = all(are_gifs)
        _merge(line, reads_gifs)
    kinds = {kind for a in line if a.name in _DROPPED for kind in _DROPPED[a.name].split()}
    if reads_gifs and kinds and not kinds >= {"comment", "application"}:
        line.drop(" ".join(_DROPPED))
        line.add_last(edit("drop-extensions", *sorted(kinds)))
    if reads_gifs and all(map(_loses_nothing, line.options)):
        # What a pipe or a folder holds is known only once it is read.
        joins = len(line.files) > 1 and not line.takes_inputs_singly
        line.add_default("--lossless" if joins else edit("exact-if-gif"))


def _merge(line: Line, reads_gifs: bool) -> None:
    """All inputs go into one GIF, which plays as often as the first says."""
    # Unless the inputs are known to be GIFs, the output's name may ask for a PNG.
    is_gifsicles = reads_gifs and line.files != [STANDARD_STREAM]
    if is_gifsicles or not any(name.endswith("png") for name in line.values("-o --output")):
        line.add_default("--format=gif")
    if len(line.files) == 1 and line.named("--multifile"):
        line.add_last(edit("multifile"))
    elif len(line.files) > 1 and not line.named(f"--fps {_LOOPING}"):
        plays = rules.stored_timing(line.files[0])[1]
        line.add_default(f"--loop={1 if plays is None else plays}")


def _loses_nothing(argument: Argument) -> bool:
    name, values, _ = argument
    if name in _OWN_NAMES:
        return not name.startswith(("-k", "--use-col", *_RESIZING))
    harmless = ("--lossy", "0"), ("--format", "gif"), ("--filter", "box")
    return name in _LOSSLESS.split() or (name, *values) in harmless


def _complete_shared_options(line: Line) -> None:
    """Take the forms of our options that only gifsicle has."""
    for argument, after in pairwise(line):
        is_count = after.name == FILE and after.words[0].isdecimal()
        is_bare = argument.words in (("-l",), ("--loopcount",))
        if is_bare and is_count and not os.path.lexists(after.words[0]):
            raise UsageError(f"a loop count must be attached, as in --loopcount={after.words[0]}")
    if line.named("--dither --no-dither")[-1:] == line.named("--no-dither")[-1:]:
        line.drop("--dither")
    for argument in line.named("--loop --dither -j --resize --background"):
        words = " ".join((argument.name, *argument.values))
        if words in ("--loop", "--loop forever"):
            line.rewrite(argument, "--loop=0")
        elif words == "--dither":
            line.rewrite(argument, "--dither=floyd-steinberg")
        elif re.fullmatch(f"--dither ({_ORDERED})", words):
            line.rewrite(argument, "--dither=ordered")
        elif words == "-j" or re.fullmatch(f"(?i)--background ({_COLOR})", words):
            line.rewrite(argument)  # A GIF's background colour is one that browsers never show.
        elif re.fullmatch(f"--resize {_BOX}", words):
            line.rewrite(argument, f"--resize={_box(argument.values[0])}")


def _crop_from_the_corner(line: Line) -> None:
    """gifsicle cuts its boxes out of the inputs that follow, and before it resizes them."""
    for argument in line.named("--crop"):
        box = re.fullmatch(r"(?:(\d+),(\d+)\+)?(\d+x\d+)", "".join(argument.values).strip())
        if box and len({*rules.in_effect(line, "--crop"), argument.values[0]}) > 1:
            raise UsageError("beside gifsicle's options, give --crop once, before the first input")
        if box:
            line.rewrite(argument, f"--crop={box[3]}+{box[1] or 0}+{box[2] or 0}")


def _write_to_standard_output(line: Line) -> None:
    *others, last = line.files or [""]
    is_selection = last.startswith("#")  # That gets a message of its own.
    if others and last != STANDARD_STREAM and not (is_selection or os.path.lexists(last)):
        raise UsageError(
            f"beside gifsicle's options every name is an input; put -o before {printable(last)}"
        )
    if not is_terminal(STANDARD_OUTPUT):  # At a terminal, the error will ask for an output.
        line.add_default(f"--output={STANDARD_STREAM}")
    elif others:
        raise UsageError("beside gifsicle's options every name is an input; add -o out.gif, or -b")


TOOL = Tool(
    "gifsicle",
    table={
        "-b --batch": "--in-place",
        "-w --no-warnings": "--quiet",
        "-V": Refusal("use --version, or --verbose for progress"),
        "-I --info": Refusal("use --dry-run"),
        "--threads [=N]": {"": "", ".*": "--jobs={}"},
        " ".join(_DROPPED): "--strip",
        # Colours.
        "-k N": "--colors={}",
        "--color-method METHOD": "",
        "--use-colormap --use-col MAP": {"gr[ae]y": "--colorspace=gray", ".*": "--palette={}"},
        "--no-dither": "",
        # Time. A loop count is the number of plays after the first.
        "-d HUNDREDTHS": "--delay={}",
        "-l --loopcount [=N]": {
            "|0+|forever": "--loop=0",
            r"\d{1,5}": lambda count: f"--loop={int(count) + 1}",
        },
        "--no-loopcount --no-loop": "--loop=1",
        # Size.
        "--scale FACTOR": _scale,
        "--resize-width --resize-touch-width W": "--resize={}",
        "--resize-height --resize-touch-height H": "--resize=x{}",
        "--resize-fit-width W": "--resize={}>",
        "--resize-fit-height H": "--resize=x{}>",
        "--resize-fit BOX": {_BOX: lambda size: f"--resize={_box(size)}>"},
        "--resize-touch BOX": {_BOX: lambda size: f"--resize={_box(size)}"},
        "--resize-method METHOD": {
            "sample|point|fast": "--filter=nearest",
            "mix|box|good": "--filter=box",
            "lanczos[23]?|catrom|mitchell": "--filter=lanczos",
        },
        "--resize-colors N": "",
        # Packing, which is always chosen for the smallest file.
        "-O --optimize [=LEVEL]": "",
        "-D --disposal METHOD": dict.fromkeys(DISPOSALS, ""),
        "-U --unoptimize -m --merge --multifile --careful --conserve-memory -i --interlace "
        "--no-interlace --no-ignore-errors": "",
        # Editing.
        "-e --explode --crop-transparency --flip-horizontal --flip-vertical "
        "--rotate-90 --rotate-180 --rotate-270": Refusal(),
        "--gamma -t --transparent --comment VALUE": Refusal(),
        "--delete FRAMES": Refusal("use --trim to keep a stretch of time"),
    },
    apply_conventions=_apply_conventions,
    is_implied_by=_is_implied_by,
)
_OWN_NAMES = set(" ".join(TOOL.table).split())
