"""The main command: parse the line, run the batch, report, and write the extra files."""

from collections.abc import Sequence
from typing import Any

import click

from ..engine.color import Color
from ..errors import OctquantError
from ..messages import cause_of
from ..write import output
from . import hints, report, save
from .batch import Batch
from .console import complain, say, warn
from .dialects import conventions
from .line import Line
from .options import DECLARED, GROUPS, Plan, Request, check_combinations, check_pins, make_plan
from .report import BY_PRECEDENCE, FAILURE, REJECTION, SHRINKABLE, SUCCESS, Outcome, name_of
from .tasks import FORMS, Task, WrongFilesError, extension, make_tasks
from .values import PATH

SUMMARY = (
    "Reduce a picture or an animation to a palette, and write a PNG or a GIF. Use shrink for a "
    "repository, --look 85 for one picture that people will look at, and -v --colors 16 for a "
    "number of colours with its error figures. Where many inputs are accepted, a folder stands "
    "for the PNG and GIF files beneath it. A dash is standard input or output."
)
EXAMPLES = """\
octquant shrink
octquant --look 85 photo.png small.png
octquant -v --colors 16 icon.png icon16.png
octquant --look 85 --trim 0.1- --crop 64x48+8+8 recording.gif small.gif
octquant --look 85 --max-size 20k --resize auto photo.jpg web.png
octquant --palette bw --dither ordered - - < scan.tif > panel.png"""
# For --help: the best-known options of other tools. octquant-compat(7) lists all.
_OTHER_TOOLS = [
    ("pngquant", "--force --ext --speed --nofs --floyd --posterize -Q"),
    ("ImageMagick", "-colors -dither -remap -resize -sample -thumbnail -delay -loop -layers -fuzz"),
    ("gifsicle", "-O3 -b -k -d --loopcount --scale --resize-fit --resize-width"),
    ("gifski", "--width --height --repeat"),
]
_TYPED = "octquant.typed"  # The key under which the context holds the line as it was typed.
# Whoever names an output like this expects bare pixels or an array, and not a picture's file.
_RAW_EXTENSIONS = (".bin", ".raw", ".rgb", ".rgba", ".h", ".hpp", ".c", ".cpp", ".inc", ".asm")
_OPTIONS = list(DECLARED.values())


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:  # Click sets this during shell completion.
            typed, line = conventions.read_line(args, _OPTIONS)
            ctx.meta[_TYPED] = typed
            hints.check_for_slips(line, typed)
            args = list(line.words())
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as problem:  # Click suggests hidden options too.
            if problem.option_name in ("--undo", "--redo", "--since", "--report", "--exclude"):
                raise click.UsageError(
                    f"{problem.option_name} belongs to octquant shrink"
                ) from None
            hidden = [option.flag for option in _OPTIONS if option.hidden]
            public = [name for name in problem.possibilities or () if name not in hidden]
            raise click.NoSuchOption(problem.option_name, possibilities=public) from None

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write("Usage:\n" + "".join(f"  {form}\n" for form in FORMS) + "\n")
        formatter.write_text(SUMMARY)
        for group in GROUPS:
            options = (option for option in _OPTIONS if option.group == group)
            with formatter.section(group):
                formatter.write_dl([(option.heading, option.help or "") for option in options])
        with formatter.section("These work too; see octquant-compat(7)"):
            formatter.write_dl(_OTHER_TOOLS)
        formatter.write("\nExamples:\n" + "".join(f"  {line}\n" for line in EXAMPLES.split("\n")))
        formatter.write("\nThe manual is octquant(1).\n")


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
        tasks = make_tasks(files, request)
    except WrongFilesError:
        raise hints.wrong_files(typed, request) from None
    save.check_extra_files(tasks, request)
    return Run(make_plan(request), tasks).finish()


command = _Command(
    "octquant",
    callback=_invoke,
    params=[*_OPTIONS, click.Argument(["words"], nargs=-1, type=PATH)],
    add_help_option=False,
)


