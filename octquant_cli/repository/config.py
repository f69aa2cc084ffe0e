"""A project's settings, from [tool.octquant] in pyproject.toml or from .octquant.toml."""

import codecs
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Annotated, Any, NamedTuple, get_type_hints

from ..engine.color import MAX_COLORS
from ..errors import OctquantError
from ..options import EFFORTS
from ..picture import Warn
from ..pipeline import amounts
from ..pipeline.settings import MinSaving
from .files import File
from .patterns import Patterns
from .places import is_dependency

PYPROJECT, OWN_FILE = "pyproject.toml", ".octquant.toml"
# A look given as one number has its minimum this far below, as the default has. With no minimum,
# raising a folder's look would let in results that the default rejects.
LOOK_RANGE = 15
LISTS = "exclude", "include", "overrides"  # The keys that are no `Choices`.
_LIKENESS = 0.87  # Two swapped letters leave a heading this like ours. [tool.octant] is less so.


class Key(NamedTuple):
    types: tuple[type, ...]
    wanted: str  # The same, in words.
    parse: Callable[[Any], object]
    help: str = ""  # For the option of its name.
    metavar: str = ""  # Without one, that option is a switch.


def _look(value: str | float) -> tuple[float, float]:
    least, target = amounts.look(str(value))
    return (least if "-" in str(value) else max(target - LOOK_RANGE, 0)), target


def _effort(text: str) -> str:
    if text.lower() not in EFFORTS:
        raise ValueError(f"{text!r} is not one of {', '.join(EFFORTS)}")
    return text.lower()


_switch = partial(Key, (bool,), "true or false, without quotes", bool)
_LOOK = Key(
    (str, int, float),
    'a number or a range, such as "70-85"',
    _look,
    "The look to reach, out of 100 (default 70-85).",
    "[MIN-]TARGET",
)
_MIN_SAVING = Key(
    (str, int),
    'such as "5%" or "1k"',
    lambda value: amounts.min_saving(str(value)),
    "The least that is worth a change (default 5%).",
    "AMOUNT",
)
_COLORS = Key(
    (int,),
    "a whole number, without quotes",
    amounts.whole_number(1, MAX_COLORS),
    "Use at most N colours (default 256).",
    "N",
)
_EFFORT = Key(
    (str,),
    'a word, such as "high"',
    _effort,
    "Spend low, normal (default) or high effort.",
    "EFFORT",
)


class Choices(NamedTuple):
    """How a picture is shrunk. A field is a key of the settings, an option and a keyword."""

    look: Annotated[tuple[float, float], _LOOK] = (70.0, 85.0)
    min_saving: Annotated[MinSaving, _MIN_SAVING] = MinSaving(share=0.05)
    lossless: Annotated[bool, _switch("Keep every pixel exact.")] = False
    strip: Annotated[bool, _switch("Drop metadata.")] = False
    reduce_paletted: Annotated[bool, _switch("Reduce PNGs that have a palette already.")] = False
    colors: Annotated[int, _COLORS] = MAX_COLORS
    effort: Annotated[str, _EFFORT] = "normal"


CHOICE_KEYS: dict[str, Key] = {
    field.replace("_", "-"): hint.__metadata__[0]
    for field, hint in get_type_hints(Choices, include_extras=True).items()
}


class Config(NamedTuple):
    """The settings of one file, or those of a run, whose patterns begin at the current folder."""

    path: str  # Without a file, where one would be put. Empty for a run's.
    chosen: Mapping[str, Any] = {}  # By the fields of `Choices`.
    exclude: Patterns = Patterns()
    include: Patterns = Patterns()
    overrides: Sequence[tuple[Patterns, Mapping[str, Any]]] = ()

    @property
    def shown_path(self) -> str:
        return from_here(self.path)

    def relative(self, path: str) -> str:
        """A path beneath the file's folder, as a pattern would name it."""
        return os.path.relpath(path, os.path.dirname(self.path)).replace(os.sep, "/")

    def applied(self, choices: Choices, path: str) -> Choices:
        matching = [changes for patterns, changes in self.overrides if patterns.match(path)]
        for changes in filter(None, [self.chosen, *matching]):
            choices = choices._replace(**changes)
        return choices

    def unmatched(self, files: Sequence[File]) -> Iterator[str]:
        """A warning for each pattern that fits none of the files."""
        paths = {file.real: file.is_folder for file in files}
        lists = [("exclude", self.exclude), ("include", self.include)]
        for key, patterns in lists + [("paths", patterns) for patterns, _ in self.overrides]:
            for line in patterns.unmatched(paths):
                where = f"{self.shown_path}: '{line}' in {key}" if self.path else f"--{key} {line}"
                yield f"{where} matches no picture"


