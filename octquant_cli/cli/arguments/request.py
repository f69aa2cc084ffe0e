"""The options as they were given, and which of them may stand together."""

from typing import NamedTuple

from click import UsageError

from ...engine.color import MAX_COLORS, Rgba


class Request(NamedTuple):
    """A field for each option. One that was not given has its default here, which is no value."""

    colors: int | None = None
    method: str | None = None
    colorspace: str | None = None
    tree_depth: int | None = None
    effort: str | None = None
    dither: str | None = None
    dither_strength: float | None = None

    palette: str | None = None
    keep_color: tuple[Rgba, ...] = ()
    save_palette: str | None = None
    shared_palette: bool = False

    background: Rgba | None = None
    alpha_threshold: int | None = None
    matte: Rgba | None = None

    output: str | None = None
    format: str | None = None
    out_dir: str | None = None
    in_place: bool = False
    dry_run: bool = False
    no_clobber: bool = False
    strip: bool = False
    max_pixels: int | None = None
    jobs: int | None = None

    quality: tuple[int, int] | None = None
    max_size: int | None = None
    skip_if_larger: bool = False
    strict: bool = False

    verbose: bool = False
    quiet: bool = False
    json: bool = False
    compare: str | None = None

    def named(self, fields: str) -> list[str]:
        """Which of these options were given. A value of 0 counts."""
        values = {field: getattr(self, field) for field in fields.split()}
        return [f for f, v in values.items() if v is not None and v is not False and v != ()]

    @property
    def reports(self) -> bool:
        return self.verbose or self._only_measures

    @property
    def reports_figures(self) -> bool:
        names_a_reduction = bool(self.named("colors palette quality max_size"))
        return (self.verbose and names_a_reduction) or self._only_measures

    @property
    def _only_measures(self) -> bool:
        """Measuring is all that a dry run is for, so it reports unless told otherwise."""
        return self.dry_run and not (self.quiet or self.json)


_CONTRADICTIONS = (
    ("verbose", "quiet"),
    ("output", "out_dir in_place"),
    ("in_place", "out_dir no_clobber"),
    ("dry_run", "save_palette compare"),
    ("palette", "colors keep_color quality max_size"),
    ("shared_palette", "quality max_size"),
    ("background", "matte alpha_threshold"),
)


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def check_combinations(request: Request) -> None:
    for first, others in _CONTRADICTIONS:
        if request.named(first) and (seconds := request.named(others)):
            raise UsageError(f"{flag(first)} and {flag(seconds[0])} contradict each other")
    if request.dither_strength is not None and request.dither in (None, "none"):
        raise UsageError("--dither-strength needs --dither floyd-steinberg or ordered")
    pins, colors = set(request.keep_color), request.colors or MAX_COLORS
    if len(pins) > colors:
        raise UsageError(f"--keep-color pins {len(pins)} colours, more than --colors {colors}")
    if request.colorspace == "gray" and any(len(set(pin[:3])) > 1 for pin in pins):
        raise UsageError("--colorspace gray contradicts a --keep-color that is not grey")
