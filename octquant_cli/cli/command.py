"""The Click command: its options, its help, and the callback that starts the batch."""

from typing import Any

import click

from .. import __version__, options
from ..read.limits import DEFAULT_MAX_PIXELS
from . import collisions, hints, values
from .dialects import conventions
from .dialects.any_line import read_line
from .dialects.scanning import ALIASES
from .line import Argument, Line
from .request import Request, check_combinations, check_pins, make_plan
from .tasks import FORMS, WrongFilesError, make_tasks
from .values import DEFAULT_LOSSINESS, Word, whole_number

EXAMPLES = """\
octquant --look 85 photo.png small.png
octquant --look 70-85 --min-saving 5% --in-place art
octquant --look 80 recording.gif -o small.gif
octquant -p --max-size 20k --resize auto photo.jpg web.png
octquant -v -c 16 icon.png icon.gif
octquant --palette bw --dither ordered - - < scan.tif > panel.png"""

# For --help: the best-known options of other tools. The manual lists all.
_OTHER_TOOLS = [
    ("pngquant", "--force --ext --speed --nofs --floyd --posterize -Q"),
    ("ImageMagick", "-colors -dither -remap -resize -sample -thumbnail -delay -loop -layers -fuzz"),
    ("gifsicle", "-O3 -b -k -d --loopcount --scale --resize-fit --resize-width"),
    ("gifski", "--width --height --repeat"),
]
_PATH = values.Path()
_TYPED = "octquant.typed"  # The key under which the context holds the line as it was typed.


def _option(names: str, metavar: str, text: str, **settings: Any) -> click.Option:
    """An option, which also accepts other tools' names for it. Without a metavar it is a flag."""
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
    ours = names.split()
    theirs = [w for w, meaning in ALIASES.items() if meaning in ours]
    return click.Option([*ours, *theirs], help=text, **kind, **settings)


