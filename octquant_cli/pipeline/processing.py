"""From a picture that has been read to the bytes of its output, within the budgets."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import BinaryIO, NamedTuple

from ..cli.arguments.plan import Settings
from ..cli.running.outcome import Outcome, name_of
from ..engine.color import Color
from ..engine.figures import Error, mean_error_for
from ..picture import Metadata, Picture, Progress, Warn
from ..read import reading
from ..write import png_writer
from .analysis import Analysis, Reduction

# Attempts that a search by quality can make in the time of three plain runs.
ATTEMPTS = 7
DITHERED_ATTEMPTS = 4


class Source(NamedTuple):
    stream: BinaryIO
    size: int  # In bytes.
    format: str
    picture: Picture


class Processor:
    def __init__(
        self, source: Source, settings: Settings, outcome: Outcome, progress: Progress
    ) -> None:
        self._source, self._settings, self._outcome = source, settings, outcome
        picture, options = source.picture, settings.options
        if outcome.format == "GIF":
            options = replace(options, alpha_threshold=settings.alpha_threshold)
        elif settings.gif_options_given:
            outcome.warn("--alpha-threshold and --matte apply only to GIF; the PNG keeps its alpha")
        if settings.strip or outcome.format == "GIF":
            picture = _in_srgb(picture, outcome.warn)._replace(metadata=Metadata())
        self.analysis = Analysis(picture, options, progress)
        outcome.size, outcome.frames = picture.size, picture.frame_count
        outcome.input_colors = self.analysis.input_colors

    def finish(self, shared: Sequence[Color] | None) -> None:
        settings, outcome = self._settings, self._outcome
        if shared is None:
            reduction, data, gave_way_to_size = self._within_budget()
        else:
            reduction = self.analysis.reduce_to(shared)
            data, gave_way_to_size = self._encode(reduction), False
        outcome.status, outcome.data, outcome.output_bytes = "written", data, len(data)
        outcome.palette = reduction.palette
        if settings.measure:
            outcome.error = reduction.error
        if gave_way_to_size and self._input_would_do():
            self._keep_input("it fits --max-size already, and a result would have to lose colours")
        elif objection := self._objection(reduction, len(data)):
            self._reject(objection)
        if settings.compare and outcome.status != "rejected":
            outcome.sheet = self._sheet(reduction, data)

    def _within_budget(self) -> tuple[Reduction, bytes, bool]:
        """The result, its file, and whether --max-size could not hold the colours wanted."""
        settings, colors = self._settings, self._settings.options.colors
        gave_way_to_size = False
        reduce = cache(self.analysis.reduce)
        encode = cache(lambda colors: self._encode(reduce(colors)))
        if settings.quality or settings.max_size:
            from . import budget

            quantizer = self.analysis.quantizer
            least = min(quantizer.fewest_colors, colors)
            if settings.options.method == "refined":  # It has no use for more than there are.
                colors = min(colors, len(quantizer.histogram) + len(quantizer.pins))
            if settings.quality:
                limit = mean_error_for(settings.quality[1])
                attempts = ATTEMPTS if settings.options.dither == "none" else DITHERED_ATTEMPTS
                colors = budget.fewest_within_error(
                    lambda colors: reduce(colors).loss.mean, limit, least, colors, attempts
                )
            if settings.max_size:
                gave_way_to_size = len(encode(colors)) > settings.max_size
                colors = budget.most_within_size(
                    lambda colors: len(encode(colors)), settings.max_size, least, colors
                )
        return reduce(colors), encode(colors), gave_way_to_size

    def _encode(self, reduction: Reduction) -> bytes:
        if self._outcome.format == "GIF":
            from ..write import gif_writer

            return gif_writer.encode(reduction.indexed(), self._outcome.warn)
        metadata = self.analysis.picture.metadata
        return png_writer.encode(reduction.indexed(), metadata, self._settings.options.effort)

    def _objection(self, reduction: Reduction, size: int) -> str | None:
        settings = self._settings
        if settings.max_size and size > settings.max_size:
            return f"the smallest result has {size} bytes, more than --max-size {settings.max_size}"
        if settings.quality and reduction.loss.quality < settings.quality[0]:
            reached, least = reduction.loss.quality, settings.quality[0]
            return f"the result has quality {reached}, less than the {least} that --quality asks"
        if settings.skip_if_larger and size >= self._source.size:
            return f"the result has {size} bytes, no fewer than the input's {self._source.size}"
        return None

    def _input_would_do(self) -> bool:
        """Whether the input is all that was asked for. Another program may pack better."""
        source, settings, analysis = self._source, self._settings, self.analysis
        return (
            source.format == self._outcome.format
            and source.size <= (settings.max_size or 0)
            and (source.format == "GIF" or source.picture.palette is not None)
            and analysis.input_colors <= settings.options.colors
            and analysis.picture is analysis.original
            and not (settings.strip or settings.options.keep_colors)
        )

    def _reject(self, objection: str) -> None:
        """Let the input stand in for the result, where it can."""
        settings, outcome = self._settings, self._outcome
        largest = max(self._source.size, outcome.output_bytes or 0)
        is_too_large = settings.max_size is not None and largest > settings.max_size
        if settings.strict or is_too_large or self._source.format != outcome.format:
            outcome.status, outcome.data = "rejected", None
            outcome.reason = f"{name_of(outcome.input)}: {objection}"
        else:
            self._keep_input(objection)

    def _keep_input(self, reason: str) -> None:
        outcome = self._outcome
        outcome.reason = f"{name_of(outcome.input)}: {reason}"
        self._source.stream.seek(0)
        outcome.status, outcome.data = "kept", self._source.stream.read()
        outcome.output_bytes = self._source.size
        outcome.error = Error(pixels=self.analysis.picture.pixels)

    def _sheet(self, reduction: Reduction, data: bytes) -> bytes:
        from ..cli.running.report import captions
        from . import sheet

        warn = self._outcome.warn
        original = self.analysis.original
        result, _ = reading.read(io.BytesIO(data), self._settings.max_pixels, warn)
        panels = [
            (picture.first_image(), _in_srgb(picture, warn).first_image())
            for picture in (original, result)
        ]
        texts = captions(self._outcome, reduction.error, len(data))
        return sheet.draw(panels[0], panels[1], reduction.palette, texts)


def _in_srgb(picture: Picture, warn: Warn) -> Picture:
    if not picture.metadata.color:
        return picture
    from ..metadata import profiles

    return profiles.in_srgb(picture, warn)
