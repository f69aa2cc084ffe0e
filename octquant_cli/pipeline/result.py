"""What the pipeline reports for one input."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..engine.color import Color
from ..picture import Size

if TYPE_CHECKING:  # The engine is imported while the picture is read.
    from ..engine.figures import Error


class ConversionResult(NamedTuple):
    """The fields are filled in as far as the work got. The figures are those of `data`."""

    status: str = "failed"  # Or written, kept or rejected; and in a batch, skipped or measured.
    reason: str | None = None  # Why it is not simply written.
    is_done: bool = False  # The input was kept in place because it needs no work.
    format: str | None = None
    size: Size | None = None
    frames: int | None = None
    input_colors: int | None = None
    input_bytes: int | None = None
    output_bytes: int | None = None
    palette: Sequence[Color] | None = None  # The result's, even if the input was kept.
    error: "Error | None" = None
    look: float | None = None
    data: bytes | None = None  # What is to be written.
    sheet: bytes | None = None

    def figures(self) -> dict[str, Any]:
        """The fields from `format` to `quality`, as the JSON line and the API name them."""
        width, height = self.size or (None, None)
        colors = self.palette and len(self.palette)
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
