"""What a conversion is given, and what it reports."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

from ..engine.color import Color
from ..options import Options
from ..picture import Size
from ..read.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from ..engine.figures import Error


class MinSaving(NamedTuple):
    """What a result has to save: a number of bytes, or a share of the input's size."""

    size: int = 0
    share: float = 0.0


class Settings(NamedTuple):
    """Fields without a comment do what the command's option of that name does."""

    options: Options
    format: str | None = None  # None leaves it to the input.
    strip: bool = False
    max_pixels: int = DEFAULT_MAX_PIXELS
    quality: tuple[int, int] | None = None
    look: tuple[float, float] | None = None  # It needs the perceptual method.
    max_size: int | None = None
    resizes_to_fit: bool = False  # --resize auto, which needs `max_size`.
    min_saving: MinSaving | None = None  # It implies `skip_if_larger`.
    added_bytes: int = 0  # That the caller will add to a result, and so are not saved.
    skip_if_larger: bool = False
    strict: bool = False
    lossless: bool = False
    eight_bits: bool = False  # Whether a PNG must have a byte for each pixel.
    replaces_input: bool = False  # Whether the output is the input's own file.
    keeps_hidden_color: bool = False  # If there is just one colour under alpha 0, it stays.
    keeps_profile: bool = False  # Nothing applies a PNG's orientation, nor --strip a profile.
    keeps_palette: bool = False  # A paletted PNG is only packed better.
    keeps_depth: bool = False  # Unless it is searched, it keeps its depth, indices and palette.
    finished_version: bytes | None = None  # A result of which the input may be an edit.
    is_nine_patch: bool = False
    sheet_title: str | None = None  # If a comparison sheet is wanted.
    reports_error: bool = False  # Whether anyone will read the error figures.
    reports_look: bool = False  # Whether to measure the look even without a `look` target.

    @property
    def measures_look(self) -> bool:
        return self.look is not None or self.reports_look

    def for_exact_pixels(self) -> "Settings":
        """Without the options that --lossless overrules."""
        asked = self.options
        options = Options(
            colors=asked.colors,
            effort=asked.effort,
            resize=asked.resize,
            filter=asked.filter,
            crop=asked.crop,
        )
        return self._replace(
            options=options,
            quality=None,
            look=None,
            keeps_hidden_color=True,
            keeps_profile=True,
            reports_look=self.measures_look,
        )


def names_a_nine_patch(path: str | None) -> bool:
    return (path or "").lower().endswith(".9.png")


class Encoded(NamedTuple):
    data: bytes
    palette: Sequence[Color] | None  # None for a GIF whose frames have tables of their own.


class Grounds(Enum):
    """Why no result takes the input's place."""

    PALETTED = auto()  # It is no indexed art, but only repacking was allowed, and gained little.
    NO_GAIN = auto()
    TOO_POOR = auto()
    TOO_LARGE = auto()  # For --max-size.
    NOT_EXACT = auto()


class ConversionResult(NamedTuple):
    """The fields are filled in as far as the work got. The figures are those of `data`."""

    status: str = "failed"  # Or written, kept or rejected; and in a batch, skipped or measured.
    reason: str | None = None  # Why it is not simply written.
    is_done: bool = False  # The input was kept because it needs no work, so nothing warns.
    grounds: Grounds | None = None  # Set if the status is "kept" or "rejected".
    is_edit: bool = False  # Of `finished_version`.
    format: str | None = None
    size: Size | None = None
    frames: int | None = None
    input_colors: int | None = None
    input_bytes: int | None = None
    output_bytes: int | None = None
    palette: Sequence[Color] | None = None  # The result's, even if the input was kept.
    error: "Error | None" = None
    look: float | None = None
    spot: float | None = None
    spot_at: tuple[int, int, int] | None = None  # The middle of its window, and its frame from 0.
    data: bytes | None = None  # What is to be written. None leaves the output's file untouched.
    sheet: bytes | None = None

    def figures(self) -> dict[str, Any]:
        """The fields from `format` to the spot's place, as the JSON line and the API name them."""
        width, height = self.size or (None, None)
        colors = len(self.palette) if self.palette else self.output_bytes and self.input_colors
        return {
            "format": self.format and self.format.lower(),
            "width": width,
            "height": height,
            "frames": self.frames,
            "input_colors": self.input_colors,
            "colors": self.input_colors if self.status == "kept" else colors,
            "input_bytes": self.input_bytes,
            "output_bytes": self.output_bytes,
            **error_figures(self.error),
            "look": self.look,
            "spot": self.spot,
            **dict(
                zip(("spot_x", "spot_y", "spot_frame"), self.spot_at or [None] * 3, strict=True)
            ),
        }

    @property
    def written_palette(self) -> Sequence[Color] | None:
        return None if self.status == "kept" else self.palette


def error_figures(error: "Error | None") -> dict[str, Any]:
    return {
        "mean_error_per_pixel": error and error.mean,
        "normalized_mean_error": error and error.normalized_mean,
        "normalized_maximum_error": error and error.normalized_maximum,
        "psnr": error and error.psnr,
        "quality": error and error.quality,
    }
