"""One picture's way: prepare, count, design, remap, encode, and decide what is written."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from .. import output_format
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
from .resizing import multiplied_colors, resized
from .result import ConversionResult
from .settings import Settings
from .shared_palette import Contribution
from .source import Source
from .verdict import Verdict


class Conversion:
    """The constructor prepares the picture and counts its colours. `finish` does the rest.

    It stops in between because a shared palette needs the colours of all pictures first.
    """

    def __init__(
        self, source: Source, settings: Settings, warn: Warn, progress: Progress = unobserved
    ) -> None:
        self._source, self._settings, self._warn = source, settings, warn
        picture, options = source.picture, settings.options
        file_format = output_format.named(
            source.output_format(settings.format), picture.frame_count
        )
        has_hard_edges = not file_format.has_partial_alpha or options.channel_bits[3] == 1
        if has_hard_edges and options.alpha_threshold is None:
            options = replace(options, alpha_threshold=DEFAULT_ALPHA_THRESHOLD)
        elif not has_hard_edges and (options.matte or options.alpha_threshold is not None):
            warn("--alpha-threshold and --matte apply only to GIF; the PNG keeps its alpha")
            options = replace(options, alpha_threshold=None)
        self._marks: list[Rgba] = []
        if settings.is_nine_patch:
            self._marks = nine_patch.marks_to_keep(picture, options, warn)
            options = nine_patch.with_pinned(self._marks, options)
        if settings.strip or not file_format.has_color_profile:
            kept = Metadata(gif_profile=b"" if settings.strip else picture.metadata.gif_profile)
            picture = in_srgb(picture, warn)._replace(metadata=kept)
        picture, progress = resized(picture, options, progress, settings.max_pixels)
        self.analysis = Analysis(picture, options, file_format, progress)
        self.so_far = ConversionResult(
            format=file_format.name,
            size=picture.size,
            frames=picture.frame_count,
            input_colors=self.analysis.input_colors,
            input_bytes=source.size,
        )

    def contribution(self) -> Contribution:
        return Contribution(self.analysis.histogram, self._marks)

    def finish(self, shared: Sequence[Color] | None = None) -> ConversionResult:
        """`shared` is the palette that a set of pictures shares, if there is one."""
        verdict, encoded = Verdict(self._source, self._settings, self.analysis, self._warn), None
        if self._may_be_finished() and verdict.input_meets_demands(shared):
            result = self.so_far._replace(palette=self._source.picture.palette)
            result = verdict.kept(result, "it is paletted already", is_done=True)
        else:
            encoded, gave_way_to_size = self._best(shared)
            result = verdict.on(self._written(encoded), encoded, gave_way_to_size)
            if result.status == "written":
                self._warn_of_side_effects(encoded)
        if self._settings.sheet_title is not None and result.status != "rejected":
            return result._replace(sheet=self._sheet(self._settings.sheet_title, result, encoded))
        return result

    def _warn_of_side_effects(self, encoded: Encoded) -> None:
        source, analysis = self._source, self.analysis
        nine_patch.warn_if_missing(self._marks, encoded.palette, self._warn)
        has_grown = (
            len(encoded.data) > source.size and analysis.original.size != source.picture.size
        )
        if has_grown and multiplied_colors(source.picture, analysis.input_colors, analysis.options):
            self._warn(
                f"resizing blended its few colours into {analysis.input_colors}, and the file "
                "grew; for pixel art, add --filter nearest"
            )

    def _may_be_finished(self) -> bool:
        """In place, -p has nothing to give a paletted PNG, and would only reorder its indices."""
        in_place = self._settings.replaces_input and self._source.format == "PNG"
        return in_place and self.analysis.method.tuning.keeps_paletted_png

    def _best(self, shared: Sequence[Color] | None) -> tuple[Encoded, bool]:
        """The best file within the budgets, and whether it gave up colours for --max-size."""
        analysis, quality, max_size = self.analysis, self._quality, self._settings.max_size
        if shared is not None:
            return self._encode(Candidate.onto(analysis, shared)), False
        if quality is None and max_size is None:
            return self._encode(Candidate.of(analysis, analysis.options.colors)), False
        from .budgets.search import within

        return within(quality, max_size, analysis, self._encode)

    @cached_property
    def _former_target(self) -> int | None:
        """The target that the input is marked with, if the output is to replace it."""
        is_same = self._settings.replaces_input and self.so_far.size == self._source.picture.size
        return quality_mark.target_of(self._source.data()) if is_same else None

    @property
    def _quality(self) -> tuple[int, int] | None:
        """The quality to search for, unless the input has been brought down to it before."""
        quality, former = self._settings.quality, self._former_target
        return None if quality and former is not None and former <= quality[1] else quality

    def _encode(self, candidate: Candidate) -> Encoded:
        encoded = encode(candidate, self._warn, self._settings.quality or ())
        target = self._former_target
        if self._quality and (target is not None or encoded.candidate.loss.total):
            target = self._quality[1]
        if target is None:
            return encoded
        return encoded._replace(data=quality_mark.marked(encoded.data, target))

    def _written(self, encoded: Encoded) -> ConversionResult:
        return self.so_far._replace(
            status="written",
            data=encoded.data,
            output_bytes=len(encoded.data),
            palette=encoded.palette,
            error=encoded.candidate.error if self._settings.measure else None,
        )

    def _sheet(self, title: str, result: ConversionResult, encoded: Encoded | None) -> bytes:
        from .comparison import sheet

        if encoded is not None:  # It is shown even if the input was kept in its place.
            error, data = encoded.candidate.error, encoded.data
            result = result._replace(error=error, data=data, output_bytes=len(data))
        stream = io.BytesIO(result.data or b"")
        written, _ = reading.read(stream, self._settings.max_pixels, self._warn)
        before, after = (
            (picture.first_image(), in_srgb(picture, self._warn).first_image())
            for picture in (self.analysis.original, written)
        )
        return sheet.draw(title, before, after, result)
