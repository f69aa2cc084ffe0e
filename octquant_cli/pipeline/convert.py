"""One picture's way: analyse, search, encode, decide. A `Conversion` takes those steps.

Reading comes before it and saving after it, since the commands and the API do those differently.
"""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..engine.color import (
    MAX_COLORS,
    TRANSPARENT,
    Color,
    Rgba,
    as_seen,
    is_translucent,
    pack,
    unpack,
)
from ..engine.figures import Error
from ..metadata import exif, png_chunks
from ..metadata.sorting import essential_color, in_srgb, to_srgb, without_geometry
from ..options import Options
from ..picture import (
    Extras,
    Metadata,
    OutputFormat,
    Picture,
    Progress,
    Warn,
    format_named,
    unobserved,
)
from ..pixels import preparation
from ..read import png, reading
from ..read.source import Source
from ..search.analysis import Analysis, Pacer
from ..search.method import pins_of
from ..search.search import Found, Goals, search
from . import editing, finished_version, lossless, marks
from .decide import Decision, Input, Result, Work, decide, targets_to_search, work_for
from .settings import ConversionResult, Encoded, Settings

if TYPE_CHECKING:  # What few runs need is imported where it is entered.
    from .shared_palette import Contribution

FULL_DEPTHS = (2, 4, 16)  # With one entry more, a PNG's pixels take twice the bits.


