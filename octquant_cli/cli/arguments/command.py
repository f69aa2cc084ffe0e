"""The Click command: its options and its help. It validates, and hands over."""

from typing import Any

import click

from ... import options
from ...read.limits import DEFAULT_MAX_PIXELS
from . import collisions, values
from .plan import make_plan
from .request import Request, check_combinations
from .spellings import respelled, whole_word_blamed
from .targets import FORMS, expanded, make_tasks
from .values import Word, whole_number

EXAMPLES = """\
octquant photo.jpg small.png
octquant -v -c 16 icon.png icon.gif
octquant --colorspace oklab --dither floyd-steinberg photo.jpg web.png
octquant --quality 70-90 --skip-if-larger --out-dir build art/*.png
octquant --palette bw --dither ordered - - < scan.tif > panel.png"""

_PATH = values.Path()


def _option(names: str, metavar: str, text: str, **settings: Any) -> click.Option:
    """An option with no metavar is a flag."""
    kind: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
    return click.Option(names.split(), help=text, **kind, **settings)


def _show_version(context: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        from ... import __version__

        click.echo(f"octquant {__version__}")
        context.exit()


def _show_help(context: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        click.echo(context.get_help())
        context.exit()


# fmt: off
GROUPS = {
    "Colours": [
        _option("-c --colors --colours -colors -colours", "N",
                "At most N colours, 1 to 256 (default 256).", type=whole_number(1, 256)),
        _option("--method", "METHOD", "refined (default), or ImageMagick's classic octree.",
                type=Word(options.METHODS)),
        _option("--colorspace -colorspace", "SPACE",
                "Where distance is measured: rgb (default), oklab, yuv, yiq or gray.",
                type=Word(options.COLORSPACES, {"srgb": "rgb", "grey": "gray"})),
        _option("--tree-depth -treedepth", "D", "Depth of the octree, 1 to 8; 0 (default) chooses.",
                type=whole_number(0, 8)),
        _option("--effort", "EFFORT", "low, normal (default) or high: time against error and size.",
                type=Word(options.EFFORTS)),
        _option("--dither -dither", "KIND", "none (default), floyd-steinberg or ordered.",
                type=Word(options.DITHERS, {"floydsteinberg": "floyd-steinberg"})),
        _option("--dither-strength", "S", "0 to 1 (default 1 with --palette, else 0.65).",
                type=values.strength),
    ],
    "Palettes": [
        _option("--palette", "P", "Use exactly these colours: a picture; a .gpl, .hex or .pal "
                "file; a list like '#000,#fff,red'; or bw, gray4, gray16 or web.", type=_PATH),
        _option("--keep-color", "COLOR", "Pin a colour into the palette; repeatable.",
                type=values.color, multiple=True),
        _option("--save-palette", "FILE", "Write the palette as .gpl, .hex, .pal or .png.",
                type=_PATH),
        _option("--shared-palette", "", "One palette, in one order, for all inputs."),
    ],
    "Transparency": [
        _option("--background", "COLOR", "Flatten transparency onto a colour.",
                type=values.opaque_color),
        _option("--alpha-threshold", "A", "GIF: alpha below A is transparent (default 128).",
                type=whole_number(0, 255)),
        _option("--matte", "COLOR", "GIF: blend the other soft pixels with this colour.",
                type=values.opaque_color),
    ],
    "Files": [
        _option("-o --output", "FILE", "The output; - is standard output.", type=_PATH),
        _option("--format", "FORMAT", "png or gif (default: by the output's extension, else gif "
                "for a GIF, else png).", type=Word(("png", "gif"))),
        _option("--out-dir", "DIR", "Write each input's result into DIR.", type=_PATH),
        _option("--in-place", "", "Replace each input, which must be PNG or GIF."),
        _option("--dry-run", "", "Measure and report; write nothing."),
        _option("-n --no-clobber", "", "Skip an input whose output exists."),
        _option("--strip", "", "Drop metadata, after applying any colour profile."),
        _option("--max-pixels", "N", f"Refuse a larger frame (default {DEFAULT_MAX_PIXELS}).",
                type=whole_number(1)),
        _option("-j --jobs", "N", "Worker processes (default: the usable cores).",
                type=whole_number(1)),
    ],
    "Budgets": [
        _option("--quality", "[MIN-]TARGET", "The fewest colours that reach TARGET, 0 to 100; "
                "reject a result below MIN.", type=values.quality),
        _option("--max-size", "SIZE", "The most colours whose file fits, as 20000, 20k or 1.5M.",
                type=values.size),
        _option("--skip-if-larger", "", "Reject a result that is no smaller than its input."),
        _option("--strict", "", "Fail on a rejected result, instead of copying the input."),
    ],
    "Reports": [
        _option("-v --verbose -verbose", "", "A line for each input, with the error figures if a "
                "reduction is named."),
        _option("-q --quiet", "", "No warnings and no progress."),
        _option("--json", "", "One JSON object for each input."),
        _option("--compare", "FILE", "Write a PNG sheet that shows what was lost.", type=_PATH),
        _option("--version", "", "Show the version.",
                callback=_show_version, is_eager=True, expose_value=False),
        _option("-h --help", "", "Show this help.",
                callback=_show_help, is_eager=True, expose_value=False),
    ],
}
# fmt: on


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled = list(respelled(args, self.params))
        try:
            return super().parse_args(ctx, spelled)
        except click.NoSuchOption as problem:
            raise whole_word_blamed(problem, args, self.params) from None

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write("Usage:\n" + "".join(f"  {form}\n" for form in FORMS) + "\n")
        formatter.write_text(
            "Reduce a picture to at most N colours, and write a paletted PNG or GIF. "
            "- is standard input or output."
        )
        for title, group in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(_heading(option), option.help or "") for option in group])
        formatter.write_paragraph()
        formatter.write_text(
            "ImageMagick's -colors, -colorspace, -treedepth, -dither, +dither and -verbose work."
        )
        formatter.write("\nExamples:\n" + "".join(f"  {line}\n" for line in EXAMPLES.split("\n")))


def _heading(option: click.Option) -> str:
    names = option.opts[: 2 if len(option.opts[0]) == 2 else 1]
    return f"{', '.join(names)} {option.metavar or ''}".strip()


def _invoke(files: tuple[str, ...], **options: Any) -> int:
    request = Request(**options)
    check_combinations(request)
    tasks = make_tasks(expanded(files), request)
    collisions.check(tasks, request)
    plan = make_plan(request)
    from ..running.batch import Batch

    return Batch(plan, tasks).run()


command = _Command(
    "octquant",
    callback=_invoke,
    params=[
        *(option for group in GROUPS.values() for option in group),
        click.Argument(["files"], nargs=-1, type=_PATH),
    ],
    add_help_option=False,
)
