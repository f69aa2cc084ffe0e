"""What became of one input."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...engine.color import Color
from ...picture import Size

if TYPE_CHECKING:  # The engine is imported while the picture is read.
    from ...engine.figures import Error

SUCCESS, FAILURE, REJECTION = 0, 1, 3


class Outcome:
    """Filled in as far as the job got. The figures are those of `data`."""

    status = "failed"  # Or written, kept, skipped, measured or rejected.
    reason: str | None = None  # Why it failed or was rejected, beginning with the file at fault.
    format: str | None = None
    size: Size | None = None
    frames: int | None = None
    input_colors: int | None = None
    input_bytes: int | None = None
    output_bytes: int | None = None
    palette: Sequence[Color] | None = None
    error: "Error | None" = None
    seconds = 0.0
    data: bytes | None = None  # What is to be written.
    sheet: bytes | None = None

    def __init__(self, source: str, output: str | None) -> None:
        self.input, self.output = source, output
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def fail(self, path: str, cause: str, stream: str = "input") -> "Outcome":
        self.status, self.reason = "failed", f"{name_of(path, stream)}: {cause}"
        self.data = self.sheet = self.output_bytes = None
        return self


def name_of(path: str, stream: str = "input") -> str:
    return f"standard {stream}" if path == "-" else path
