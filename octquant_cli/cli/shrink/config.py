"""A project's settings, from [tool.octquant] in pyproject.toml or from .octquant.toml."""

import codecs
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from click import UsageError

from ...engine.color import MAX_COLORS
from ...messages import printable
from ...options import EFFORTS, Options
from ...picture import Warn
from ...pipeline import amounts
from ...pipeline.settings import MinSaving, Settings
from .left_alone import is_dependency
from .patterns import Patterns

PYPROJECT, OWN_FILE = "pyproject.toml", ".octquant.toml"
# A look given as one number has its minimum this far below, as the default has. With no minimum,
# raising a folder's look would let in results that the default rejects.
LOOK_RANGE = 15


class Choices(NamedTuple):
    """How a picture is shrunk. Each field is both an option and a key of the settings."""

    look: tuple[float, float] = (70, 85)
    min_saving: MinSaving = MinSaving(share=0.05)
    colors: int = MAX_COLORS
    effort: str = "normal"
    strip: bool = False
    lossless: bool = False

    def settings(self) -> Settings:
        return Settings(
            Options(method="perceptual", colors=self.colors, effort=self.effort),
            look=self.look,
            min_saving=self.min_saving,
            strip=self.strip,
            lossless=self.lossless,
            keeps_hidden_color=True,
            keeps_profile=True,
            keeps_palette=True,
        )


class Config(NamedTuple):
    """One file's settings. Without a file, `path` is where one would be put."""

    path: str
    choices: Choices = Choices()
    exclude: Patterns = Patterns()
    include: Patterns = Patterns()
    overrides: Sequence[tuple[Patterns, Mapping[str, Any]]] = ()

    def relative(self, path: str) -> str:
        """A path beneath the file's folder, as its patterns see it."""
        folder = self.path[: self.path.rindex(os.sep) + 1]
        return path.removeprefix(folder).replace(os.sep, "/")

    def choices_for(self, path: str) -> Choices:
        choices = self.choices
        for patterns, changes in self.overrides:
            if patterns.match(self.relative(path)):
                choices = choices._replace(**changes)
        return choices

    def unmatched(self, paths: Mapping[str, bool]) -> Iterator[str]:
        """A warning for each pattern that fits none of these real paths, as `Patterns` has them."""
        paths = {self.relative(path): is_folder for path, is_folder in paths.items()}
        lists = [("exclude", self.exclude), ("include", self.include)]
        for key, patterns in lists + [("paths", patterns) for patterns, _ in self.overrides]:
            for line in patterns.unmatched(paths):
                yield f"{from_here(self.path)}: '{line}' in {key} matches no picture"


class Configs:
    """Finds the nearest settings above each file, and reads each file of them once."""

    def __init__(self, warn: Warn) -> None:
        self._in = cache(partial(_config_in, warn=warn))
        self._nearest = cache(self._find)

    def for_folder(self, folder: str, root: str) -> Config:
        """`root` is the top of the project. A mistake in the settings raises a UsageError."""
        return self._nearest(folder, root) or Config(os.path.join(root, OWN_FILE))

    def _find(self, folder: str, root: str) -> Config | None:
        parent = os.path.dirname(folder)
        outer = None if parent == folder else self._nearest(parent, root)
        # An excluded folder or a dependency cannot bring itself back with settings of its own.
        if outer and outer.exclude.match(outer.relative(folder), is_folder=True):
            return outer
        if folder.startswith(root) and is_dependency(folder[len(root) :].replace(os.sep, "/")):
            return outer
        return self._in(folder) or outer


def chosen(options: Mapping[str, Any]) -> dict[str, Any]:
    """The choices among the command's options, parsed as the same keys of the settings are."""
    fields = {}
    for name, key in _CHOICE_KEYS.items():
        if (value := options[field := name.replace("-", "_")]) is not None:
            try:
                fields[field] = key.parse(value)
            except ValueError as problem:
                raise UsageError(f"Invalid value for '--{name}': {problem}") from None
    return fields


def _config_in(folder: str, warn: Warn) -> Config | None:
    found = []
    for name in PYPROJECT, OWN_FILE:
        path = os.path.join(folder, name)
        try:
            if os.path.isfile(path) and (table := _table_in(path)) is not None:
                found.append(_config(path, table))
        except (OSError, ValueError) as problem:
            cause = problem.strerror if isinstance(problem, OSError) else problem
            raise UsageError(printable(f"{from_here(path)}: {cause}")) from None
    if len(found) > 1:
        warn(f"{from_here(found[1].path)}: is not used, since {PYPROJECT} has [tool.octquant]")
    return found[0] if found else None


def from_here(path: str) -> str:
    try:
        return os.path.relpath(path)
    except ValueError:  # It is on another drive.
        return path


