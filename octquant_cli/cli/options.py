"""Every option of the main command, each declared once.

To add an option:
1. Declare it in `Request`, with `_option`. That gives it to the parser, to --help and to the check
   for contradictions. `values.py` has the types.
2. If the pipeline needs it, add a field to `Options` (../options.py) if it changes pixels, to
   `Timing` (pipeline/editing.py) if it changes time, or else to `Settings` (pipeline/settings.py),
   and name that field in `to`. If only the command needs it, read it from the request.
3. Describe it under OPTIONS in man/octquant.1. A test fails until you have.

The API gets a field of `Options` by itself, and any other only by a keyword in api.py.
`octquant shrink` lists the options that it takes.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import click
from click import UsageError

from ..engine.color import MAX_COLORS, Color, Rgba, unpack
from ..errors import OctquantError
from ..messages import cause_of
from ..options import COLORSPACES, DITHERS, EFFORTS, FILTERS, METHODS, Options
from ..pipeline import amounts
from ..pipeline.editing import Timing
from ..pipeline.settings import MinSaving, Settings
from ..read.limits import DEFAULT_MAX_PIXELS
from . import values
from .console import warn
from .dialects import ALIASES
from .values import AUTO, DEFAULT_LOSSINESS, PATH, Word

if TYPE_CHECKING:  # fractions is slow to import, and only animations need it.
    from fractions import Fraction

# The headings of --help, in their order. It does not list the options that are HIDDEN.
GROUPS = EVERYDAY, EDITING, COLORS, PALETTES, TRANSPARENCY, ANIMATIONS, LIMITS, FILES, REPORTS = (
    "Everyday", "Size in pixels", "Colours", "Palettes", "Transparency", "Animations",
    "Other targets and limits", "Files", "Reports",
)  # fmt: skip
HIDDEN = ""


class Declaration(click.Option):
    """An option. As an attribute of `Request`, it reads as the value of one that was not given."""

    def __init__(
        self, group: str, spelling: str, text: str, to: str, contradicts: str, **settings: Any
    ) -> None:
        ours = [word for word in spelling.split() if word.startswith("-")]
        theirs = [name for name, meaning in ALIASES.items() if meaning in ours]
        value = spelling.split()[len(ours) :]
        kind: dict[str, Any] = {"metavar": value[0]} if value else {"is_flag": True}
        super().__init__([*ours, *theirs], help=text, **kind, **settings)
        self.group, self.to, self.contradicts = group, to, contradicts.split()
        self.flag = next((name for name in ours if name.startswith("--")), ours[0])
        self.heading = " ".join([", ".join(ours[:2]), *value]).replace(" [=", "[=")

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, request: object, owner: type) -> object:
        return () if self.multiple else False if self.is_flag else None


def _option(
    group: str, spelling: str, text: str, *, to: str = "", contradicts: str = "", **settings: Any
) -> Any:
    """`spelling` is the option's names and then its value's, without which it is a flag.

    `to` is the field that gets the value, such as "options.colors", "timing.rate" or
    "settings.strip". `contradicts` lists the attributes that may not be given too, each alone or
    with one value, as in "look colorspace=gray". `settings`, such as `type`, are Click's.
    """
    return Declaration(group, spelling, text, to, contradicts, **settings)


class Request:
    """What a command line asks for. An option that was not given is None, False or empty."""

    # fmt: off
    look: tuple[float, float] | None = _option(
        EVERYDAY, "--look [MIN-]TARGET", "Write the smallest file whose measured look, from 0 to "
        "100, reaches TARGET, and mind its worst spot. Reject a result below MIN. Try 85.",
        type=amounts.look, to="settings.look", contradicts="quality lossy")
    colors: int | None = _option(
        EVERYDAY, "-c --colors --colours N", "Use at most N colours, from 1 to 256 (default 256).",
        type=amounts.whole_number(1, MAX_COLORS), to="options.colors")
    max_size: int | None = _option(
        EVERYDAY, "--max-size SIZE", "Use as many colours as fit into SIZE bytes, written as "
        "20000, 20k or 1.5M.", type=amounts.size, to="settings.max_size")
    output: str | None = _option(
        EVERYDAY, "-o --output FILE", "Write to FILE. A dash is standard output.",
        type=PATH, contradicts="out_dir in_place ext")
    out_dir: str | None = _option(
        EVERYDAY, "--out-dir DIR", "Write each input's result into DIR.", type=PATH)
    verbose: bool = _option(
        EVERYDAY, "-v --verbose", "Print the colours, size and time of each result, and its error "
        "figures if you set a target, a limit or a palette.", contradicts="quiet")

    resize: str | None = _option(
        EDITING, "--resize GEOMETRY", "Resize first, as in 640x480, 640, x480 or 50%. A trailing > "
        "only shrinks, ^ covers the box, and ! forces the size. auto lets --max-size choose.",
        type=values.geometry, to="options.resize")
    filter: str | None = _option(
        EDITING, "--filter FILTER", "Resize with lanczos (default), box, or nearest, which suits "
        "pixel art.", type=Word(FILTERS), to="options.filter")
    crop: str | None = _option(
        EDITING, "--crop WxH[+X+Y]", "Cut this box out of the input, or without X and Y out of the "
        "middle of the resized picture.", type=values.box, to="options.crop")

    perceptual: bool = _option(
        COLORS, "-p", "Use the perceptual method, as --look does, but without a target.")
    method: str | None = _option(
        COLORS, "--method METHOD", "refined (default) leaves the least error, perceptual is -p, "
        "and classic is ImageMagick's original octree.", type=Word(METHODS), to="options.method")
    colorspace: str | None = _option(
        COLORS, "--colorspace SPACE", "Measure distance in rgb (default), oklab, yuv, yiq or gray, "
        "which makes the result grey.",
        type=Word(COLORSPACES, {"srgb": "rgb", "grey": "gray"}), to="options.colorspace")
    tree_depth: int | None = _option(
        COLORS, "--tree-depth D", "Set the depth of the octree, from 1 to 8 (default 0, which is "
        "automatic).", type=amounts.whole_number(0, 8), to="options.tree_depth")
    effort: str | None = _option(
        COLORS, "--effort EFFORT", "Spend low, normal (default) or high effort. More effort takes "
        "longer, and lowers the error and the size.", type=Word(EFFORTS), to="options.effort")
    dither: str | None = _option(
        COLORS, "--dither KIND", f"Dither with one of {', '.join(DITHERS)} (default none).",
        type=Word(DITHERS, {"floydsteinberg": "floyd-steinberg"}), to="options.dither")
    dither_strength: float | None = _option(
        COLORS, "--dither-strength S", "Pass on this share of the error, from 0 to 1 (default 1 "
        "with --palette, otherwise 0.65).", type=values.strength, to="options.dither_strength")
    bits: str | None = _option(
        COLORS, "--bits B", "Limit the bits of each channel, for consoles and displays, as in 5, "
        "565, 5551 or 4444.", type=values.bits, to="options.bits")

    palette: str | None = _option(  # `make_plan` reads the colours.
        PALETTES, "--palette P", "Use exactly these colours: a picture; a .gpl, .hex, .pal, .act "
        "or .txt file; a list like '#000,#fff,red'; or bw, gray4, gray16 or web.",
        type=PATH, contradicts="colors keep_color quality look max_size")
    keep_color: tuple[Rgba, ...] = _option(
        PALETTES, "--keep-color COLOR", "Pin a colour into the palette. This may be repeated.",
        type=values.color, multiple=True, to="options.keep_colors")
    save_palette: str | None = _option(
        PALETTES, "--save-palette FILE", "Also write the palette, as .gpl, .hex, .pal or .png.",
        type=PATH)
    shared_palette: bool = _option(
        PALETTES, "--shared-palette", "Give all inputs the same palette, in the same order.",
        contradicts="quality look max_size")
    make_palette: str | None = _option(
        PALETTES, "--make-palette FILE", "Write one palette for all inputs, and nothing else.",
        type=PATH, contradicts="output out_dir in_place ext dry_run check save_palette compare "
        "palette quality look lossy max_size min_saving skip_if_larger lossless")

    background: Rgba | None = _option(
        TRANSPARENCY, "--background COLOR", "Flatten transparency onto a colour.",
        type=values.opaque_color, to="options.background", contradicts="matte alpha_threshold")
    alpha_threshold: int | None = _option(
        TRANSPARENCY, "--alpha-threshold A", "Where the result has no partial alpha, as in a GIF, "
        "make pixels with alpha below A transparent (default 128).",
        type=amounts.whole_number(0, 255), to="options.alpha_threshold")
    matte: Rgba | None = _option(
        TRANSPARENCY, "--matte COLOR", "In such a file, blend the soft pixels that remain with "
        "this colour.", type=values.opaque_color, to="options.matte")

    fps: "Fraction | None" = _option(
        ANIMATIONS, "--fps R", "Join stills, a folder or piped frames at R frames a second, or "
        "drop an animation's frames down to that rate.",
        type=values.rate, to="timing.rate", contradicts="delay")
    delay: "Fraction | None" = _option(
        ANIMATIONS, "--delay T", "Show every frame for T hundredths of a second. This joins stills "
        "too.", type=values.hundredths, to="timing.delay")
    hold: "Fraction | None" = _option(
        ANIMATIONS, "--hold T", "Show the last frame for T hundredths of a second.",
        type=values.hundredths, to="timing.hold")
    loop: int | None = _option(
        ANIMATIONS, "--loop N", "Play N times. 0 is forever, which is the default for joined "
        "stills.", type=amounts.whole_number(0, 65536), to="timing.plays")
    trim: "tuple[Fraction, Fraction | None] | None" = _option(
        ANIMATIONS, "--trim START-END", "Keep only this stretch, in seconds, as in 2-7.5, 2- or "
        "-7.5.", type=values.stretch, to="timing.trim")

    lossless: bool = _option(
        LIMITS, "--lossless", "Write a result only if every pixel stays exact and it is smaller.",
        to="settings.lossless", contradicts="look quality palette shared_palette keep_color bits "
        "posterize background matte alpha_threshold colorspace=gray resize=auto")
    quality: tuple[int, int] | None = _option(
        LIMITS, "--quality [MIN-]TARGET", "Use the fewest colours that reach TARGET on pngquant's "
        "scale, from 0 to 100. Reject a result below MIN.",
        type=amounts.quality, to="settings.quality")
    lossy: int | None = _option(
        LIMITS, "--lossy [=N]", "Set a --look that loses about as much as gifsicle does at N "
        f"(default {DEFAULT_LOSSINESS}).", type=values.lossiness)
    skip_if_larger: bool = _option(
        LIMITS, "--skip-if-larger", "Reject a result that is no smaller than its input.",
        to="settings.skip_if_larger")
    min_saving: MinSaving | None = _option(
        LIMITS, "--min-saving AMOUNT", "Reject a result that saves less than AMOUNT, such as 5% or "
        "1k.", type=amounts.min_saving, to="settings.min_saving")
    strict: bool = _option(
        LIMITS, "--strict", "Fail on a rejected result. By default the input is copied in its "
        "place, if it has the same format, size and timing and fits --max-size.",
        to="settings.strict")

    in_place: bool = _option(
        FILES, "--in-place", "Replace each input, which must be PNG or GIF. Unlike shrink, this "
        "spares no file and cannot be undone.", contradicts="out_dir ext no_clobber update")
    format: str | None = _option(
        FILES, "--format FORMAT", "Write png or gif. By default the output's extension decides. "
        "Without one, only a GIF gives a GIF.", type=Word(("png", "gif")))
    dry_run: bool = _option(
        FILES, "--dry-run", "Measure and report, but write nothing.",
        contradicts="save_palette compare")
    check: bool = _option(
        FILES, "--check", "List the files that --in-place would make smaller, and exit with 4 if "
        "there are any.", contradicts="output out_dir ext no_clobber update save_palette compare")
    update: bool = _option(
        FILES, "-u --update", "Skip an input whose output exists and is no older.")
    no_clobber: bool = _option(FILES, "-n --no-clobber", "Skip an input whose output exists.")
    strip: bool = _option(
        FILES, "--strip", "Drop metadata, after applying any colour profile.", to="settings.strip")
    max_pixels: int | None = _option(
        FILES, "--max-pixels N", "Refuse a frame of more than N pixels (default "
        f"{DEFAULT_MAX_PIXELS}).", type=amounts.whole_number(1), to="settings.max_pixels")
    jobs: int | None = _option(
        FILES, "-j --jobs N", "Use N cores (default: all that are usable).",
        type=amounts.whole_number(1))

    quiet: bool = _option(REPORTS, "-q --quiet", "Print no warnings and no progress bar.")
    json: bool = _option(REPORTS, "--json", "Print one line of JSON for each input.")
    compare: str | None = _option(
        REPORTS, "--compare FILE", "Write a PNG sheet that shows what was lost.", type=PATH)
    version: bool = _option(REPORTS, "--version", "Show the version.", is_eager=True,
                            callback=values.show_and_exit, expose_value=False)
    help: bool = _option(REPORTS, "-h --help", "Show this help.", is_eager=True,
                         callback=values.show_and_exit, expose_value=False)

    # These are pngquant's, and `dialects.conventions` restates them in our own options.
    force: bool = _option(
        HIDDEN, "--force", "Let --ext replace a file.", contradicts="no_clobber")
    ext: str | None = _option(
        HIDDEN, "--ext SUFFIX", "Write each result beside its input, with this ending.",
        contradicts="out_dir")
    speed: int | None = _option(
        HIDDEN, "--speed N", "Like --effort, from 1 to 11.",
        type=amounts.whole_number(1, 11), contradicts="effort")
    nofs: bool = _option(
        HIDDEN, "--nofs", "Do not dither.",
        contradicts="floyd dither=floyd-steinberg dither=ordered")
    floyd: float | Literal[True] | None = _option(  # The strength, if one was given.
        HIDDEN, "--floyd [=S]", "Like --dither floyd-steinberg.",
        type=values.optional_strength, contradicts="dither=none dither=ordered")
    posterize: int | None = _option(
        HIDDEN, "--posterize N", "Like --bits, with N bits fewer.",
        type=amounts.whole_number(0, 7), contradicts="bits")

    # These are not public. They are set where another tool's line is translated.
    eight_bits: bool = _option(
        HIDDEN, "--eight-bits", "Give each pixel of a PNG a whole byte.",
        to="settings.eight_bits", hidden=True)
    foreign_edit: tuple[str, ...] = _option(
        HIDDEN, "--foreign-edit EDIT", "Edit the frames as another tool would.",
        multiple=True, hidden=True)
    # fmt: on
    output_was_last_name = False  # As on a line for ImageMagick, rather than after -o.

    def __init__(self, **given: Any) -> None:
        if unknown := given.keys() - vars(Request).keys():
            raise TypeError(f"there is no option {min(unknown)}")
        vars(self).update(given)

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def named(self, fields: str) -> list[str]:
        """Those of the space-separated options that were given. A value of 0 counts."""
        given = {field: getattr(self, field) for field in fields.split()}
        return [f for f, v in given.items() if v is not None and v is not False and v != ()]

    @property
    def takes_many_inputs(self) -> bool:
        return bool(self.named("out_dir in_place ext dry_run check make_palette"))

    @property
    def sets_frame_times(self) -> bool:
        """Whether stills are joined, since it is known how long each is to last."""
        return bool(self.named("fps delay"))

    @property
    def reports(self) -> bool:
        return self.verbose or self._only_measures

    @property
    def reports_figures(self) -> bool:
        names_a_reduction = bool(self.named("colors palette quality look max_size"))
        return (self.verbose and names_a_reduction) or self._only_measures

    @property
    def _only_measures(self) -> bool:
        """Measuring is all that a dry run is for, so it reports unless told otherwise."""
        return self.dry_run and not (self.quiet or self.json or self.check)


DECLARED = {name: found for name, found in vars(Request).items() if isinstance(found, Declaration)}


def flag(field: str) -> str:
    return DECLARED[field].flag


def check_combinations(request: Request) -> None:
    """Refuse what the declarations rule out, and then what depends on an option's value."""
    for first in request.named(" ".join(DECLARED)):
        for other in DECLARED[first].contradicts:
            second, _, value = other.partition("=")
            if getattr(request, second) == value if value else request.named(second):
                shown = f"{flag(second)} {value}".strip()
                raise UsageError(f"{flag(first)} and {shown} contradict each other")
    if request.lossy and (named := request.named("quality palette shared_palette lossless")):
        raise UsageError(f"--lossy and {flag(named[0])} contradict each other")
    if request.perceptual or request.look or request.lossy or request.method == "perceptual":
        _check_perceptual(request)
    if request.resize == AUTO and request.max_size is None:
        raise UsageError("--resize auto needs --max-size, as in --resize auto --max-size 100k")
    if request.dither_strength is not None and request.floyd is not True:
        if request.floyd is not None:
            raise UsageError("--floyd=S and --dither-strength contradict each other")
        if request.dither in (None, "none"):
            raise UsageError(f"--dither-strength needs --dither {' or '.join(DITHERS[1:])}")


