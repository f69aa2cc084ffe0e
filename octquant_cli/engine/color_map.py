"""What every method gives: the entries, and for each of the picture's colours the one it takes."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from .color import Color, Colors


class Assignment(NamedTuple):
    """Some of a picture's colours, their pixel counts, and the index of each one's entry."""

    colors: Colors
    counts: "array[int]"
    indices: bytes


class ColorMap(NamedTuple):
    entries: Sequence[Color]
    assignments: Sequence[
        Assignment
    ]  # Of the visible colours: the rest take the first transparent entry.

    def rearranged(self, entries: Sequence[Color]) -> "ColorMap":
        """The same choices, as indices into other entries that include all those in use."""
        position = {entry: index for index, entry in enumerate(entries)}
        table = bytes([position.get(entry, 0) for entry in self.entries]).ljust(256)
        shares = [
            Assignment(s.colors, s.counts, s.indices.translate(table)) for s in self.assignments
        ]
        return ColorMap(entries, shares)

    def used(self) -> set[Color]:
        unused = bytes(range(len(self.entries)))
        for share in self.assignments:
            unused = unused.translate(None, share.indices)
        return {entry for index, entry in enumerate(self.entries) if index not in unused}
