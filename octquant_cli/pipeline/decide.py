"""Whether a result is written, the input is kept in its place, or neither will do.

Everything here is a pure function of the settings and of plain facts, and nothing else decides it.
`work_for` says which kind of result is to be made, and `decide` what becomes of it. In both, the
first rule that applies wins. `convert.py` gathers the facts, and `settings.py` has the settings.
"""

from enum import Enum, auto
from typing import Literal, NamedTuple

from .settings import Grounds as Grounds
from .settings import Settings

DAMAGED_PSNR, DAMAGED_LOOK = 24, 50  # Below either, --max-size has badly damaged a picture.
LOOK_TOLERANCE = 5  # A look that ends further below its target than this is worth a warning.
_NO_SMALLER = "it is as small as the result already"


class Input(NamedTuple):
    """The facts about an input, and about what the options ask of it."""

    format: str
    output_format: str
    size: int  # In bytes.
    kept_size: int  # The same, if it is kept: --strip applies to a kept input too.
    is_stripped: bool = False  # Whether --strip changes it if it is kept.
    needs_conversion: bool = False  # Whether --strip has to apply a profile before dropping it.
    is_resized: bool = False  # Or cropped.
    is_retimed: bool = False  # Or trimmed, or given another number of plays.
    has_the_colors: bool = True  # Whether it meets --colors, --palette, --bits and their like.
    is_paletted: bool = False  # With at most 256 colours in all.
    is_indexed_art: bool = False  # See `lossless.is_indexed_art`.
    mark: int | None = None  # The target to which an earlier run reduced it.
    is_unsearchable_edit: bool = False  # Of an earlier result, whose pixels no search would keep.


class Result(NamedTuple):
    """The facts about a result. A figure is None if it was not measured."""

    size: int  # In bytes.
    is_the_input: bool = False  # Byte for byte.
    look: float | None = None
    quality: int | None = None
    psnr: float | None = None
    gave_way_to_size: bool = False  # Whether it gave up colours for --max-size.
    is_blank: bool = False  # Whether it gave up all colours but one.
    spoils_edit: bool = False  # Whether an edit's new pixels miss the look or the spot.


class Work(Enum):
    NONE = auto()
    REPACK = auto()  # The same indices and palette, compressed better.
    EXACT = auto()  # The same pixels.
    SEARCH = auto()


class Decision(NamedTuple):
    status: Literal["written", "kept", "rejected"]
    writes: Literal["result", "input"] | None  # With None, the output's file is not touched.
    reason: str | None = None  # Why the status is not "written".
    is_done: bool = False  # The input is kept because it needs no work, so nothing warns.
    warning: str | None = None  # About a result that is written.
    grounds: Grounds | None = None


def targets_to_search(
    settings: Settings, input: Input
) -> tuple[tuple[int, int] | None, float | None]:
    """The --quality and the --look. In place, a marked file is searched only for a lower one."""
    quality, look = settings.quality, settings.look and settings.look[1]
    if input.mark is None or input.is_resized or not settings.replaces_input:
        return quality, look
    return (
        quality if quality and quality[1] < input.mark else None,
        look if look is not None and look < input.mark else None,
    )


def work_for(settings: Settings, input: Input) -> Work:
    is_paletted_png = input.format == "PNG" and input.is_paletted
    if settings.keeps_palette and is_paletted_png and not _obstacle(input):
        return Work.REPACK
    is_art = settings.replaces_input and input.is_indexed_art and _has_the_pixels(settings, input)
    if settings.lossless or input.is_unsearchable_edit:
        return Work.REPACK if is_art else Work.EXACT
    if settings.replaces_input and settings.options.method == "perceptual":
        # A paletted PNG may be another tool's result, so -p alone leaves it; a GIF seldom is.
        is_finished = targets_to_search(settings, input)[1] is None and (
            input.format == "PNG" or settings.look is not None
        )
        if is_finished and input.is_paletted and _needs_no_change(settings, input):
            return Work.NONE
    return Work.REPACK if is_art and settings.look else Work.SEARCH


def decide(settings: Settings, input: Input, result: Result | None) -> Decision:
    """`result` is None if there was no work, or if the work could not keep every pixel."""
    match work_for(settings, input):
        case Work.NONE:
            return _as_it_is(settings, input, "it is paletted already", Grounds.PALETTED)
        case Work.REPACK:
            return _on_repacked(settings, input, result)
        case Work.EXACT:
            return _on_exact(settings, input, result)
        case Work.SEARCH:
            assert result is not None
            return _on_found(settings, input, result)


