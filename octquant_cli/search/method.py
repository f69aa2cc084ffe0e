"""The one place that asks which method was chosen.

The answer is a palette designer, a remapper and a tuning. Their modules are imported here, on
demand, because loading all of them would add a third to the time that a small picture takes.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import NamedTuple, TypeAlias

from .. import parallel
from ..content.features import Features, Kind
from ..engine import spaces
from ..engine.color import Color, pack
from ..engine.designer import PaletteDesigner
from ..engine.grid import Grid
from ..engine.histogram import Histogram
from ..engine.refined import RefinedDesigner
from ..options import REMAPPERS, Options
from ..remap.remapper import Remapper, Tuning

# The dither strengths that scored best by SSIMULACRA2, with a designed palette and with a given
# one. A given one may lie far from the picture's colours, and needs more to keep the tone.
STRENGTHS, PERCEPTUAL_STRENGTHS = (0.65, 1.0), (0.45, 0.9)
PERCEPTUAL_COUNTING_SHARE = 0.2
# A pixel that differs from no neighbour by more than CALM levels counts as so many extra pixels.
# That gives a shaded picture a point of look. Without a target, it keeps streaks out of skies.
CALM = 5
CALM_WEIGHTS = {True: {Kind.SHADED: 3}, False: {Kind.SHADED: 12, Kind.PHOTO: 12}}
# Flat areas get at most this share of the palette; more in an animation and under --look.
FLAT_SHARES = 0.25, 0.75
MOST_FLAT = 64  # Flat areas never get more entries than this.

# A palette that several pictures share is designed without features.
DesignerFactory: TypeAlias = Callable[[Histogram, Features | None], PaletteDesigner]


class Method(NamedTuple):
    make_designer: DesignerFactory
    remapper: Remapper
    baseline: Remapper  # With only the dither that the user asked for. --quality judges its error.
    tuning: Tuning
    needs_survey: bool = False  # Whether its designer needs the flat colours of all frames.
    # Whether its results are ranked by their look, since it leaves more error on purpose.
    is_judged_by_look: bool = False
    may_fail: bool = False  # Whether even a run without a target is compared with `fallback`.


def choose(options: Options, is_animation: bool, seeks_look: bool = False) -> Method:
    is_given, strength = options.palette is not None, options.dither_strength
    baseline = _remapper(REMAPPERS["none" if strength == 0 else options.dither])
    tuning = Tuning(
        effort=options.effort,
        dither_strength=STRENGTHS[is_given] if strength is None else strength,
        grays_first=options.colorspace == "gray",
    )
    designer: DesignerFactory = partial(_refined, options)
    if options.method == "classic":
        # With no palette, dither or --bits, the classic method averages unrounded luma.
        is_alone = not is_given and options.dither == "none" and options.bits is None
        grays_first = tuning.grays_first and not is_alone
        designer = partial(_classic, options, _space(options, grays_first))
        tuning = tuning._replace(grays_first=grays_first, merges_colors_that_fit=True)
    if options.method != "perceptual":
        return Method(partial(_on_grid, options, designer), baseline, baseline, tuning)
    return Method(
        partial(_on_grid, options, partial(_perceptual, options, is_animation, seeks_look)),
        _remapper("animation" if is_animation else "still"),
        baseline,
        tuning._replace(
            dither_strength=PERCEPTUAL_STRENGTHS[is_given],
            packs_thoroughly=True,
            counting_share=PERCEPTUAL_COUNTING_SHARE,
        ),
        needs_survey=is_animation,
        is_judged_by_look=True,
        # On a coarse grid or a given palette, entries lie far apart, and its dither can fail.
        may_fail=not is_animation and (is_given or options.bits is not None),
    )


def fallback(options: Options, dither: str) -> Options:
    """The options for the default method, which stands in where the perceptual one fails."""
    return replace(options, method="refined", dither=dither)


def pins_of(options: Options) -> list[Color]:
    """The --keep-color colours. A fully transparent one keeps the colour that it hides."""
    pins = [pack(*color) for color in options.keep_colors]
    return pins if options.bits is None else list(map(Grid(options.channel_bits).rounded, pins))


def _remapper(module: str) -> Remapper:
    remap: Remapper = import_module(f"..remap.{module}", __package__).remap
    return remap


def _space(options: Options, grays_first: bool) -> spaces.Space:
    return spaces.RGB if grays_first else spaces.SPACES[options.colorspace]


def _refined(options: Options, histogram: Histogram, _: Features | None) -> PaletteDesigner:
    space = _space(options, options.colorspace == "gray")
    return RefinedDesigner(histogram, space, options.tree_depth, pins_of(options), options.effort)


def _classic(
    options: Options, space: spaces.Space, histogram: Histogram, _: Features | None
) -> PaletteDesigner:
    from ..engine.classic import ClassicDesigner

    return ClassicDesigner(histogram, space, options.tree_depth, pins_of(options))


def _perceptual(
    options: Options,
    is_animation: bool,
    seeks_look: bool,
    histogram: Histogram,
    features: Features | None,
) -> PaletteDesigner:
    from ..content import flat_colors
    from ..engine.refined import PerceptualDesigner
    from ..pixels.perceptual_space import LOOK_SPACE, PHOTO_SPACE, SPACE

    space, effort, pins = SPACE, options.effort, pins_of(options)
    if features and features.kind is Kind.PHOTO:
        space = SPACE if options.palette or seeks_look else PHOTO_SPACE
    elif features and seeks_look:
        space = LOOK_SPACE
        if effort == "normal" and features.kind is Kind.DRAWING:
            effort = "low"  # A drawing's palette is merged so far that polishing it gains nothing.
    designer = PerceptualDesigner(histogram, space, options.tree_depth, pins, effort)
    if features and options.palette is None:
        share = FLAT_SHARES[is_animation or seeks_look]
        room = max(min(int(options.colors * share), MOST_FLAT) - len(pins), 0)
        designer.flat_colors = flat_colors.at_most(room, features.flat_colors)
    if features and not is_animation and (extra := CALM_WEIGHTS[seeks_look].get(features.kind)):
        weight, calm = extra * features.activity.step**2, features.activity.count_colors(CALM)
        designer.extra_counts = {color: weight * count for color, count in calm.items()}
    return designer


def _on_grid(
    options: Options,
    make_designer: DesignerFactory,
    histogram: Histogram,
    features: Features | None,
) -> PaletteDesigner:
    designer = make_designer(histogram, features)
    designer.parallel_map = parallel.parallel_map
    if min(options.channel_bits) == 8:
        return designer
    from ..engine.grid import GridDesigner

    return GridDesigner(designer, Grid(options.channel_bits))
