"""One picture's way: prepare, count, design, remap, encode, and decide what is written."""

import io
from collections.abc import Sequence
from dataclasses import replace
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
from .decide import Targets, Verdict
from .editing import multiplied_colors, resized
from .search import Found, Goals, search
from .settings import ConversionResult, Settings

if TYPE_CHECKING:  # The searches are imported only by the runs that need them.
    from .shared_palette import Contribution


MARK_BYTES = 20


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
        if settings.eight_bits:
            file_format = file_format._replace(least_bits=8)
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
        verdict, found = Verdict(self._source, self._settings, self.analysis, self._warn), None
        result = self._as_it_is(verdict, shared)
        if result is None:
            quality, look, _ = self._targets
            goals = Goals(quality, look, self._room(self._targets), shared)
            found = search(self.analysis, goals, self._warn)
            result = verdict.on(self._written(found), found)
            if result.status == "written":
                self._warn_of_side_effects(found)
        if self._settings.sheet_title is not None and result.status != "rejected":
            result = result._replace(sheet=self._sheet(self._settings.sheet_title, result, found))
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

    def _warn_of_side_effects(self, found: Found) -> None:
        source, analysis = self._source, self.analysis
        if self._marks:
            from . import nine_patch

            nine_patch.warn_if_missing(self._marks, found.palette, self._warn)
        has_grown = len(found.data) > source.size and analysis.original.size != source.picture.size
        if has_grown and multiplied_colors(source.picture, analysis.input_colors, analysis.options):
            self._warn(
                f"resizing blended its few colours into {analysis.input_colors}, and the file "
                "grew; for pixel art, add --filter nearest"
            )

    def _room(self, targets: Targets) -> int | None:
        """What --max-size leaves for the picture, beside its mark."""
        limit = self._settings.max_size
        return limit and max(limit - MARK_BYTES * bool(targets.mark(has_loss=True)), 1)

    def _size_that_fits(
        self, picture: Picture, options: Options, file_format: OutputFormat
    ) -> Size:
        from .dimensions import size_that_fits

        source, limit = self._source, self._settings.max_size or 0
        is_paletted = source.format == "GIF" or source.picture.palette is not None
        if is_paletted and source.format == file_format.name and source.size <= limit:
            return picture.size
        targets = Targets.of(self._settings, source, is_resized=True)
        goals = Goals(targets.quality, targets.look, self._room(targets))
        return size_that_fits(picture, options, file_format, goals, self._settings.max_pixels)

    def _marked(self, found: Found) -> bytes:
        mark = self._targets.mark(bool(self._targets.quality and found.judged_error.total))
        return marks.marked(found.data, mark) if mark else found.data

    def _written(self, found: Found) -> ConversionResult:
        data, settings = self._marked(found), self._settings
        result = self.so_far._replace(
            status="written",
            data=data,
            output_bytes=len(data),
            palette=found.palette,
            error=found.error if settings.reports_error else None,
        )
        if settings.look is None and not settings.reports_look:
            return result
        look = found.look
        return result._replace(
            look=round(look.mean, 2), spot=round(look.spot, 2), spot_at=look.spot_at
        )

    def _sheet(self, title: str, result: ConversionResult, found: Found | None) -> bytes:
        from . import sheet

        if found is not None:  # It is shown even if the input was kept in its place.
            shown = self._written(found)._replace(error=found.error)
            result = shown._replace(status=result.status, is_done=result.is_done)
        stream = io.BytesIO(result.data or b"")
        written, _ = reading.read(stream, self._settings.max_pixels, self._warn)
        before, after = (
            (picture.first_image(), in_srgb(picture, self._warn).first_image())
            for picture in (self.analysis.original, written)
        )
        return sheet.draw(title, before, after, result)