class Conversion:
    """The constructor analyses the picture, and `finish` does the rest.

    It stops in between because a shared palette needs the colours of all pictures first.
    """

    def __init__(
        self, source: Source, settings: Settings, warn: Warn, progress: Progress = unobserved
    ) -> None:
        settings = settings.for_exact_pixels() if settings.lossless else settings
        file_format = format_named(
            source.output_format(settings.format), source.picture.frame_count
        )
        if settings.eight_bits:
            file_format = file_format._replace(least_bits=8)
        self._is_turned_back = _keeps_orientation(source, settings, file_format)
        shown_size = source.picture.size if self._is_turned_back else None
        if self._is_turned_back:
            source = source._replace(picture=exif.as_stored(source.picture))
        self._source, self._settings, self._format, self._warn = source, settings, file_format, warn
        options = _with_hard_edges(settings.options, file_format, warn)
        unedited = self._with_output_metadata(source.picture)
        picture = self._edited(unedited, options)
        self._is_resized = picture is not unedited
        picture = without_geometry(picture) if self._is_resized else picture
        self._guides: list[Rgba] = []
        pacer = Pacer(progress, 2 * source.picture.pixels)
        self.edit = self._as_edit(picture)
        options = self._with_pins(options)
        self.analysis = Analysis(picture, options, file_format, pacer, settings.look is not None)
        self.so_far = ConversionResult(
            format=file_format.name,
            size=shown_size or picture.size,
            frames=picture.frame_count,
            input_colors=self.analysis.input_colors,
            input_bytes=source.size,
            is_edit=self.edit is not None,
        )

    def contribution(self) -> "Contribution":
        from .shared_palette import Contribution

        return Contribution(self.analysis.histogram, self._guides)

    def finish(self, shared: Sequence[Color] | None = None) -> ConversionResult:
        """`shared` is the palette that a set of pictures shares, if there is one."""
        settings, facts = self._settings, self._input_facts(shared)
        work, found = work_for(settings, facts), None
        if work is Work.SEARCH:
            self._warn_of_unmeasurable_colors()
            goals = self._goals(facts, shared)
            find = finished_version.search_for_new_pixels if self.edit and goals.look else search
            found = find(self.analysis, goals, self._warn)
        encoded = self._encoded(work, found, facts)
        decision = decide(settings, facts, encoded and self._result_facts(encoded, found))
        if decision.writes == "result" and encoded:
            self._warn_of_side_effects(decision, encoded)
        result = self._reported(decision, encoded, found)
        self.analysis.pacer.finish()
        return result

    # Analyse.

    def _with_output_metadata(self, picture: Picture) -> Picture:
        """A profile that the output is not to carry is applied."""
        settings, metadata = self._settings, picture.metadata
        if self._format.has_color_profile and not settings.strip:
            return picture
        if self._format.has_color_profile and settings.keeps_profile:
            tag = picture.extras.orientation_tag if self._is_turned_back else ()
            return picture._replace(metadata=Metadata(essential_color(metadata), tag))
        extensions = b"" if settings.strip else metadata.gif_extensions
        kept = Metadata(gif_extensions=extensions, gif_aspect=metadata.gif_aspect)
        return in_srgb(picture, self._warn)._replace(metadata=kept)

    def _edited(self, picture: Picture, options: Options) -> Picture:
        source, settings = self._source, self._settings
        edited = editing.edited(picture, options, settings.max_pixels)
        if not settings.resizes_to_fit:
            return edited
        is_paletted = source.format == "GIF" or source.picture.palette is not None
        is_alike = edited is picture and source.format == self._format.name
        may_stay = is_paletted or (settings.replaces_input and options.colors == MAX_COLORS)
        if may_stay and is_alike and source.size <= (settings.max_size or 0):
            return picture
        from .dimensions import size_that_fits

        goals = Goals(settings.quality, settings.look and settings.look[1])
        goals = goals._replace(max_size=self._room(is_marked=goals != Goals()))
        size = size_that_fits(edited, options, self._format, goals, settings.max_pixels)
        options = replace(options, resize="{}x{}!".format(*size))
        return editing.resized(edited, options, settings.max_pixels)

    def _as_edit(self, picture: Picture) -> finished_version.Edit | None:
        settings = self._settings
        if not (settings.finished_version and settings.look) or settings.options.palette:
            return None
        edit = finished_version.edit_of(picture, settings.finished_version, settings.max_pixels)
        return edit if edit and len(edit.colors) <= settings.options.colors else None

    def _with_pins(self, options: Options) -> Options:
        """Pin the colours that must stay exact although no option names them."""
        source, settings = self._source, self._settings
        if settings.is_nine_patch:
            from . import nine_patch

            self._guides = nine_patch.guides_to_keep(
                source.picture, options, self._is_resized, self._warn
            )
            options = nine_patch.with_pinned(self._guides, options)
        pins = [*self.edit.colors] if self.edit else []
        if settings.keeps_hidden_color and (hidden := lossless.hidden_color(source)):
            pins.append(hidden)
        return replace(options, keep_colors=[*options.keep_colors, *map(unpack, pins)])

    # Search.

    def _warn_of_unmeasurable_colors(self) -> None:
        picture = self.analysis.original
        if self._settings.measures_look and picture.extras.is_hdr and picture.metadata.color:
            self._warn("its HDR colours are measured as sRGB, so its true look may be much lower")
        elif self._settings.measures_look:
            to_srgb(picture.metadata, self._warn)

    def _goals(self, facts: Input, shared: Sequence[Color] | None) -> Goals:
        quality, look = targets_to_search(self._settings, facts)
        is_marked = bool(quality or look is not None or self._former_mark)
        return Goals(quality, look, self._room(is_marked), shared)

    def _room(self, is_marked: bool) -> int | None:
        """What --max-size leaves for the picture, beside what is added after the search."""
        limit = self._settings.max_size
        added = sum(map(len, (self._carried.appended, *self._carried.unparsed)))
        added += marks.BYTES[self._format.name] if is_marked else 0
        return limit and max(limit - added, 1)

    # Encode.

    def _encoded(self, work: Work, found: Found | None, facts: Input) -> Encoded | None:
        source, settings, mark = self._source, self._settings, self._former_mark
        file: Encoded | None = None
        if found is not None:
            file = Encoded(found.data, found.palette)
            quality, look = targets_to_search(settings, facts)
            if look is not None:
                mark = marks.Mark("look", int(look))
            elif quality and (mark or found.judged_error.total):
                mark = marks.Mark("quality", quality[1])
        elif work is Work.REPACK:
            metadata = self.analysis.original.metadata
            file = lossless.repacked(source, metadata, settings, self._warn)
        elif work is Work.EXACT:
            file = lossless.exact(source, self.analysis, settings, self._warn)
        if edit := self.edit:  # Its old pixels are no better than they were.
            mark = min(mark or edit.mark, edit.mark, key=lambda each: each.target)
        data = file and self._completed(file.data, mark)
        is_same = found is None and not (self._is_resized or source.is_retimed)
        if data and is_same and settings.replaces_input and source.format == self._format.name:
            data = marks.with_origin(data, marks.origin_of(source.data()))
        return file._replace(data=data) if file and data else None

    def _completed(self, file: bytes, mark: marks.Mark | None) -> bytes:
        if any(self._carried.unparsed) and self._format.name == "PNG":
            file = png_chunks.with_chunks(file, *self._carried.unparsed)
        file = marks.marked(file, mark)
        if not (appended := self._carried.appended):
            return file
        from .appended_zip import moved

        return file + moved(appended, self._source.size - len(appended), len(file))

    @cached_property
    def _former_mark(self) -> marks.Mark | None:
        """The input's mark, if it still holds for the result."""
        holds = (self._settings.replaces_input or self._settings.lossless) and not self._is_resized
        is_ours = self._source.format in ("PNG", "GIF")
        return marks.mark_of(self._source.data()) if holds and is_ours else None

    @property
    def _carried(self) -> Extras:
        """What is carried over byte for byte, since the input will be gone."""
        is_kept = self._settings.replaces_input and not self._settings.strip
        return self._source.picture.extras if is_kept else Extras()

    # Decide.

    def _input_facts(self, shared: Sequence[Color] | None) -> Input:
        """What `decide` needs to know of the input."""
        source, settings, picture = self._source, self._settings, self._source.picture
        facts = Input(source.format, self._format.name, source.size, source.size)
        facts = facts._replace(
            is_resized=self._is_resized,
            is_retimed=source.is_retimed,
            mark=self._former_mark and self._former_mark.target,
            is_unsearchable_edit=self.edit is not None and not self._can_keep_pins(),
        )
        if source.format != self._format.name:  # Nothing more matters, and a stream may be long.
            return facts
        has_table = source.format == "GIF" or picture.palette is not None
        may_be_repacked = settings.replaces_input and (settings.look or settings.lossless)
        facts = facts._replace(
            has_the_colors=self._has_the_colors(shared),
            is_paletted=has_table and self.analysis.few_input_colors is not None,
            is_indexed_art=bool(may_be_repacked and has_table and lossless.is_indexed_art(source)),
        )
        if not settings.strip:
            return facts
        return facts._replace(
            kept_size=len(self._kept_input),
            is_stripped=self._kept_input != source.data(),
            needs_conversion=not settings.keeps_profile
            and to_srgb(picture.metadata, self._warn) is not None,
        )

    def _can_keep_pins(self) -> bool:
        """In an animation, a pixel may stay on screen although its own colour is pinned."""
        analysis = self.analysis
        is_still = analysis.picture.frame_count == 1
        return is_still and analysis.designer.fewest_colors <= analysis.options.colors

    def _has_the_colors(self, shared: Sequence[Color] | None) -> bool:
        """Whether the input meets every option about colours, and so could be left as it is."""
        source, analysis, colors = self._source, self.analysis, self.analysis.few_input_colors
        options = replace(analysis.options, keep_colors=self._settings.options.keep_colors)
        own, pins = list(source.picture.palette or ()), pins_of(options)
        needs_bytes = self._settings.eight_bits and source.format == "PNG"
        if needs_bytes and not (own and png.depth(source.data()) == 8):
            return False
        if given := shared or [pack(*color) for color in options.palette or ()]:
            # A writer may have added entries, and a GIF pads its table.
            is_within = colors is not None and {*colors} <= {TRANSPARENT, *map(as_seen, given)}
            return is_within and own[: len(given)] == given
        is_converted = analysis.picture is not analysis.original or options.bits is not None
        if colors is None:  # That a palette ends at 256 colours is no demand of the user's.
            return options.colors == MAX_COLORS and not pins and not is_converted
        return (
            len({*colors, *map(as_seen, pins)}) <= options.colors
            and set(pins) <= set(own)
            and (not is_converted or preparation.leaves_alone(options, colors))
        )

    @cached_property
    def _kept_input(self) -> bytes:
        return lossless.stripped(self._source) if self._settings.strip else self._source.data()

    def _result_facts(self, encoded: Encoded, found: Found | None) -> Result:
        source, settings, size = self._source, self._settings, len(encoded.data)
        facts = Result(size, size == source.size and encoded.data == source.data())
        if found is None:
            return facts
        target = settings.look and settings.look[1]
        error = found.judged_error if settings.quality or found.gave_way_to_size else None
        return facts._replace(
            look=round(found.appearance.look, 2) if settings.measures_look else None,
            spoils_edit=bool(self.edit and target and not finished_version.holds(found, target)),
            quality=error and error.quality,
            psnr=error and error.psnr,
            gave_way_to_size=found.gave_way_to_size,
            is_blank=found.gave_way_to_size and found.is_blank,
        )

    # Report.

    def _warn_of_side_effects(self, decision: Decision, encoded: Encoded) -> None:
        source, settings, analysis = self._source, self._settings, self.analysis
        palette, given = encoded.palette or (), settings.options.palette or ()
        if decision.warning:
            self._warn(decision.warning)
        if settings.replaces_input and (losses := analysis.original.extras.losses(settings.strip)):
            self._warn(f"the result replaces it without {' and '.join(losses)}")
        if self._guides and encoded.palette:
            from . import nine_patch

            nine_patch.warn_if_missing(self._guides, palette, self._warn)
        is_packed = self._format.has_row_filters and not settings.eight_bits
        if is_packed and len(given) in FULL_DEPTHS and _has_outgrown_built_in(given, palette):
            self._warn(
                f"its transparency adds an entry to the palette's {len(given)}, which doubles the "
                "bits of each pixel; to flatten it, add --background white"
            )
        has_grown = self._is_resized and len(encoded.data) > source.size
        if has_grown and editing.multiplied_colors(
            source.picture, analysis.input_colors, analysis.options
        ):
            self._warn(
                f"resizing blended its few colours into {analysis.input_colors}, and the file "
                "grew; for pixel art, add --filter nearest"
            )

    def _reported(
        self, decision: Decision, encoded: Encoded | None, found: Found | None
    ) -> ConversionResult:
        """The figures are the input's if that is the output, and otherwise the result's."""
        title, own_palette = self._settings.sheet_title, self._source.picture.palette
        outcome = self.so_far._replace(
            status=decision.status,
            reason=decision.reason,
            is_done=decision.is_done,
            grounds=decision.grounds,
        )
        if decision.status == "rejected":
            return (
                self._measured(outcome, encoded, found)._replace(data=None) if encoded else outcome
            )
        if encoded and decision.status == "written" and decision.writes != "input":
            result = self._measured(outcome, encoded, found)
        else:
            palette = found.palette if found and decision.status == "kept" else own_palette
            result = self._measured(outcome, Encoded(self._kept_input, palette), None)
        if title is not None:  # It shows what was found, even if the input was kept in its place.
            shown = result
            if found and encoded:
                shown = self._measured(outcome, encoded, found)._replace(error=found.error)
            result = result._replace(sheet=self._sheet(title, shown))
        return result if decision.writes else result._replace(data=None)

    def _measured(
        self, result: ConversionResult, file: Encoded, found: Found | None
    ) -> ConversionResult:
        """The result with this file and its figures. A file that no search found is exact."""
        settings = self._settings
        result = result._replace(data=file.data, output_bytes=len(file.data), palette=file.palette)
        if found is None:
            result = result._replace(error=Error(pixels=self.analysis.picture.pixels))
            return result._replace(look=100.0, spot=0.0) if settings.measures_look else result
        result = result._replace(error=found.error if settings.reports_error else None)
        if not settings.measures_look:
            return result
        look, spot, spot_at = found.appearance
        if spot_at and self._is_turned_back:
            picture, (x, y, frame) = self._source.picture, spot_at
            spot_at = *exif.upright_point(x, y, picture.size, picture.extras.orientation), frame
        return result._replace(look=round(look, 2), spot=round(spot, 2), spot_at=spot_at)

    def _sheet(self, title: str, result: ConversionResult) -> bytes:
        from . import sheet

        stream = io.BytesIO(result.data or b"")
        written, _ = reading.read(stream, self._settings.max_pixels, self._warn)
        number = result.spot_at[2] if result.spot_at else 0  # The frame with the worst spot.
        original = self.analysis.original
        if self._is_turned_back:
            original = exif.upright(original, original.extras.orientation)
        before, after = (
            (picture.image_at(number), in_srgb(picture, self._warn).image_at(number))
            for picture in (original, written)
        )
        return sheet.draw(title, before, after, result)