def _table_in(path: str) -> dict[str, Any] | None:
    import tomllib

    with open(path, "rb") as stream:
        data = stream.read()
    is_own = os.path.basename(path) == OWN_FILE
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # As PowerShell writes.
    encoding = "utf-16" if is_utf16 else "utf-8-sig"
    try:
        document = tomllib.loads(data.decode(encoding))
    except (ValueError, RecursionError) as problem:
        if not is_own and "octquant" not in data.decode(encoding, "replace"):
            return None  # A template or a test's fixture, perhaps, and no concern of ours.
        if isinstance(problem, UnicodeError):
            raise ValueError("is not in UTF-8, as TOML must be") from None
        raise ValueError(f"is not valid TOML: {problem}") from None
    tools = document["tool"] if isinstance(document.get("tool"), dict) else {}
    if is_own and [*document, *tools] != ["tool", "octquant"]:
        return document  # It needs no heading, though it may have that one.
    if "octquant" not in tools:
        for heading in (*document, *(f"tool.{name}" for name in tools)):
            if _nearest(heading.removeprefix("tool."), ["octquant"], cutoff=0.8):
                raise ValueError(f"unknown heading [{heading}]; did you mean [tool.octquant]?")
        return None
    if not isinstance(tools["octquant"], dict):
        raise ValueError("tool.octquant must be a table, headed [tool.octquant]")
    return tools["octquant"]


def _config(path: str, table: Mapping[str, Any]) -> Config:
    fields = _fields(table, _TOP_KEYS)
    lists = {name: fields.pop(name) for name in Config._fields if name in fields}
    return Config(path, Choices(**fields), **lists)


def _overrides(tables: list[Any]) -> list[tuple[Patterns, Mapping[str, Any]]]:
    overrides: list[tuple[Patterns, Mapping[str, Any]]] = []
    for table in tables:
        if not isinstance(table, dict):
            raise ValueError("each must be a table with paths")
        fields = _fields(table, _OVERRIDE_KEYS)
        if "paths" not in fields:
            raise ValueError('each needs paths, such as paths = ["brand/"]')
        overrides.append((fields.pop("paths"), fields))
    return overrides


def _look(value: str | float) -> tuple[float, float]:
    least, target = amounts.look(str(value))
    return (least if "-" in str(value) else max(target - LOOK_RANGE, 0)), target


def _effort(text: str) -> str:
    if text.lower() not in EFFORTS:
        raise ValueError(f"{text!r} is not one of {', '.join(EFFORTS)}")
    return text.lower()


def _patterns(lines: list[Any]) -> Patterns:
    for line in lines:
        if not isinstance(line, str):
            raise ValueError(f"{line!r} is not a pattern in quotes")
    return Patterns(lines)


class _Key(NamedTuple):
    types: tuple[type, ...]
    wanted: str  # The same, in words.
    parse: Callable[[Any], object]


_SWITCH = _Key((bool,), "true or false, without quotes", bool)
_PATTERNS = _Key((list,), 'a list, such as ["old/"]', _patterns)
_CHOICE_KEYS = {
    "look": _Key((str, int, float), 'a number or a range, such as "70-85"', _look),
    "min-saving": _Key((str, int), 'such as "5%" or "1k"', lambda v: amounts.min_saving(str(v))),
    "colors": _Key((int,), "a whole number, without quotes", amounts.whole_number(1, MAX_COLORS)),
    "effort": _Key((str,), 'a word, such as "high"', _effort),
    "strip": _SWITCH,
    "lossless": _SWITCH,
}
_OVERRIDE_KEYS = {**_CHOICE_KEYS, "paths": _PATTERNS}
_TOP_KEYS = {
    **_CHOICE_KEYS,
    "exclude": _PATTERNS,
    "include": _PATTERNS,
    "overrides": _Key((list,), "headed with double brackets, [[ ]]", _overrides),
}


def _fields(table: Mapping[str, Any], keys: Mapping[str, _Key]) -> dict[str, Any]:
    """The table's values, checked and parsed, by the names of their fields."""
    fields: dict[str, Any] = {}
    for typed, value in table.items():
        name = typed.replace("_", "-").replace("colours", "colors")
        if name in _TOP_KEYS and name not in keys:
            raise ValueError(f"{typed} belongs above the first override, not in one")
        if name == "shrink":
            raise ValueError("the settings go right under [tool.octquant], without shrink")
        if name not in keys:
            nearest = _nearest(name, keys, cutoff=0.5)
            advice = f"did you mean {nearest}?" if nearest else f"the keys are {', '.join(keys)}"
            raise ValueError(f"unknown key {typed!r}; {advice}")
        key, field = keys[name], name.replace("-", "_")
        if field in fields:
            raise ValueError(f"{name} is set twice")
        if type(value) not in key.types:
            raise ValueError(f"{typed} must be {key.wanted}")
        try:
            fields[field] = key.parse(value)
        except ValueError as problem:
            raise ValueError(f"{typed}: {problem}") from None
    return fields


def _nearest(word: str, known: Iterable[str], cutoff: float) -> str | None:
    from difflib import get_close_matches

    return next(iter(get_close_matches(word.lower(), list(known), 1, cutoff)), None)