class Run:
    """Reports each outcome of the batch, and works out the exit status."""

    def __init__(self, plan: Plan, tasks: Sequence[Task]) -> None:
        self._request = plan.request
        self._batch = Batch(tasks, plan, save.early_outcomes(tasks, plan))
        self._is_empty = not tasks
        self._statuses: set[int] = set()
        self._palette: Sequence[Color] = ()
        self._totals = report.Totals()
        paths = [*(task.output for task in tasks[:1]), plan.request.compare]
        self._stdout_is_taken = any(
            output.descriptor_of(path) == output.STANDARD_OUTPUT for path in paths if path
        )

    def finish(self) -> int:
        """Do all tasks, and return the exit status."""
        self._batch.run(self._take)
        request, palette = self._request, self._batch.shared_palette or self._palette
        if request.make_palette:
            self._make_palette(request.make_palette, palette)
        elif request.save_palette and palette:
            self._save_palette(request.save_palette, palette)
        if self._batch.bar.has_shown_files and not request.make_palette:
            complain(self._totals.line(is_real=not request.dry_run))
        return min(self._statuses, key=BY_PRECEDENCE.index, default=SUCCESS)

    def _take(self, outcome: Outcome) -> None:
        request = self._request
        for warning in outcome.warnings if outcome.status != "failed" else ():
            self._warn(warning)
        if outcome.status == "kept" and not outcome.result.is_done:
            how = "without its metadata" if outcome.would_shrink else "as it is"
            self._warn(f"{outcome.reason}; the input was kept {how}")
        elif outcome.status == "rejected":
            self._complain(f"{outcome.reason}; nothing was written", REJECTION)
        elif outcome.status == "failed":
            self._complain(str(outcome.reason), FAILURE)
        if outcome.status in ("written", "kept"):
            self._warn_if_named_as_raw(outcome)
            self._palette = max(self._palette, outcome.result.palette or (), key=len)
            if request.compare and outcome.result.sheet:
                self._write_extra(request.compare, outcome.result.sheet)
        if request.check and outcome.would_shrink:
            self._statuses.add(SHRINKABLE)
            say(outcome.input, on_error_stream=request.json)
        self._report(outcome)
        self._totals.add(outcome.result)

    def _write_extra(self, path: str, data: bytes) -> None:
        try:
            if not save.must_not_clobber(path, self._request):
                output.write(path, data)
        except BrokenPipeError:
            raise
        except (OSError, OctquantError) as problem:
            self._complain(f"{name_of(path, 'output')}: {cause_of(problem)}", FAILURE)

    def _make_palette(self, path: str, palette: Sequence[Color]) -> None:
        """A palette that lacks an input's colours would pass for a finished target of make."""
        if self._statuses or self._is_empty:
            cause = "no input was found" if self._is_empty else "an input failed"
            self._complain(f"{path}: was not written, since {cause}", FAILURE)
        elif palette:
            self._save_palette(path, palette)
            if self._request.verbose and not self._statuses:
                say(f"{path} {len(palette)}c", on_error_stream=self._request.json)

    def _save_palette(self, path: str, palette: Sequence[Color]) -> None:
        from .. import palettes

        data = palettes.encode(palette, extension(path), lambda s: self._warn(f"{path}: {s}"))
        self._write_extra(path, data)

    def _warn_if_named_as_raw(self, outcome: Outcome) -> None:
        if extension(outcome.output or "") in _RAW_EXTENSIONS and not self._request.format:
            self._warn(
                f"{outcome.output}: is a {outcome.result.format} file, whatever its name; "
                "octquant writes no raw pixels or source code"
            )

    def _report(self, outcome: Outcome) -> None:
        request = self._request
        if request.json:
            say(report.json_line(outcome), on_error_stream=self._stdout_is_taken)
        for line in report.verbose(outcome, request.reports_figures) if request.reports else ():
            say(line, on_error_stream=self._stdout_is_taken or request.json)

    def _warn(self, message: str) -> None:
        warn(message, quiet=self._request.quiet)

    def _complain(self, message: str, status: int) -> None:
        complain(message)
        self._statuses.add(status)