def _keeps_orientation(source: Source, settings: Settings, file_format: OutputFormat) -> bool:
    """Many programs ignore a PNG's orientation, and to them an upright result would be turned."""
    is_reshaped = settings.options.resize or settings.options.crop or settings.resizes_to_fit
    is_turned = source.picture.extras.orientation != 1
    return is_turned and settings.keeps_profile and file_format.name == "PNG" and not is_reshaped


def _has_outgrown_built_in(given: Sequence[Sequence[int]], palette: Sequence[Color]) -> bool:
    from ..palettes import BUILT_IN

    return len(palette) > len(given) and [pack(*color) for color in given] in BUILT_IN.values()


def _with_hard_edges(options: Options, file_format: OutputFormat, warn: Warn) -> Options:
    """Set the alpha threshold if the output has no partial alpha, and clear it if it has."""
    is_asked = options.matte is not None or options.alpha_threshold is not None
    given = [pack(*color) for color in options.palette or ()]
    has_hard_edges = (
        not file_format.has_partial_alpha
        or options.channel_bits[3] == 1
        or (is_asked and bool(given) and not any(map(is_translucent, given)))
    )
    if has_hard_edges and options.alpha_threshold is None:
        return replace(options, alpha_threshold=preparation.DEFAULT_ALPHA_THRESHOLD)
    if is_asked and not has_hard_edges:
        warn(
            "--alpha-threshold and --matte apply only to GIF, to one bit of alpha, and to a "
            "--palette with no translucent entry; the PNG keeps its alpha"
        )
        return replace(options, alpha_threshold=None)
    return options
