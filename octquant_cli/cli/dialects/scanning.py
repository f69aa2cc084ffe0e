"""Split a command line into files, our own options and those of other tools."""

import os
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import click

from ..line import END_OF_OPTIONS, Argument, Line, looks_like_a_value

if TYPE_CHECKING:
    from .rules import Rule

PNGQUANT_ALIASES = {
    "-f": "--force",
    "-force": "--force",
    "-ext": "--ext",
    "-s": "--speed",
    "-speed": "--speed",
    "-nofs": "--nofs",
    "-Q": "--quality",
}
IMAGEMAGICK_ALIASES = {
    "-colors": "--colors",
    "-colours": "--colors",
    "-colorspace": "--colorspace",
    "-treedepth": "--tree-depth",
    "-dither": "--dither",
    "-remap": "--palette",
    "-resize": "--resize",
    "-strip": "--strip",
    "-verbose": "--verbose",
}
ALIASES = PNGQUANT_ALIASES | IMAGEMAGICK_ALIASES


OPTIONAL_VALUE = ("--floyd", "--lossy")  # It must be attached, as in --lossy=80.
_OFTEN_WITHOUT_VALUE = ("--dither", "--loop", "-j")  # gifsicle needs none for them.
# One of gifsicle's or gifski's letters with its value attached, as in -O3 or -d10.
_ATTACHED = r"(-[A-Za-z])(\d[\d.]*|forever|keep-empty|none|asis|bg|background|previous)"
_FOREIGN_CLUSTER = r"-([bwU])([bwU]*(?:[Olkd]\d*)?)"  # As in -bO3.


class Scanner:
    def __init__(self, options: Sequence[click.Option], rules: Mapping[str, "Rule"]) -> None:
        self._rules = rules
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
                yield from map(Argument.file, rest)
                return
            if name in self._known:
                yield self._ours(Argument.of(word), rest)
            elif name in self._rules and not (word[0] == "+" and _is_a_file(word)):
                yield self._theirs(Argument.of(word), rest)
            elif (attached := re.fullmatch(_ATTACHED, word)) and self._takes_value(attached[1]):
                yield Argument(attached[1], (attached[2],), (word,))
            elif cluster := re.fullmatch(_FOREIGN_CLUSTER, word):
                rest.extendleft([f"-{cluster[2]}", f"-{cluster[1]}"])
            elif word.startswith("-") and word != "-":
                yield self._ours(self._last_of_cluster(word), rest)
            else:
                yield Argument.file(word)

    def _takes_value(self, name: str) -> bool:
        rule = self._rules.get(name)
        return rule is not None and (rule.value_count > 0 or rule.has_optional_value)

    def _ours(self, argument: Argument, rest: deque[str]) -> Argument:
        name, values, words = argument
        if values or name not in self._with_value:
            return argument
        if name in OPTIONAL_VALUE:
            return argument._replace(values=("",))
        if not rest or (name in _OFTEN_WITHOUT_VALUE and not looks_like_a_value(rest[0])):
            return argument
        return Argument(name, (rest[0],), (*words, rest.popleft()))

    def _theirs(self, argument: Argument, rest: deque[str]) -> Argument:
        missing = self._rules[argument.name].value_count - len(argument.values)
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
