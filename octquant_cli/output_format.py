"""The formats that can be written, and what each can hold."""

from typing import NamedTuple


class OutputFormat(NamedTuple):
    name: str  # As `read.reading.recognize` gives it. An animated PNG is a PNG too.
    has_partial_alpha: bool
    has_color_profile: bool
    has_row_filters: bool  # Whether it can store each index as a difference from its neighbours.


PNG = OutputFormat("PNG", has_partial_alpha=True, has_color_profile=True, has_row_filters=True)
APNG = PNG._replace(has_row_filters=False)  # The writer does not filter an animation's frames.
GIF = OutputFormat("GIF", has_partial_alpha=False, has_color_profile=False, has_row_filters=False)


def named(name: str, frame_count: int) -> OutputFormat:
    return GIF if name == "GIF" else APNG if frame_count > 1 else PNG
