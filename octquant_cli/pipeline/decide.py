"""Whether a result is written, the input is kept in its place, or neither will do."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from ..engine.color import TRANSPARENT, Color, as_seen, pack
from ..engine.figures import Error
from ..metadata import marks, png_chunks
from ..metadata.marks import Mark, mark_of
from ..picture import Warn
from ..pixels import preparation
from ..read.source import Source
from .analysis import Analysis
from .method import pins_of
from .search import Found
from .settings import ConversionResult, Settings

BADLY_DAMAGED = 24  # Decibels of PSNR.
_BETTER = "would serve better"


class Verdict:
    def __init__(self, source: Source, settings: Settings, analysis: Analysis, warn: Warn) -> None:
        self._source, self._settings, self._analysis = source, settings, analysis
        self._warn = warn

    def on(self, result: ConversionResult, found: Found) -> ConversionResult:
        settings, size = self._settings, len(result.data or b"")
        gave_way_to_size = found.gave_way_to_size
        if gave_way_to_size and self.input_meets_demands():
            reason = "it fits --max-size already, and a result would have to lose colours"
            return self.kept(result, reason, is_done=True)
        if settings.max_size and size > settings.max_size:
            reason = (
                f"the smallest result has {size} bytes, more than --max-size {settings.max_size}"
            )
            return self._rejected(result, reason + self._hint("may make it fit"))
        damage = self._damage(found) if gave_way_to_size else None
        if damage and (settings.replaces_input or found.is_blank):
            return self._rejected(result, damage)
        if settings.look and size >= self._source.size and self.input_meets_demands():
            return self.kept(result, "it is as small as the result already", is_done=True)
        if settings.look and result.look is not None and max(result.look, 0) < settings.look[0]:
            shown, lowest = int(10 * result.look) / 10, settings.look[0]
            reason = f"the result has look {shown}, less than the {lowest:g} that --look asks"
            return self._rejected(result, reason + self._hint(_BETTER) * gave_way_to_size)
        if settings.quality and found.judged_error.quality < settings.quality[0]:
            reached, least = found.judged_error.quality, settings.quality[0]
            reason = f"the result has quality {reached}, less than the {least} that --quality asks"
            return self._rejected(result, reason)
        result = self._if_worth_it(result, size)
        if damage and result.status == "written":
            self._warn(damage)
        return result

    def on_repacked(self, result: ConversionResult, data: bytes | None) -> ConversionResult:
        """The verdict on indexed art. `data` is the picture packed anew, if that was possible."""
        is_stripped = self._settings.strip and _has_metadata(self._source)
        if data is None or (len(data) >= self._source.size and not is_stripped):
            return self.kept(result, "it is indexed art, and packed well already", is_done=True)
        result = self.kept(result, "", is_done=False)._replace(
            status="written", reason=None, data=data, output_bytes=len(data)
        )
        return self._if_worth_it(result, len(data))

    def _if_worth_it(self, result: ConversionResult, size: int) -> ConversionResult:
        wanted, saved = self._settings.min_saving, self._source.size - size
        if wanted and 0 < saved < max(wanted.size, wanted.share * self._source.size):
            reason = f"the result saves only {saved} bytes, less than --min-saving"
            return self._rejected(result, reason, is_done=True)
        if (self._settings.skip_if_larger or wanted) and saved <= 0:
            reason = f"the result has {size} bytes, no fewer than the input's {self._source.size}"
            return self._rejected(result, reason, is_done=True)
        return result

    def _damage(self, found: Found) -> str | None:
        """What is wrong with a result that gave up colours for --max-size, if anything."""
        if found.is_blank:
            return f"only one flat colour fits into --max-size{self._hint(_BETTER)}"
        psnr = found.judged_error.psnr
        if psnr is not None and psnr < BADLY_DAMAGED:
            return (
                f"--max-size leaves the picture badly damaged ({psnr:.1f} dB){self._hint(_BETTER)}"
            )
        return None

    def _hint(self, promise: str) -> str:
        return "" if self._settings.resizes_to_fit else f"; --resize auto {promise}"

    def kept(self, result: ConversionResult, reason: str, is_done: bool) -> ConversionResult:
        is_measured = self._settings.look or self._settings.reports_look
        return result._replace(
            status="kept",
            reason=reason,
            is_done=is_done and self._settings.replaces_input,
            data=self._source.data(),
            output_bytes=self._source.size,
            error=Error(pixels=self._analysis.picture.pixels),
            look=100.0 if is_measured else None,
            spot=0.0 if is_measured else None,
            spot_at=None,
        )

    def _rejected(
        self, result: ConversionResult, reason: str, is_done: bool = False
    ) -> ConversionResult:
        """Let the input stand in for the result, where it can."""
        source, settings = self._source, self._settings
        largest = max(source.size, result.output_bytes or 0)
        is_too_large = settings.max_size is not None and largest > settings.max_size
        if source.format != result.format:
            reason += f", and the input cannot stand in, being {source.format}"
        elif source.picture.size != result.size:
            reason += ", and the input cannot stand in, being of another size"
        elif source.is_retimed:
            reason += ", and the input cannot stand in, having another timing"
        elif not (settings.strict or is_too_large):
            return self.kept(result, reason, is_done)
        return result._replace(status="rejected", reason=reason, data=None)

    def input_meets_demands(self, shared: Sequence[Color] | None = None) -> bool:
        """Whether the input satisfies every option, apart from --look and --quality."""
        is_clean = not (self._settings.strip and _has_metadata(self._source))
        return self.input_has_the_pixels(shared) and is_clean

    def input_has_the_pixels(self, shared: Sequence[Color] | None = None) -> bool:
        """The same, whatever metadata it has."""
        source, settings, analysis = self._source, self._settings, self._analysis
        return (
            source.format == source.output_format(settings.format)
            and (source.format == "GIF" or source.picture.palette is not None)
            and not source.is_retimed
            and source.size <= (settings.max_size or source.size)
            and source.picture.size == analysis.original.size
            and self._has_the_colors(shared)
        )

    def _has_the_colors(self, shared: Sequence[Color] | None) -> bool:
        analysis, options = self._analysis, self._analysis.options
        own, colors = list(self._source.picture.palette or ()), analysis.few_input_colors
        if colors is None:
            return False
        given = shared or [pack(*color) for color in options.palette or ()]
        if given:  # A writer may have added entries, and a GIF pads its table.
            return own[: len(given)] == given and {*colors} <= {TRANSPARENT, *map(as_seen, given)}
        return (
            len({*colors, *map(as_seen, pins_of(options))}) <= options.colors
            and set(pins_of(options)) <= set(own)
            and preparation.leaves_alone(options, colors)
        )


def _has_metadata(source: Source) -> bool:
    """A GIF is taken to have some unless octquant marked it, as comments are not read."""
    if source.format != "PNG":
        return bool(source.picture.metadata.gif_profile) or not marks.mark_of(source.data())
    needed = (*png_chunks.PIXEL_CHUNKS, *marks.PNG_CHUNKS)
    return any(kind not in needed for kind, _, _ in png_chunks.chunks(source.data()))


class Targets(NamedTuple):
    """The targets that are still to be searched for, and the mark that the input has."""

    quality: tuple[int, int] | None
    look: float | None
    former: Mark | None

    @classmethod
    def of(cls, settings: Settings, source: Source, is_resized: bool) -> Self:
        """A file that was reduced to a target is not reduced again for the same or a higher one."""
        quality, look = settings.quality, settings.look and settings.look[1]
        former = mark_of(source.data()) if settings.replaces_input and not is_resized else None
        if former is None:
            return cls(quality, look, None)
        quality = quality if quality and quality[1] < former.target else None
        return cls(quality, look if look is not None and look < former.target else None, former)

    def mark(self, has_loss: bool) -> Mark | None:
        """The mark for the result."""
        if self.look is not None:
            return Mark("look", int(self.look))
        if self.quality and (self.former or has_loss):
            return Mark("quality", self.quality[1])
        return self.former
