"""From the options that were given to a plan, or to a usage error before anything is written."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import click

from ...engine.color import MAX_COLORS, Rgba, unpack
from ...errors import OctquantError
from ...options import Options
from ...pipeline.settings import Settings
from ...read.limits import DEFAULT_MAX_PIXELS
from ..console import cause_of, complain
from . import targets
from .targets import Task

_CONTRADICTIONS = (
    ("verbose", "quiet"),
    ("output", "out_dir in_place"),
    ("in_place", "out_dir no_clobber"),
    ("dry_run", "save_palette compare"),
    ("palette", "colors keep_color quality max_size"),
    ("shared_palette", "quality max_size"),
    ("background", "matte alpha_threshold"),
)
_SAME_IN_OPTIONS = (
    "colors method tree_depth colorspace effort dither dither_strength background matte "
    "alpha_threshold"
)


class Plan(NamedTuple):
    tasks: Sequence[Task]
    settings: Settings
    names_a_reduction: bool
    out_dir: str | None = None
    in_place: bool = False
    compare: str | None = None
    dry_run: bool = False
    no_clobber: bool = False
    jobs: int | None = None
    shared_palette: bool = False
    save_palette: str | None = None
    verbose: bool = False
    quiet: bool = False
    json: bool = False


def make_plan(files: Sequence[str], given: Mapping[str, Any]) -> Plan:
    """`given` holds only the options that stood on the command line."""
    _check_combinations(given)
    tasks = targets.make_tasks(files, given)
    fields = {name: given[name] for name in _SAME_IN_OPTIONS.split() if name in given}
    if "palette" in given:
        fields["palette"] = _palette(given)
    options = Options(keep_colors=given.get("keep_color", ()), **fields)
    # Measuring is all that a dry run is for, so it reports unless told otherwise.
    only_measures = "dry_run" in given and given.keys().isdisjoint(("quiet", "json"))
    given = {**given, "verbose": True} if only_measures else given
    names_a_reduction = only_measures or not given.keys().isdisjoint(
        ("colors", "palette", "quality", "max_size")
    )
    settings = Settings(
        options,
        measure="json" in given or ("verbose" in given and names_a_reduction),
        **{name: given[name] for name in Settings._fields if name in given},
    )
    extras = {name: given[name] for name in Plan._fields if name in given}
    return Plan(tasks, settings, names_a_reduction, **extras)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _check_combinations(given: Mapping[str, Any]) -> None:
    for first, others in _CONTRADICTIONS:
        for second in others.split():
            if first in given and second in given:
                raise click.UsageError(f"{_flag(first)} and {_flag(second)} contradict each other")
    if "dither_strength" in given and given.get("dither", "none") == "none":
        raise click.UsageError("--dither-strength needs --dither floyd-steinberg or ordered")
    pins, colors = set(given.get("keep_color", ())), given.get("colors", MAX_COLORS)
    if len(pins) > colors:
        raise click.UsageError(
            f"--keep-color pins {len(pins)} colours, more than --colors {colors}"
        )
    if given.get("colorspace") == "gray" and any(len(set(pin[:3])) > 1 for pin in pins):
        raise click.UsageError("--colorspace gray contradicts a --keep-color that is not grey")


def _palette(given: Mapping[str, Any]) -> list[Rgba]:
    from ...palettes import palette_text, sources

    name = given["palette"]

    def warn(message: str) -> None:
        if "quiet" not in given:
            complain(f"warning: {name}: {message}")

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
        colors = colors or sources.read(name, given.get("max_pixels", DEFAULT_MAX_PIXELS), warn)
    except (OctquantError, OSError) as problem:
        raise click.ClickException(f"{name}: {cause_of(problem)}") from None
    return list(map(unpack, colors))
