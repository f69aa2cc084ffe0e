"""From an input that has been read to its product: within the budgets, or else kept or rejected."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ..engine.color import Color
from ..engine.figures import Error, mean_error_for
from ..picture import Metadata, Picture, Progress, Warn, unobserved
from ..pixels.preparation import DEFAULT_ALPHA_THRESHOLD
from ..read import reading
from .analysis import Analysis
from .candidate import Candidate
from .encoding import Encoded, encode
from .product import Product
from .settings import Settings
from .source import Source

# Attempts that a search by quality can make in the time of three plain runs.
ATTEMPTS = 7
DITHERED_ATTEMPTS = 4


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
        if settings.strip or self._format == "GIF":
            picture = _in_srgb(picture, warn)._replace(metadata=Metadata())
        self.analysis = Analysis(picture, options, progress, settings.max_pixels)
        self.so_far = Product(
            format=self._format,
            size=self.analysis.original.size,
            frames=picture.frame_count,
            input_colors=self.analysis.input_colors,
            input_bytes=source.size,
        )

    def finish(self, shared: Sequence[Color] | None = None) -> Product:
        """With the palette that a set of pictures shares, if there is one."""
        if shared is None:
            result, gave_way_to_size = self._within_budget()
        else:
            result, gave_way_to_size = self._encode(Candidate.onto(self.analysis, shared)), False
        product = self.so_far._replace(
            status="written",
            data=result.data,
            output_bytes=len(result.data),
            palette=result.candidate.palette,
            error=result.candidate.error if self._settings.measure else None,
        )
        if gave_way_to_size and self._input_would_do():
            reason = "it fits --max-size already, and a result would have to lose colours"
            product = self._kept(product, reason)
        elif objection := self._objection(result):
            product = self._rejected(product, objection)
        if self._settings.sheet_title is not None and product.status != "rejected":
            return product._replace(sheet=self._sheet(self._settings.sheet_title, product, result))
        return product

    def _within_budget(self) -> tuple[Encoded, bool]:
        """The result, and whether --max-size could not hold the colours wanted."""
        settings, colors = self._settings, self._settings.options.colors
        gave_way_to_size = False
        candidate = cache(lambda colors: Candidate.of(self.analysis, colors))
        encoded = cache(lambda colors: self._encode(candidate(colors)))
        if settings.quality or settings.max_size:
            from . import budget

            quantizer = self.analysis.quantizer
            least = min(quantizer.fewest_colors, colors)
            if settings.options.method != "classic":  # It has no use for more than there are.
                colors = min(colors, len(quantizer.histogram) + len(quantizer.pins))
            if settings.quality:
                limit = mean_error_for(settings.quality[1])
                attempts = ATTEMPTS if settings.options.dither == "none" else DITHERED_ATTEMPTS
                colors = budget.fewest_within_error(
                    lambda colors: candidate(colors).loss.mean, limit, least, colors, attempts
                )
            if settings.max_size:
                gave_way_to_size = len(encoded(colors).data) > settings.max_size
                colors = budget.most_within_size(
                    lambda colors: len(encoded(colors).data), settings.max_size, least, colors
                )
        return encoded(colors), gave_way_to_size

    def _encode(self, candidate: Candidate) -> Encoded:
        return encode(candidate, self._format, self._warn)

    def _objection(self, result: Encoded) -> str | None:
        settings, size = self._settings, len(result.data)
        if settings.max_size and size > settings.max_size:
            return f"the smallest result has {size} bytes, more than --max-size {settings.max_size}"
        if settings.quality and result.candidate.loss.quality < settings.quality[0]:
            reached, least = result.candidate.loss.quality, settings.quality[0]
            return f"the result has quality {reached}, less than the {least} that --quality asks"
        if settings.skip_if_larger and size >= self._source.size:
            return f"the result has {size} bytes, no fewer than the input's {self._source.size}"
        return None

    def _input_would_do(self) -> bool:
        """Whether the input is all that was asked for. Another program may pack better."""
        source, settings, analysis = self._source, self._settings, self.analysis
        return (
            source.format == self._format
            and source.size <= (settings.max_size or 0)
            and (source.format == "GIF" or source.picture.palette is not None)
            and analysis.input_colors <= settings.options.colors
            and analysis.picture is analysis.original
            and analysis.original.size == source.picture.size
            and settings.options.bits is None
            and not (settings.strip or settings.options.keep_colors)
        )

    def _rejected(self, product: Product, objection: str) -> Product:
        """Let the input stand in for the result, where it can."""
        settings = self._settings
        largest = max(self._source.size, product.output_bytes or 0)
        is_too_large = settings.max_size is not None and largest > settings.max_size
        if self._source.format != self._format:
            objection += f", and the input cannot stand in, being {self._source.format}"
        elif product.size != self._source.picture.size:
            objection += ", and the input cannot stand in, being of another size"
        elif not (settings.strict or is_too_large):
            return self._kept(product, objection)
        return product._replace(status="rejected", reason=objection, data=None)

    def _kept(self, product: Product, reason: str) -> Product:
        return product._replace(
            status="kept",
            reason=reason,
            data=self._source.data(),
            output_bytes=self._source.size,
            error=Error(pixels=self.analysis.picture.pixels),
        )

    def _sheet(self, title: str, product: Product, result: Encoded) -> bytes:
        from . import sheet

        written, _ = reading.read(io.BytesIO(result.data), self._settings.max_pixels, self._warn)
        before, after = (
            (picture.first_image(), _in_srgb(picture, self._warn).first_image())
            for picture in (self.analysis.original, written)
        )
        shown = product._replace(error=result.candidate.error, output_bytes=len(result.data))
        return sheet.draw(title, before, after, shown)


def _in_srgb(picture: Picture, warn: Warn) -> Picture:
    if not picture.metadata.color:
        return picture
    from ..metadata import profiles

    return profiles.in_srgb(picture, warn)