class Configs:
    """Finds the nearest settings above each file, and reads each file of them once."""

    def __init__(self, warn: Warn) -> None:
        self._in = cache(partial(_config_in, warn=warn))
        self._nearest, self._empty = cache(self._find), cache(Config)

    def for_folder(self, folder: str, root: str) -> Config:
        """`root` is the top of the project. A mistake in the settings raises an OctquantError."""
        return self._nearest(folder, root) or self._empty(os.path.join(root, OWN_FILE))

    def _find(self, folder: str, root: str) -> Config | None:
        parent = os.path.dirname(folder)
        outer = None if parent == folder else self._nearest(parent, root)
        # An excluded folder or a dependency cannot bring itself back with settings of its own.
        if outer and outer.exclude.match(folder, is_folder=True):
            return outer
        if folder.startswith(root) and is_dependency(folder[len(root) :].replace(os.sep, "/")):
            return outer
        return self._in(folder) or outer


def of_run(keys: Mapping[str, Any], warn: Warn) -> Config:
    """The settings that options or keywords give. Those that are None are not given."""
    given = {key: value for key, value in keys.items() if value is not None}
    try:
        return _config("", os.path.realpath(""), given, warn)
    except ValueError as problem:
        raise OctquantError(str(problem)) from None


def _config_in(folder: str, warn: Warn) -> Config | None:
    found = []
    for name in PYPROJECT, OWN_FILE:
        path = os.path.join(folder, name)
        try:
            if os.path.isfile(path) and (table := _table_in(path)) is not None:
                found.append(_config(path, folder, table, warn))
        except (OSError, ValueError) as problem:
            cause = problem.strerror if isinstance(problem, OSError) else problem
            raise OctquantError(f"{from_here(path)}: {cause}") from None
    if os.path.isfile(undotted := os.path.join(folder, OWN_FILE[1:])):
        warn(f"{from_here(undotted)}: is not read; did you mean {OWN_FILE}?")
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
        is_escape = "\\" in str(problem) or "hex value" in str(problem)
        advice = "; if that is a path, write / between its folders" * is_escape
        raise ValueError(f"is not valid TOML: {problem}{advice}") from None
    tools = document["tool"] if isinstance(document.get("tool"), dict) else {}
    _refuse_near_misses(document, is_own)
    if is_own and [*document, *tools] != ["tool", "octquant"]:
        return document  # It needs no heading, though it may have that one.
    if not isinstance(table := tools.get("octquant"), dict | None):
        raise ValueError("tool.octquant must be a table, headed [tool.octquant]")
    return table


def _refuse_near_misses(document: Mapping[str, Any], is_own: bool) -> None:
    """Settings under a slightly wrong heading would be passed over, and protect nothing."""
    headings = dict(document)
    for name, tables in document.items():
        if isinstance(tables, dict) and _nearest(name, ["tool"], cutoff=0.6):
            headings |= {f"{name}.{inner}": table for inner, table in tables.items()}
    headings.pop("tool.octquant", None)
    for heading, table in headings.items():
        last = heading.rpartition(".")[2]
        tables = table if isinstance(table, list) else [table]
        keys = {key.replace("_", "-") for each in tables if isinstance(each, dict) for key in each}
        if last == "overrides" and not is_own and "paths" in keys and keys & CHOICE_KEYS.keys():
            raise ValueError(
                f"[[{heading}]] is not read; did you mean [[tool.octquant.overrides]]?"
            )
        is_alike = "octquant" in last.lower() or _nearest(last, ["octquant"], _LIKENESS)
        if is_alike and (last == "octquant" or keys & {*CHOICE_KEYS, *LISTS}):
            raise ValueError(f"unknown heading [{heading}]; did you mean [tool.octquant]?")


def _config(path: str, folder: str, table: Mapping[str, Any], warn: Warn) -> Config:
    def patterns(lines: Sequence[Any]) -> Patterns:
        for line in lines:
            if not isinstance(line, str):
                raise ValueError(f"{line!r} is not a pattern in quotes")
        return Patterns(lines, folder)

    def override(table: Any) -> tuple[Patterns, Mapping[str, Any]]:
        fields = _fields(table, {**CHOICE_KEYS, "paths": listed}) if isinstance(table, dict) else {}
        if "paths" not in fields:
            raise ValueError('each needs paths, such as paths = ["brand/"]')
        return fields.pop("paths"), fields

    listed = Key((list, tuple), 'a list, such as ["old/"]', patterns)
    tables = Key((list, tuple), "headed with double brackets, [[ ]]", lambda v: [*map(override, v)])
    fields = _fields(
        table, CHOICE_KEYS | {"exclude": listed, "include": listed, "overrides": tables}
    )
    lists = {name: fields.pop(name) for name in LISTS if name in fields}
    config = Config(path, fields, **lists)
    for chosen in fields, *(changes for _, changes in config.overrides):
        if 0 < (target := chosen.get("look", (0, 0))[1]) < 10:
            where = f"{from_here(path)}: " if path else ""
            meant = target * (100 if target <= 1 else 10)
            warn(f"{where}a look is out of 100; did you mean {meant:g}, not {target:g}?")
    return config


def _fields(table: Mapping[str, Any], keys: Mapping[str, Key]) -> dict[str, Any]:
    """The table's values, checked and parsed, by the names of their fields."""
    fields: dict[str, Any] = {}
    for typed, value in table.items():
        name = typed.replace("_", "-").replace("colours", "colors")
        if name in LISTS and name not in keys:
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