def _check_perceptual(request: Request) -> None:
    implying = "--look" if request.look else "--lossy" if request.lossy else "--method perceptual"
    own = "-p" if request.perceptual else implying
    if request.method not in (None, "perceptual"):
        raise UsageError(f"{own} and --method {request.method} contradict each other")
    if request.colorspace not in (None, "gray"):
        raise UsageError(
            f"{own} and --colorspace {request.colorspace} contradict each other; "
            "it chooses the space itself"
        )
    # gifsicle takes --dither beside --lossy, so there it is passed over.
    if not request.lossy and (named := request.named("dither floyd dither_strength")):
        raise UsageError(
            f"{own} and {flag(named[0])} contradict each other; it dithers where that pays"
        )


def check_pins(request: Request) -> None:
    pins, colors = set(request.keep_color), request.colors or MAX_COLORS
    if len(pins) > colors:
        raise UsageError(f"--keep-color pins {len(pins)} colours, more than --colors {colors}")
    if request.colorspace == "gray" and any(len(set(pin[:3])) > 1 for pin in pins):
        raise UsageError("--colorspace gray contradicts a --keep-color that is not grey")


class Plan(NamedTuple):
    """A request, and the same in the pipeline's terms."""

    request: Request
    settings: Settings
    timing: Timing = Timing()
    shared_palette: Sequence[Color] | None = None  # The batch fills it in, once it is designed.

    @property
    def designs_shared_palette(self) -> bool:
        is_asked_for = bool(self.request.named("shared_palette make_palette"))
        return is_asked_for and self.settings.options.palette is None


