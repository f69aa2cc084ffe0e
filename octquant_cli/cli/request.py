"""The options as they were given, and the checks for those that contradict each other."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import click
from click import UsageError

from ..engine.color import MAX_COLORS, Color, Rgba, unpack
from ..errors import OctquantError
from ..options import DITHERS, Options
from ..pipeline.editing import Timing
from ..pipeline.settings import MinSaving, Settings
from ..read.limits import DEFAULT_MAX_PIXELS
from .console import cause_of, warn
from .values import AUTO

if TYPE_CHECKING:  # fractions is slow to import, and only animations need it.
    from fractions import Fraction


class Request(NamedTuple):
    """A field for each option. An option that was not given is None, False or empty."""

    colors: int | None = None
    method: str | None = None
    perceptual: bool = False
    colorspace: str | None = None
    tree_depth: int | None = None
    effort: str | None = None
    dither: str | None = None
    dither_strength: float | None = None
    bits: str | None = None

    resize: str | None = None
    filter: str | None = None
    fps: "Fraction | None" = None
    delay: "Fraction | None" = None  # In seconds, as is `hold`.
    hold: "Fraction | None" = None
    loop: int | None = None

    palette: str | None = None
    keep_color: tuple[Rgba, ...] = ()
    save_palette: str | None = None
    shared_palette: bool = False

    background: Rgba | None = None
    alpha_threshold: int | None = None
    matte: Rgba | None = None

    output: str | None = None
    output_was_last_name: bool = False  # As on a line for ImageMagick, rather than after -o.
    format: str | None = None
    out_dir: str | None = None
    in_place: bool = False
    dry_run: bool = False
    check: bool = False
    no_clobber: bool = False
    update: bool = False
    strip: bool = False
    max_pixels: int | None = None
    jobs: int | None = None

    quality: tuple[int, int] | None = None
    look: tuple[float, float] | None = None
    lossy: int | None = None
    max_size: int | None = None
    min_saving: MinSaving | None = None
    skip_if_larger: bool = False
    strict: bool = False
    lossless: bool = False
    eight_bits: bool = False

    verbose: bool = False
    quiet: bool = False
    json: bool = False
    compare: str | None = None

    # These options are pngquant's.
    force: bool = False
    ext: str | None = None
    speed: int | None = None
    nofs: bool = False
    floyd: float | Literal[True] | None = None  # The strength, if one was given.
    posterize: int | None = None

    def named(self, fields: str) -> list[str]:
        """Those of the space-separated options that were given. A value of 0 counts."""
        values = {field: getattr(self, field) for field in fields.split()}
        return [f for f, v in values.items() if v is not None and v is not False and v != ()]

    @property
    def takes_many_inputs(self) -> bool:
        return bool(self.named("out_dir in_place ext dry_run check"))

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


_CONTRADICTIONS = (
    ("verbose", "quiet"),
    ("output", "out_dir in_place ext"),
    ("fps", "delay"),
    ("in_place", "out_dir ext no_clobber update"),
    ("check", "output out_dir ext no_clobber update save_palette compare"),
    ("ext", "out_dir"),
    ("force", "no_clobber"),
    ("dry_run", "save_palette compare"),
    ("palette", "colors keep_color quality look max_size bits posterize"),
    ("shared_palette", "quality look max_size"),
    ("look", "quality lossy"),
    ("background", "matte alpha_threshold"),
    ("speed", "effort"),
    ("posterize", "bits"),
    ("nofs", "floyd"),
)


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def check_combinations(request: Request) -> None:
    for first, others in _CONTRADICTIONS:
        if request.named(first) and (seconds := request.named(others)):
            raise UsageError(f"{flag(first)} and {flag(seconds[0])} contradict each other")
    if request.lossy and (named := request.named("quality palette shared_palette")):
        raise UsageError(f"--lossy and {flag(named[0])} contradict each other")
    if request.perceptual or request.look or request.lossy or request.method == "perceptual":
        _check_perceptual(request)
    if request.resize == AUTO and request.max_size is None:
        raise UsageError("--resize auto needs --max-size, as in --resize auto --max-size 100k")
    for field, kind in ("nofs", "none"), ("floyd", "floyd-steinberg"):
        if request.named(field) and request.dither not in (None, kind):
            raise UsageError(f"{flag(field)} and --dither {request.dither} contradict each other")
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


_SAME_IN_OPTIONS = (
    "colors method tree_depth colorspace effort dither dither_strength background matte "
    "alpha_threshold resize filter bits"
)


class Plan(NamedTuple):
    request: Request
    settings: Settings
    timing: Timing = Timing()
    shared_palette: Sequence[Color] | None = None  # The batch fills it in, once it is designed.

    @property
    def designs_shared_palette(self) -> bool:
        return self.request.shared_palette and self.settings.options.palette is None


def make_plan(request: Request) -> Plan:
    max_pixels = request.max_pixels or DEFAULT_MAX_PIXELS
    palette = None if request.palette is None else _palette(request.palette, max_pixels, request)
    same = {field: getattr(request, field) for field in request.named(_SAME_IN_OPTIONS)}
    if resizes_to_fit := request.resize == AUTO:
        del same["resize"]
    try:
        options = Options(palette=palette, keep_colors=request.keep_color, **same)
    except OctquantError as problem:
        raise click.UsageError(str(problem)) from None
    settings = Settings(
        options,
        strip=request.strip,
        max_pixels=max_pixels,
        quality=request.quality,
        look=request.look,
        max_size=request.max_size,
        resizes_to_fit=resizes_to_fit,
        min_saving=request.min_saving,
        skip_if_larger=request.skip_if_larger,
        strict=request.strict,
        lossless=request.lossless,
        eight_bits=request.eight_bits,
        reports_error=request.json or request.reports_figures,
        reports_look=(request.dry_run and not request.check) or request.compare is not None,
    )
    return Plan(request, settings, Timing(request.fps, request.delay, request.loop, request.hold))


def _palette(name: str, max_pixels: int, request: Request) -> list[Rgba]:
    from ..palettes import palette_text, sources

    def warn_of_it(message: str) -> None:
        warn(f"{name}: {message}", quiet=request.quiet)

    colors = sources.built_in(name)
    if colors is None and sources.is_list(name):
        try:
            colors = sources.checked(palette_text.parse_list(name))
        except OctquantError as problem:
            known = ", ".join(sources.BUILT_IN)
            raise click.UsageError(
                f"--palette: {problem}; give a file, a list of colours, or one of {known}"
            ) from None
    try:
        colors = colors or sources.read(name, max_pixels, warn_of_it)
    except (OctquantError, OSError) as problem:
        raise click.ClickException(f"{name}: {cause_of(problem)}") from None
    return list(map(unpack, colors))
