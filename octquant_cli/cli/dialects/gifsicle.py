"""gifsicle's options. Where it and octquant share a name, such as -f, ours keeps its meaning."""

import os
import re

from click import UsageError

from ...write.output import STANDARD_OUTPUT, STANDARD_STREAM, is_terminal
from ..console import printable
from ..file_header import is_gif, is_still
from ..line import Argument, Line
from .rules import NUMBER, Refusal, Tool, merge_delays

_BOX = r"(\d+|_)x(\d+|_)"
_ORDERED = r"o[348](x[348])?|ro64(x64)?"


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
    if any(argument.name.startswith(("--resize-", "--scale")) for argument in line):
        line.add_default("--filter=box")  # It is the nearest to gifsicle's own, `mix`.
    if not line.files and not is_terminal(0):
        line.append(Argument.file(STANDARD_STREAM))
    if line.files == [STANDARD_STREAM]:
        line.drop("-b --batch")
    if line.named("-b --batch"):
        line.rewrite(line.named("-b --batch")[0], "--in-place")
    for argument in line.named("-d"):
        line.rewrite(argument, f"--delay={argument.values[0]}")
    merge_delays(line)
    if line.takes_inputs_singly:
        return
    if not line.names_a_destination:
        _write_to_standard_output(line)
    if len(line.files) > 1 and not line.named("--fps"):
        line.add_default("--delay=0", "--loop=1")
        if not any(name.endswith(".png") for name in line.values("-o --output")):
            line.add_default("--format=gif")


def _complete_shared_options(line: Line) -> None:
    """Take the forms of our options that only gifsicle has."""
    for argument in line.named("--loop --dither -j --resize"):
        words = " ".join((argument.name, *argument.values))
        if words in ("--loop", "--loop forever"):
            line.rewrite(argument, "--loop=0")
        elif words == "--dither":
            line.rewrite(argument, "--dither=floyd-steinberg")
        elif re.fullmatch(f"--dither ({_ORDERED})", words):
            line.rewrite(argument, "--dither=ordered")
        elif words == "-j":
            line.rewrite(argument)
        elif re.fullmatch(f"--resize {_BOX}", words):
            line.rewrite(argument, f"--resize={_box(argument.values[0])}")


def _write_to_standard_output(line: Line) -> None:
    *others, last = line.files or [""]
    if others and last != STANDARD_STREAM and not os.path.lexists(last):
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
        "--no-comments --no-names --no-extensions --no-app-extensions +x": "--strip",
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
        "-D --disposal METHOD": "",
        "-U --unoptimize -m --merge --multifile --careful --conserve-memory --no-interlace "
        "--no-ignore-errors": "",
        # Editing.
        "-e --explode -i --interlace --crop-transparency --flip-horizontal --flip-vertical "
        "--rotate-90 --rotate-180 --rotate-270": Refusal(),
        "--gamma -t --transparent --comment --delete VALUE": Refusal(),
    },
    apply_conventions=_apply_conventions,
    is_implied_by=_is_implied_by,
)