def _show_and_exit(context: click.Context, option: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        click.echo(context.get_help() if option.name == "help" else f"octquant {__version__}")
        context.exit()


# fmt: off
GROUPS = {
    "Everyday": [
        _option("--look", "[MIN-]TARGET", "Write the smallest file whose measured look, from 0 to "
                "100, reaches TARGET. Reject a result below MIN. Try 70-85. This implies -p.",
                type=values.look),
        _option("-p perceptual", "", "Use the perceptual method, which gives the best look for "
                "its bytes."),
        _option("-c --colors --colours", "N", "Use at most N colours, from 1 to 256 (default "
                "256).", type=whole_number(1, 256)),
        _option("--quality", "[MIN-]TARGET", "Use the fewest colours that reach TARGET on "
                "pngquant's scale, from 0 to 100. Reject a result below MIN.", type=values.quality),
        _option("--resize", "GEOMETRY", "Resize first, as in 640x480, 640, x480 or 50%. A "
                "trailing > only shrinks, and ! forces the size. auto lets --max-size choose.",
                type=values.geometry),
        _option("--filter", "FILTER", "Resize with lanczos (default), box, or nearest, which "
                "suits pixel art.", type=Word(options.FILTERS)),
        _option("-o --output", "FILE", "Write to FILE. A dash is standard output.", type=_PATH),
        _option("--out-dir", "DIR", "Write each input's result into DIR.", type=_PATH),
        _option("--in-place", "", "Replace each input, which must be PNG or GIF."),
        _option("-v --verbose", "", "Print the colours, size and time of each result, and its "
                "error if you set a limit or a palette."),
    ],
    "Colours": [
        _option("--method", "METHOD", "refined (default) leaves the least error, perceptual is "
                "-p, and classic is ImageMagick's original octree.", type=Word(options.METHODS)),
        _option("--colorspace", "SPACE", "Measure distance in rgb (default), oklab, yuv, yiq or "
                "gray, which makes the result grey.",
                type=Word(options.COLORSPACES, {"srgb": "rgb", "grey": "gray"})),
        _option("--tree-depth", "D", "Set the depth of the octree, from 1 to 8 (default 0, which "
                "is automatic).", type=whole_number(0, 8)),
        _option("--effort", "EFFORT", "Spend low, normal (default) or high effort. More effort "
                "takes longer, and lowers the error and the size.", type=Word(options.EFFORTS)),
        _option("--dither", "KIND", f"Dither with one of {', '.join(options.DITHERS)} (default "
                "none).", type=Word(options.DITHERS, {"floydsteinberg": "floyd-steinberg"})),
        _option("--dither-strength", "S", "Pass on this share of the error, from 0 to 1 (default "
                "1 with --palette, otherwise 0.65).", type=values.strength),
        _option("--bits", "B", "Limit the bits of each channel, for consoles and displays, as in "
                "5, 565, 5551 or 4444.", type=values.bits),
    ],
    "Palettes": [
        _option("--palette", "P", "Use exactly these colours: a picture; a .gpl, .hex, .pal, .act "
                "or .txt file; a list like '#000,#fff,red'; or bw, gray4, gray16 or web.",
                type=_PATH),
        _option("--keep-color", "COLOR", "Pin a colour into the palette. This may be repeated.",
                type=values.color, multiple=True),
        _option("--save-palette", "FILE", "Write the palette as .gpl, .hex, .pal or .png.",
                type=_PATH),
        _option("--shared-palette", "", "Give all inputs the same palette, in the same order."),
    ],
    "Transparency": [
        _option("--background", "COLOR", "Flatten transparency onto a colour.",
                type=values.opaque_color),
        _option("--alpha-threshold", "A", "In a GIF, or with one bit of alpha, make pixels with "
                "alpha below A transparent (default 128).", type=whole_number(0, 255)),
        _option("--matte", "COLOR", "In such a file, blend the soft pixels that remain with this "
                "colour.", type=values.opaque_color),
    ],
    "Animations": [
        _option("--fps", "R", "Join stills, a folder or piped frames at R frames a second, or "
                "drop an animation's frames down to that rate.", type=values.rate),
        _option("--delay", "T", "Show every frame for T hundredths of a second. This joins stills "
                "too.", type=values.hundredths),
        _option("--hold", "T", "Show the last frame for T hundredths of a second.",
                type=values.hundredths),
        _option("--loop", "N", "Play N times. 0 is forever, which is the default for joined "
                "stills.", type=whole_number(0, 65536)),
        _option("--lossy", "[=N]", "Set a --look that loses about as much as gifsicle does at N "
                f"(default {DEFAULT_LOSSINESS}).", type=values.lossiness),
    ],
    "Files": [
        _option("--format", "FORMAT", "Write png or gif. By default the output's extension "
                "decides. Without one, only a GIF gives a GIF.", type=Word(("png", "gif"))),
        _option("--dry-run", "", "Measure and report, but write nothing."),
        _option("--check", "", "List the files that --in-place would shrink, and exit with 4 if "
                "there are any."),
        _option("-u --update", "", "Skip an input whose output exists and is no older."),
        _option("-n --no-clobber", "", "Skip an input whose output exists."),
        _option("--strip", "", "Drop metadata, after applying any colour profile."),
        _option("--max-pixels", "N", "Refuse a frame of more than N pixels (default "
                f"{DEFAULT_MAX_PIXELS}).", type=whole_number(1)),
        _option("-j --jobs", "N", "Use N cores (default: all that are usable).",
                type=whole_number(1)),
    ],
    "Budgets": [
        _option("--max-size", "SIZE", "Use as many colours as fit into SIZE bytes, written as "
                "20000, 20k or 1.5M.", type=values.size),
        _option("--skip-if-larger", "", "Reject a result that is no smaller than its input."),
        _option("--min-saving", "AMOUNT", "Reject a result that saves less than AMOUNT, such as "
                "5% or 1k.", type=values.min_saving),
        _option("--strict", "", "Fail on a rejected result. By default the input is copied in its "
                "place, unless that would break --max-size."),
    ],
    "Reports": [
        _option("-q --quiet", "", "Print no warnings and no progress bar."),
        _option("--json", "", "Print one line of JSON for each input."),
        _option("--compare", "FILE", "Write a PNG sheet that shows what was lost.", type=_PATH),
        _option("--version", "", "Show the version.",
                callback=_show_and_exit, is_eager=True, expose_value=False),
        _option("-h --help", "", "Show this help.",
                callback=_show_and_exit, is_eager=True, expose_value=False),
    ],
}
_PNGQUANT_OPTIONS = [  # pngquant's options that are not plain aliases of ours.
    _option("--force", "", "Let --ext replace a file."),
    _option("--ext", "SUFFIX", "Write each result beside its input, with this ending."),
    _option("--speed", "N", "Like --effort, from 1 to 11.", type=whole_number(1, 11)),
    _option("--nofs", "", "Do not dither."),
    _option("--floyd", "S", "Like --dither floyd-steinberg.", type=values.optional_strength),
    _option("--posterize", "N", "Like --bits, with N bits fewer.", type=whole_number(0, 7)),
    _option("--lossless", "", "Write a result only if every pixel stays exact."),
    _option("--eight-bits", "", "Give each pixel of a PNG a whole byte."),
]
# fmt: on
_OPTIONS = [*(option for group in GROUPS.values() for option in group), *_PNGQUANT_OPTIONS]

_LONG_NAMES = {o.opts[0]: o.opts[1] for o in _OPTIONS if len(o.opts[0]) == 2 and o.opts[1:]}


def _spelled_out(argument: Argument) -> Argument:
    """Click first takes -c for a mistyped long option, and searching for similar names is slow."""
    if argument.name not in _LONG_NAMES or argument.words != (argument.name, *argument.values[:1]):
        return argument
    return argument._replace(words=(_LONG_NAMES[argument.name], *argument.values))


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:  # Click sets this during shell completion.
            typed, line = read_line(args, _OPTIONS)
            ctx.meta[_TYPED] = typed
            hints.check_for_slips(line, typed)
            args = list(Line(map(_spelled_out, line)).words())
        return super().parse_args(ctx, args)

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write("Usage:\n" + "".join(f"  {form}\n" for form in FORMS) + "\n")
        formatter.write_text(
            "Reduce a picture or an animation to a palette, and write a PNG or a GIF. Use --look "
            "for the smallest file that still looks right. The default leaves the least error. "
            "Where many inputs are accepted, a folder stands for the PNG and GIF files beneath it. "
            "A dash is standard input or output."
        )
        for title, group in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(_heading(option), option.help or "") for option in group])
        with formatter.section("These work too; see the manual"):
            formatter.write_dl(_OTHER_TOOLS)
        formatter.write("\nExamples:\n" + "".join(f"  {line}\n" for line in EXAMPLES.split("\n")))


def _heading(option: click.Option) -> str:
    names = option.opts[: 2 if len(option.opts[0]) == 2 else 1]
    return f"{', '.join(names)} {option.metavar or ''}".strip().replace(" [=", "[=")


@click.pass_context
def _invoke(context: click.Context, /, words: tuple[str, ...], **options: Any) -> int:
    typed: Line = context.meta[_TYPED]
    request = Request(**options)
    if request.output is not None and not typed.named("-o --output"):
        request = request._replace(output_was_last_name=True)
    check_combinations(request)
    files, request = conventions.translated(words, request)
    check_pins(request)
    if request.perceptual or request.look:
        request = request._replace(method="perceptual")
    if request.check:
        request = request._replace(in_place=True, dry_run=True)
    try:
        tasks = collisions.checked(make_tasks(files, request), request)
    except WrongFilesError:
        raise hints.wrong_files(typed, request) from None
    plan = make_plan(request)
    from .run import Run  # --help and usage errors do without it.

    return Run(plan, tasks).finish()


command = _Command(
    "octquant",
    callback=_invoke,
    params=[*_OPTIONS, click.Argument(["words"], nargs=-1, type=_PATH)],
    add_help_option=False,
)
