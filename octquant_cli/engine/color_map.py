"""A designer's result: the palette's entries, and the entry that each colour maps to."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from .color import Color, Colors


class Assignment(NamedTuple):
    """Some of a picture's colours, their pixel counts, and the index of each one's entry."""

    colors: Colors
    counts: "array[int]"
    indices: bytes


class ColorMap(NamedTuple):
    entries: Sequence[Color]
    assignments: Sequence[Assignment]  # Colours not listed take the first transparent entry.

    def rows(self) -> Iterator[tuple[Color, int, int]]:
        """Each assigned colour, with its pixel count and the index of its entry."""
        return chain.from_iterable(zip(*each, strict=True) for each in self.assignments)

    def rearranged(self, entries: Sequence[Color]) -> "ColorMap":
        """The same mapping, re-indexed for another palette that holds every entry in use."""
        position = {entry: index for index, entry in enumerate(entries)}
        table = bytes([position.get(entry, 0) for entry in self.entries]).ljust(256)
        moved = [each._replace(indices=each.indices.translate(table)) for each in self.assignments]
        return ColorMap(entries, moved)

    def used(self) -> set[Color]:
        unused = bytes(range(len(self.entries)))
        for assignment in self.assignments:
            unused = unused.translate(None, assignment.indices)
        return {entry for index, entry in enumerate(self.entries) if index not in unused}
