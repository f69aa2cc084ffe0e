"""Words on the command line that Click would read wrongly, or slowly."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

import click


def respelled(words: Sequence[str], params: Sequence[click.Parameter]) -> Iterator[str]:
    """With +dither and the short options written out. Values and file names stay as they are.

    Declared to Click, +dither would turn every file name that begins with + into an option. And
    Click tries -c as a long option first, importing difflib to suggest others: 2 ms lost.
    """
    options = [param for param in params if isinstance(param, click.Option)]
    spellings = {option.opts[0]: option.opts[1] for option in options if len(option.opts[0]) == 2}
    spellings["+dither"] = "--dither=none"
    takes_value = {name for option in options if not option.is_flag for name in option.opts}
    flags = "".join(name[1] for name in spellings if len(name) == 2 and name not in takes_value)
    rest = iter(words)
    for word in rest:
        yield spellings.get(word, word)
        if word == "--":
            yield from rest
        elif word in takes_value or (word[:1] + word[1:].lstrip(flags)) in takes_value:  # As -vo.
            yield from islice(rest, 1)


def whole_word_blamed(
    problem: click.NoSuchOption, words: Sequence[str], params: Sequence[click.Parameter]
) -> click.NoSuchOption:
    """Click takes an unknown word of ImageMagick's kind for letters, and blames one of those."""
    known = [name for param in params for name in param.opts]
    blamed = problem.option_name
    for word in words if len(blamed) == 2 else ():
        if re.fullmatch(r"-[a-z][a-z-]{2,}", word) and word not in known and blamed[1] in word:
            return click.NoSuchOption(word, possibilities=[f"-{word}"] * (f"-{word}" in known))
    return problem
