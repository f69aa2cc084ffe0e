"""The command line as a list of options and files, before Click gives the options a meaning."""

import os
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import click

from ..windows import expanded

FILE = ""  # The name of an argument that is no option.
END_OF_OPTIONS = "--"
FOREIGN_EDIT = "--foreign-edit"  # Only a translation may give this option. See dialects/edits.py.
_MODES = "--out-dir --in-place --ext -ext --dry-run --check --make-palette"
OPTIONAL_VALUE = ("--floyd", "--lossy")  # It must be attached, as in --lossy=80.
_OFTEN_WITHOUT_VALUE = ("--dither", "--loop", "-j")  # gifsicle needs none for them.
# One of gifsicle's or gifski's letters with its value attached, as in -O3 or -d10.
_ATTACHED = r"(-[A-Za-z])(\d[\d.]*|forever|keep-empty|none|asis|bg|background|previous)"
_FOREIGN_CLUSTER = r"-([bwU])([bwU]*(?:[Olkd]\d*)?)"  # As in -bO3.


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

    def add_last(self, *words: str) -> None:
        """Put options after all others."""
        names = [*(argument.name for argument in self), END_OF_OPTIONS]
        end = names.index(END_OF_OPTIONS)
        self[end:end] = map(Argument.of, words)

    def rewrite(self, argument: Argument, *words: str) -> None:
        position = self.index(argument)
        self[position : position + 1] = map(Argument.of, words)

    def drop(self, names: str) -> None:
        for argument in self.named(names):
            self.remove(argument)

    def take_last_file_as_output(self) -> None:
        last = max(position for position, argument in enumerate(self) if argument.name == FILE)
        self.add_default(f"--output={self.pop(last).values[0]}")


class Syntax(NamedTuple):
    """The values that another tool's option takes."""

    value_count: int  # How many follow its name.
    has_optional_value: bool = False  # Such a value must be attached to the name.


class Scanner:
    """Splits the words of a command line into files, our own options and those of other tools."""

    def __init__(self, options: Sequence[click.Option], foreign: Mapping[str, Syntax]) -> None:
        self._foreign = foreign
        self._known = {name for option in options for name in option.opts}
        self._with_value = {name for o in options if not o.is_flag for name in o.opts}
        self._flags = "".join(name[1] for name in self._known - self._with_value if len(name) == 2)

    def scan(self, words: Sequence[str]) -> Line:
        return Line(self._arguments(deque(words)))

    def _arguments(self, rest: deque[str]) -> Iterator[Argument]:
        while rest:
            word = rest.popleft()
            name = word.partition("=")[0]
            if word == END_OF_OPTIONS:
                yield Argument.of(word)
                yield from map(Argument.file, expanded(*rest))
                return
            if name in self._known:
                yield self._ours(Argument.of(word), rest)
            elif name in self._foreign and not (word[0] == "+" and _is_a_file(word)):
                yield self._theirs(Argument.of(word), rest)
            elif (attached := re.fullmatch(_ATTACHED, word)) and self._takes_value(attached[1]):
                yield Argument(attached[1], (attached[2],), (word,))
            elif cluster := re.fullmatch(_FOREIGN_CLUSTER, word):
                rest.extendleft([f"-{cluster[2]}", f"-{cluster[1]}"])
            elif word.startswith("-") and word != "-":
                yield self._ours(self._last_of_cluster(word), rest)
            else:
                yield from map(Argument.file, expanded(word))

    def _takes_value(self, name: str) -> bool:
        return self._foreign.get(name, Syntax(0)) != Syntax(0)

    def _ours(self, argument: Argument, rest: deque[str]) -> Argument:
        name, values, words = argument
        if values or name not in self._with_value:
            return argument
        if name in OPTIONAL_VALUE:
            return argument._replace(values=("",))
        if not rest or (name in _OFTEN_WITHOUT_VALUE and not _looks_like_a_value(rest[0])):
            return argument
        return Argument(name, (rest[0],), (*words, rest.popleft()))

    def _theirs(self, argument: Argument, rest: deque[str]) -> Argument:
        missing = self._foreign[argument.name].value_count - len(argument.values)
        more = [rest.popleft() for _ in range(min(missing, len(rest)))]
        return Argument(argument.name, (*argument.values, *more), (*argument.words, *more))

    def _last_of_cluster(self, word: str) -> Argument:
        """Name a word such as -vo or -c16 after the letter that may take a value.

        A long word is refused, or Click would report -font as an unknown -n.
        """
        letters = word[1:].lstrip(self._flags)
        if re.fullmatch(r"-[a-z][a-z-]{2,}", word):
            are_letters = not letters or f"-{letters}" in self._known or re.match("-[vqn]*o", word)
            if (is_ours := f"-{word}" in self._known) or not are_letters:
                raise click.NoSuchOption(word, possibilities=[f"-{word}"] * is_ours)
        if (name := f"-{letters[:1]}") not in self._with_value:
            return Argument(word, (), (word,))
        return Argument(name, (letters[1:],) if letters[1:] else (), (word,))


def _is_a_file(word: str) -> bool:
    """A file may be named like an option with a plus. +dither alone is always the option."""
    return word != "+dither" and os.path.lexists(word)


def _looks_like_a_value(word: str) -> bool:
    """Whether the word is neither an option nor, to judge by its name, a picture."""
    extension = os.path.splitext(word)[1][1:]
    return not (word.startswith("-") or extension.isalpha())
