"""The command line as a list of options and files, before Click gives the options a meaning."""

import os
from collections.abc import Iterator
from typing import NamedTuple

FILE = ""  # The name of an argument that is no option.
END_OF_OPTIONS = "--"
_MODES = "--out-dir --in-place --ext -ext --dry-run --check"


class Argument(NamedTuple):
    name: str
    values: tuple[str, ...]
    words: tuple[str, ...]  # What stands for it on the line.

    @classmethod
    def of(cls, word: str) -> "Argument":
        """An option that is written as one word, such as --strip or --loop=2."""
        name, equals, value = word.partition("=")
        return cls(name, (value,) if equals else (), (word,))

    @classmethod
    def file(cls, name: str) -> "Argument":
        return cls(FILE, (name,), (name,))


class Line(list[Argument]):
    """Wherever a method takes `names`, they are separated by spaces."""

    def named(self, names: str) -> list[Argument]:
        wanted = names.split()
        return [argument for argument in self if argument.name in wanted]

    def values(self, names: str) -> list[str]:
        """The values of those options, in lower case."""
        return [value.lower() for argument in self.named(names) for value in argument.values]

    def without_value(self, names: str) -> list[Argument]:
        return [argument for argument in self.named(names) if not argument.values]

    @property
    def files(self) -> list[str]:
        return [argument.values[0] for argument in self if argument.name == FILE]

    @property
    def options(self) -> "Line":
        return Line(argument for argument in self if argument.name != FILE)

    @property
    def names_a_destination(self) -> bool:
        """Whether an option says where the results go."""
        return bool(self.named(f"-o --output {_MODES}"))

    @property
    def takes_inputs_singly(self) -> bool:
        return bool(self.named(_MODES))

    def words(self) -> Iterator[str]:
        return (word for argument in self for word in argument.words)

    def add_default(self, *words: str) -> None:
        """Put options first, where one that the user typed overrules them."""
        self[:0] = map(Argument.of, words)

    def rewrite(self, argument: Argument, *words: str) -> None:
        position = self.index(argument)
        self[position : position + 1] = map(Argument.of, words)

    def drop(self, names: str) -> None:
        for argument in self.named(names):
            self.remove(argument)

    def take_last_file_as_output(self) -> None:
        last = max(position for position, argument in enumerate(self) if argument.name == FILE)
        self.add_default(f"--output={self.pop(last).values[0]}")


def looks_like_a_value(word: str) -> bool:
    """Whether the word is neither an option nor, to judge by its name, a picture."""
    extension = os.path.splitext(word)[1][1:]
    return not (word.startswith("-") or extension.isalpha())