def _on_repacked(settings: Settings, input: Input, result: Result | None) -> Decision:
    grounds = Grounds.NO_GAIN if input.is_indexed_art else Grounds.PALETTED
    if result is None or (result.size >= input.kept_size and not input.needs_conversion):
        kind = "indexed art" if input.is_indexed_art else "paletted"
        return _as_it_is(settings, input, f"it is {kind}, and packed well already", grounds)
    return _too_little_saved(settings, input, result, grounds) or _written(settings, result)


def _on_exact(settings: Settings, input: Input, result: Result | None) -> Decision:
    reason = "no paletted file can hold its pixels exactly" if result is None else _NO_SMALLER
    inexact = Grounds.NOT_EXACT if settings.lossless else Grounds.TOO_POOR
    grounds = inexact if result is None else Grounds.NO_GAIN
    if _needs_no_change(settings, input) and (result is None or result.size >= input.kept_size):
        if input.format == "GIF":  # Other tools' lines come here, and copy such a GIF in silence.
            return _as_it_is(settings, input, reason, grounds)._replace(is_done=True)
        if result is not None:
            return _as_it_is(settings, input, reason)
    if result is None:
        return _rejected(settings, input, result, reason, grounds, is_done=True)
    return (
        _too_large(settings, input, result)
        or _too_little_saved(settings, input, result)
        or _written(settings, result)
    )


def _on_found(settings: Settings, input: Input, result: Result) -> Decision:
    would_do = _needs_no_change(settings, input)
    if result.gave_way_to_size and would_do and (input.is_paletted or settings.replaces_input):
        reason = "it fits --max-size already, and a result would have to lose colours"
        return _as_it_is(settings, input, reason)
    if rejection := _too_large(settings, input, result):
        return rejection
    # A look that was measured only for a report must not change what happens to the file.
    damage = _damage(settings, result if settings.look else result._replace(look=None))
    if damage and (settings.replaces_input or result.is_blank):
        return _rejected(settings, input, result, damage, Grounds.TOO_POOR)
    gains_nothing = settings.look is not None and would_do and result.size >= input.kept_size
    if gains_nothing and input.is_paletted:
        return _as_it_is(settings, input, _NO_SMALLER)
    if rejection := _too_poor(settings, input, result) or _too_little_saved(
        settings, input, result
    ):
        return rejection
    if gains_nothing and settings.replaces_input:
        return _as_it_is(settings, input, _NO_SMALLER)
    warnings = (
        _damage(settings, result) or _miss(settings, result),
        _growth(settings, input, result),
    )
    return _written(settings, result, "; ".join(filter(None, warnings)) or None)


# What the input is good for.


def _obstacle(input: Input) -> str | None:
    """Why the input cannot take the place of a result, if it cannot."""
    if input.format != input.output_format:
        return f"being {input.format}"
    if input.is_resized:
        return "being of another size"
    return "having another timing" if input.is_retimed else None


def _has_the_pixels(settings: Settings, input: Input) -> bool:
    fits = settings.max_size is None or input.kept_size <= settings.max_size
    return not _obstacle(input) and input.has_the_colors and fits


def _needs_no_change(settings: Settings, input: Input) -> bool:
    """Whether the input meets every option, apart from --look and --quality."""
    return _has_the_pixels(settings, input) and not input.needs_conversion


# The three ends.


def _written(settings: Settings, result: Result, warning: str | None = None) -> Decision:
    if settings.replaces_input and result.is_the_input:  # The file keeps its time.
        return Decision("written", None)
    return Decision("written", "result", warning=warning)


def _as_it_is(
    settings: Settings, input: Input, reason: str, grounds: Grounds = Grounds.NO_GAIN
) -> Decision:
    """The input needs no new pixels. If --strip changes it, that counts as writing a result."""
    if input.is_stripped:
        return Decision("written", "input")
    return _kept(settings, input, reason, grounds, is_done=True)


def _kept(
    settings: Settings, input: Input, reason: str, grounds: Grounds, is_done: bool
) -> Decision:
    is_there = settings.replaces_input and not input.is_stripped
    is_done = is_done and settings.replaces_input
    return Decision("kept", None if is_there else "input", reason, is_done, grounds=grounds)


