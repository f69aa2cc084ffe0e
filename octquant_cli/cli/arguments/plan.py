"""Turn the options that were given into the pipeline's settings, which all inputs share."""

from typing import NamedTuple

import click

from ...engine.color import Rgba, unpack
from ...errors import OctquantError
from ...options import Options
from ...pipeline.input.timing import Timing
from ...pipeline.settings import Settings
from ...read.limits import DEFAULT_MAX_PIXELS
from ..console import cause_of, warn
from .request import Request
from .values import AUTO

_SAME_IN_OPTIONS = (
    "colors method tree_depth colorspace effort dither dither_strength background matte "
    "alpha_threshold resize filter bits"
)


class Plan(NamedTuple):
    request: Request
    settings: Settings
    timing: Timing = Timing()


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
        reports_error=request.json or request.reports_figures,
        reports_look=(request.dry_run and not request.check) or request.compare is not None,
    )
    return Plan(request, settings, Timing(request.fps, request.delay, request.loop, request.hold))


def _palette(name: str, max_pixels: int, request: Request) -> list[Rgba]:
    from ...palettes import palette_text, sources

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
