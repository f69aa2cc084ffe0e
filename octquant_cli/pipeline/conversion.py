"""From an input that has been read to its product: within the budgets, or else kept or rejected."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ..engine.color import Color, Rgba
from ..metadata import quality_mark
from ..metadata.sorting import in_srgb
from ..picture import Metadata, Progress, Warn, unobserved
from ..pixels.preparation import DEFAULT_ALPHA_THRESHOLD
from ..read import reading
from . import nine_patch
from .analysis import Analysis
from .candidate import Candidate
from .encoding import Encoded, encode
from .result import ConversionResult
from .settings import Settings
from .shared_palette import Contribution
from .source import Source
from .verdict import Verdict


class Conversion:
    """Making one counts the colours. `finish` does the rest."""

    def __init__(
        self, source: Source, settings: Settings, warn: Warn, progress: Progress = unobserved
    ) -> None:
        self._source, self._settings, self._warn = source, settings, warn
        self._format = source.output_format(settings.format)
        picture, options = source.picture, settings.options
        has_hard_edges = self._format == "GIF" or options.channel_bits[3] == 1
        if has_hard_edges and options.alpha_threshold is None:
            options = replace(options, alpha_threshold=DEFAULT_ALPHA_THRESHOLD)
        elif not has_hard_edges and (options.matte or options.alpha_threshold is not None):
            warn("--alpha-threshold and --matte apply only to GIF; the PNG keeps its alpha")
            options = replace(options, alpha_threshold=None)
        self._marks: list[Rgba] = []
        if settings.is_nine_patch:
            self._marks = nine_patch.marks_to_keep(picture, options, warn)
            options = nine_patch.with_pinned(self._marks, options)
        if settings.strip or self._format == "GIF":
            kept = Metadata(gif_profile=b"" if settings.strip else picture.metadata.gif_profile)
            picture = in_srgb(picture, warn)._replace(metadata=kept)
        self.analysis = Analysis(picture, options, progress, settings.max_pixels)
        self.so_far = ConversionResult(
            format=self._format,
            size=self.analysis.original.size,
            frames=picture.frame_count,
            input_colors=self.analysis.input_colors,
            input_bytes=source.size,
        )

    def contribution(self) -> Contribution:
        return Contribution(self.analysis.histogram, self._marks)

    def finish(self, shared: Sequence[Color] | None = None) -> ConversionResult:
        """With the palette that a set of pictures shares, if there is one."""
        verdict, result = Verdict(self._source, self._settings, self.analysis, self._warn), None
        if self._may_be_finished_art() and verdict.input_meets_demands(shared):
            product = self.so_far._replace(palette=self._source.picture.palette)
            product = verdict.kept(product, "it is paletted already", is_done=True)
        else:
            result, gave_way_to_size = self._result(shared)
            product = verdict.on(self._written(result), result, gave_way_to_size)
            if product.status == "written":
                nine_patch.warn_if_missing(self._marks, result.candidate.palette, self._warn)
        if self._settings.sheet_title is not None and product.status != "rejected":
            return product._replace(sheet=self._sheet(self._settings.sheet_title, product, result))
        return product

    def _may_be_finished_art(self) -> bool:
        """In place, -p has nothing to give a paletted PNG, and would only reorder its indices."""
        is_perceptual = self._settings.options.method == "perceptual"
        return is_perceptual and self._settings.replaces_input and self._source.format == "PNG"

    def _result(self, shared: Sequence[Color] | None) -> tuple[Encoded, bool]:
        """And whether --max-size could not hold the colours wanted."""
        analysis, quality, max_size = self.analysis, self._quality, self._settings.max_size
        if shared is not None:
            return self._encode(Candidate.onto(analysis, shared)), False
        if quality is None and max_size is None:
            return self._encode(Candidate.of(analysis, analysis.options.colors)), False
        from . import budgets

        return budgets.within(quality, max_size, analysis, self._encode)

    @cached_property
    def _former_target(self) -> int | None:
        """That of the run which reduced the input, if the output is to replace it."""
        is_same = self._settings.replaces_input and self.so_far.size == self._source.picture.size
        return quality_mark.target_of(self._source.data()) if is_same else None

    @property
    def _quality(self) -> tuple[int, int] | None:
        """The quality to search for, unless the input has been brought down to it before."""
        quality, former = self._settings.quality, self._former_target
        return None if quality and former is not None and former <= quality[1] else quality

    def _encode(self, candidate: Candidate) -> Encoded:
        result = encode(candidate, self._format, self._warn, self._settings.quality or ())
        target = self._former_target
        if self._quality and (target is not None or result.candidate.loss.total):
            target = self._quality[1]
        if target is None:
            return result
        return result._replace(data=quality_mark.marked(result.data, target))

    def _written(self, result: Encoded) -> ConversionResult:
        return self.so_far._replace(
            status="written",
            data=result.data,
            output_bytes=len(result.data),
            palette=result.palette,
            error=result.candidate.error if self._settings.measure else None,
        )

    def _sheet(self, title: str, product: ConversionResult, result: Encoded | None) -> bytes:
        from . import sheet

        if result is not None:  # It is shown even if the input was kept in its place.
            error, data = result.candidate.error, result.data
            product = product._replace(error=error, data=data, output_bytes=len(data))
        written, _ = reading.read(
            io.BytesIO(product.data or b""), self._settings.max_pixels, self._warn
        )
        before, after = (
            (picture.first_image(), in_srgb(picture, self._warn).first_image())
            for picture in (self.analysis.original, written)
        )
        return sheet.draw(title, before, after, product)