def _rejected(
    settings: Settings,
    input: Input,
    result: Result | None,
    reason: str,
    grounds: Grounds,
    is_done: bool = False,
) -> Decision:
    """The input stands in for a rejected result where it can, so that no build breaks."""
    if obstacle := _obstacle(input):
        reason = f"{reason}, and the input cannot stand in, {obstacle}"
    largest = max(input.kept_size, result.size if result else 0)
    if obstacle or settings.strict or largest > (settings.max_size or largest):
        return Decision("rejected", None, reason, grounds=grounds)
    return _kept(settings, input, reason, grounds, is_done)


# The grounds for rejecting a result.


def _too_large(settings: Settings, input: Input, result: Result) -> Decision | None:
    if settings.max_size is None or result.size <= settings.max_size:
        return None
    limit, hint = settings.max_size, _hint(settings, "may make it fit")
    reason = f"the smallest result has {result.size} bytes, more than --max-size {limit}{hint}"
    return _rejected(settings, input, result, reason, Grounds.TOO_LARGE)


def _too_poor(settings: Settings, input: Input, result: Result) -> Decision | None:
    if settings.look and result.look is not None and max(result.look, 0) < settings.look[0]:
        reason = _look_under(settings, result, settings.look[0])
    elif result.spoils_edit:
        reason = "its earlier palette leaves no room for the colours that an edit has added"
    elif settings.quality and result.quality is not None and result.quality < settings.quality[0]:
        least = settings.quality[0]
        reason = (
            f"the result has quality {result.quality}, less than the {least} that --quality asks"
        )
    else:
        return None
    return _rejected(settings, input, result, reason, Grounds.TOO_POOR)


def _too_little_saved(
    settings: Settings, input: Input, result: Result, grounds: Grounds = Grounds.NO_GAIN
) -> Decision | None:
    size = result.size + settings.added_bytes
    wanted, saved = settings.min_saving, input.size - size
    if wanted and 0 < saved < max(wanted.size, wanted.share * input.size):
        reason = f"the result saves only {saved} bytes, less than --min-saving"
    elif (settings.skip_if_larger or wanted) and saved <= 0:
        reason = f"the result has {size} bytes, no fewer than the input's {input.size}"
    else:
        return None
    return _rejected(settings, input, result, reason, grounds, is_done=True)


# What is wrong with a result, in words.


def _damage(settings: Settings, result: Result) -> str | None:
    if not result.gave_way_to_size:
        return None
    if result.is_blank:
        return f"only one flat colour fits into --max-size{_hint(settings)}"
    has_low_psnr = result.psnr is not None and result.psnr < DAMAGED_PSNR
    if not has_low_psnr and (result.look is None or result.look >= DAMAGED_LOOK):
        return None
    figures = [f"{result.psnr:.1f} dB"] if has_low_psnr else []
    if result.look is not None:
        target = f" for a target of {settings.look[1]:g}" if settings.look else ""
        figures.append(f"look {_rounded_down(result.look)}{target}")
    return f"--max-size leaves the picture badly damaged ({', '.join(figures)}){_hint(settings)}"


def _miss(settings: Settings, result: Result) -> str | None:
    """Whoever gives a minimum has said already how far the look may fall."""
    if settings.look is None or settings.look[0] or result.look is None:
        return None
    if max(result.look, 0) >= settings.look[1] - LOOK_TOLERANCE:
        return None
    return _look_under(settings, result, settings.look[1])


def _growth(settings: Settings, input: Input, result: Result) -> str | None:
    if (
        not settings.look
        or settings.replaces_input
        or _obstacle(input)
        or result.size <= input.size
    ):
        return None
    return (
        f"the result has {result.size} bytes, more than the input's {input.size}; "
        "--skip-if-larger would keep the input"
    )


def _look_under(settings: Settings, result: Result, wanted: float) -> str:
    look, hint = _rounded_down(result.look or 0), _hint(settings) if result.gave_way_to_size else ""
    return f"the result has look {look}, less than the {wanted:g} that --look asks{hint}"


def _rounded_down(look: float) -> float:
    """A look that just misses its target must not be shown as equal to it."""
    return int(10 * look) / 10


def _hint(settings: Settings, promise: str = "would serve better") -> str:
    return "" if settings.resizes_to_fit else f"; --resize auto {promise}"
