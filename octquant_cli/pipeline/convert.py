"""One picture's way: prepare, count, design, remap, encode, and decide what is written."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..engine.color import Color, Rgba
from ..metadata import marks
from ..metadata.sorting import in_srgb
from ..options import Options
from ..picture import (
    Metadata,
    OutputFormat,
    Picture,
    Progress,
    Size,
    Warn,
    format_named,
    unobserved,
)
from ..pixels.preparation import DEFAULT_ALPHA_THRESHOLD
from ..read import reading
from ..read.source import Source
from .analysis import Analysis, Pacer
from .candidate import Candidate, Substitutes
from .decide import Targets, Verdict
from .editing import multiplied_colors, resized
from .encode import Encoded, encode
from .settings import ConversionResult, Settings

if TYPE_CHECKING:  # The searches are imported only by the runs that need them.
    from .judge import Judge
    from .shared_palette import Contribution


class Conversion:
    """The constructor prepares the picture and counts its colours. `finish` does the rest.

    It stops in between because a shared palette needs the colours of all pictures first.
    """

    def __init__(
        self, source: Source, settings: Settings, warn: Warn, progress: Progress = unobserved
    ) -> None:
        self._source, self._settings, self._warn = source, settings, warn
        picture, options = source.picture, settings.options
        file_format = format_named(source.output_format(settings.format), picture.frame_count)
        has_hard_edges = not file_format.has_partial_alpha or options.channel_bits[3] == 1
        if has_hard_edges and options.alpha_threshold is None:
            options = replace(options, alpha_threshold=DEFAULT_ALPHA_THRESHOLD)
        elif not has_hard_edges and (options.matte or options.alpha_threshold is not None):
            warn("--alpha-threshold and --matte apply only to GIF; the PNG keeps its alpha")
            options = replace(options, alpha_threshold=None)
        self._marks: list[Rgba] = []
        if settings.is_nine_patch:
            from . import nine_patch

            self._marks = nine_patch.marks_to_keep(picture, options, warn)
            options = nine_patch.with_pinned(self._marks, options)
        if settings.strip or not file_format.has_color_profile:
            kept = Metadata(gif_profile=b"" if settings.strip else picture.metadata.gif_profile)
            picture = in_srgb(picture, warn)._replace(metadata=kept)
        if settings.resizes_to_fit:
            options = replace(
                options,
                resize="{}x{}!".format(*self._size_that_fits(picture, options, file_format)),
            )
        picture = resized(picture, options, settings.max_pixels)
        self._targets = Targets.of(settings, source, picture.size != source.picture.size)
        pacer = Pacer(progress, 2 * source.picture.pixels)
        self.analysis = Analysis(picture, options, file_format, pacer, settings.look is not None)
        self.so_far = ConversionResult(
            format=file_format.name,
            size=picture.size,
            frames=picture.frame_count,
            input_colors=self.analysis.input_colors,
            input_bytes=source.size,
        )

    def contribution(self) -> "Contribution":
        from .shared_palette import Contribution

        return Contribution(self.analysis.histogram, self._marks)

    def finish(self, shared: Sequence[Color] | None = None) -> ConversionResult:
        """`shared` is the palette that a set of pictures shares, if there is one."""
        verdict, encoded = Verdict(self._source, self._settings, self.analysis, self._warn), None
        result = self._as_it_is(verdict, shared)
        if result is None:
            encoded, gave_way_to_size = self._best(shared)
            result = verdict.on(self._written(encoded), encoded, gave_way_to_size)
            if result.status == "written":
                self._warn_of_side_effects(encoded)
        if self._settings.sheet_title is not None and result.status != "rejected":
            result = result._replace(sheet=self._sheet(self._settings.sheet_title, result, encoded))
        self.analysis.pacer.finish()
        return result

    def _as_it_is(
        self, verdict: Verdict, shared: Sequence[Color] | None
    ) -> ConversionResult | None:
        """The result for an input whose pixels -p leaves alone in place, if this is one."""
        source, settings = self._source, self._settings
        if not (settings.replaces_input and self.analysis.method.tuning.keeps_paletted_png):
            return None
        result = self.so_far._replace(palette=source.picture.palette)
        if self._targets.look is None:
            is_finished = source.format == "PNG" or settings.look is not None
            if is_finished and verdict.input_meets_demands(shared):
                return verdict.kept(result, "it is paletted already", is_done=True)
        if settings.look is None:
            return None
        from . import indexed_art

        if not (indexed_art.is_indexed_art(source) and verdict.input_has_the_pixels(shared)):
            return None
        data = indexed_art.repacked(source, settings.strip, settings.options.effort, self._warn)
        if data is not None and self._targets.former:
            data = marks.marked(data, self._targets.former)
        return verdict.on_repacked(result, data)

    def _warn_of_side_effects(self, encoded: Encoded) -> None:
        source, analysis = self._source, self.analysis
        if self._marks:
            from . import nine_patch

            nine_patch.warn_if_missing(self._marks, encoded.palette, self._warn)
        has_grown = (
            len(encoded.data) > source.size and analysis.original.size != source.picture.size
        )
        if has_grown and multiplied_colors(source.picture, analysis.input_colors, analysis.options):
            self._warn(
                f"resizing blended its few colours into {analysis.input_colors}, and the file "
                "grew; for pixel art, add --filter nearest"
            )

    def _best(self, shared: Sequence[Color] | None) -> tuple[Encoded, bool]:
        """The best file within the budgets, and whether it had to give way to --max-size."""
        analysis, (quality, look, _) = self.analysis, self._targets
        if shared is not None:
            return self._encode(Candidate.onto(analysis, shared)), False
        has_budget = (quality, look, self._settings.max_size) != (None, None, None)
        if not (has_budget or analysis.may_need_floyd_steinberg):
            return self._encode(Candidate.of(analysis, analysis.options.colors)), False
        from .targets import Goals, Search

        goals = Goals(quality, look, self._settings.max_size)
        return Search(analysis, self._judge, self._encode, goals).best()

    def _size_that_fits(
        self, picture: Picture, options: Options, file_format: OutputFormat
    ) -> Size:
        from .dimensions import size_that_fits

        source, limit = self._source, self._settings.max_size or 0
        is_paletted = source.format == "GIF" or source.picture.palette is not None
        if is_paletted and source.format == file_format.name and source.size <= limit:
            return picture.size
        return size_that_fits(picture, options, file_format, self._settings)

    @cached_property
    def _judge(self) -> "Judge":
        from .judge import Judge

        return Judge(self.analysis)

    def _encode(self, candidate: Candidate, may_substitute: Substitutes = None) -> Encoded:
        encoded = encode(candidate, self._warn, may_substitute)
        mark = self._targets.mark(
            bool(self._targets.quality and encoded.candidate.judged_error.total)
        )
        return encoded._replace(data=marks.marked(encoded.data, mark)) if mark else encoded

    def _written(self, encoded: Encoded) -> ConversionResult:
        return self.so_far._replace(
            status="written",
            data=encoded.data,
            output_bytes=len(encoded.data),
            palette=encoded.palette,
            error=encoded.candidate.error if self._settings.reports_error else None,
            look=self._look(encoded.candidate),
        )

    def _look(self, candidate: Candidate) -> float | None:
        is_wanted = self._settings.look is not None or self._settings.reports_look
        return round(self._judge.look(candidate).mean, 2) if is_wanted else None

    def _sheet(self, title: str, result: ConversionResult, encoded: Encoded | None) -> bytes:
        from . import sheet

        if encoded is not None:  # It is shown even if the input was kept in its place.
            error, data = encoded.candidate.error, encoded.data
            look = self._look(encoded.candidate)
            result = result._replace(error=error, data=data, output_bytes=len(data), look=look)
        stream = io.BytesIO(result.data or b"")
        written, _ = reading.read(stream, self._settings.max_pixels, self._warn)
        before, after = (
            (picture.first_image(), in_srgb(picture, self._warn).first_image())
            for picture in (self.analysis.original, written)
        )
        return sheet.draw(title, before, after, result)