def make_plan(request: Request) -> Plan:
    fields: dict[str, dict[str, Any]] = {"options": {}, "timing": {}, "settings": {}}
    for name in request.named(" ".join(name for name, found in DECLARED.items() if found.to)):
        owner, field = DECLARED[name].to.split(".")
        fields[owner][field] = getattr(request, name)
    if request.palette is not None:
        fields["options"]["palette"] = _colors_of(request.palette, request)
    if request.resize == AUTO:
        del fields["options"]["resize"]
    try:
        options = Options(**fields["options"])
    except OctquantError as problem:
        raise UsageError(str(problem)) from None
    settings = Settings(
        options,
        **fields["settings"],
        resizes_to_fit=request.resize == AUTO,
        reports_error=request.json or request.reports_figures,
        reports_look=(request.dry_run and not request.check) or request.compare is not None,
    )
    return Plan(request, settings, Timing(**fields["timing"]))


def _colors_of(name: str, request: Request) -> list[Rgba]:
    from .. import palettes

    def warn_of_it(message: str) -> None:
        warn(f"{name}: {message}", quiet=request.quiet)

    colors = palettes.built_in(name)
    if colors is None and palettes.is_list(name):
        try:
            colors = palettes.checked(palettes.parse_list(name))
        except OctquantError as problem:
            known = ", ".join(palettes.BUILT_IN)
            raise UsageError(
                f"--palette: {problem}; give a file, a list of colours, or one of {known}"
            ) from None
    try:
        colors = colors or palettes.read(name, request.max_pixels or DEFAULT_MAX_PIXELS, warn_of_it)
    except (OctquantError, OSError) as problem:
        raise click.ClickException(f"{name}: {cause_of(problem)}") from None
    return list(map(unpack, colors))
