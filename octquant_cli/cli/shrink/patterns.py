"""Patterns for paths, written as the lines of a .gitignore file are."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import starmap
from typing import NamedTuple

_TOKEN = re.compile(r"\\.|\*+|\[[!^]?+\]?+(?:\\.|[^\]\\])*\]|.", re.DOTALL)
_CLASS_MEMBER = re.compile(r"(\\.|.)(?:-(\\.|.))?", re.DOTALL)
_ANY_FOLDERS = "(?:[^/]+/)*"


class Patterns:
    """Paths are relative, with slashes. A pattern that cannot be read raises a ValueError."""

    def __init__(self, lines: Sequence[str] = ()) -> None:
        self._lines = lines
        self._last_first = [_parsed(line) for line in reversed(lines) if not _is_remark(line)]
        self._folders = {"": False}

    def match(self, path: str, is_folder: bool = False) -> bool:
        """As in git, the last pattern that fits decides, and a folder takes all that it holds."""
        if not self._last_first:
            return False
        path = _as_text(path)
        folder = path.rpartition("/")[0]
        if folder not in self._folders:
            self._folders[folder] = self.match(folder, is_folder=True)
        if self._folders[folder]:
            return True
        for pattern in self._last_first:
            if (is_folder or not pattern.is_for_folders) and pattern.regex.fullmatch(path):
                return not pattern.is_negated
        return False

    def unmatched(self, paths: Mapping[str, bool]) -> Iterator[str]:
        """The patterns that fit none of the paths. Each path's value says if it is a folder."""
        for line in self._lines:
            if not any(starmap(Patterns([line.removeprefix("!")]).match, paths.items())):
                yield line


def literal(path: str) -> str:
    """The pattern for just this path. A byte that is not text becomes a wildcard."""
    path = _as_text(path)
    pattern = re.sub("[\ud800-\udfff]", "?", re.sub(r"[\\*?\[]|^[!#]", r"\\\g<0>", path))
    return pattern if "/" in path else f"/{pattern}"


class _Pattern(NamedTuple):
    regex: re.Pattern[str]
    is_negated: bool
    is_for_folders: bool


def _as_text(name: str) -> str:
    """One spelling for a name, whose bytes an ASCII locale leaves undecoded, and whose accents
    macOS may store apart from their letters."""
    with suppress(UnicodeError):
        name = name.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
    return unicodedata.normalize("NFC", name)


def _is_remark(line: str) -> bool:
    return line.startswith("#") or not line.strip()


def _parsed(line: str) -> _Pattern:
    if re.search(r"\\\w", line.replace("\\\\", "")):
        raise ValueError(f"'{line}' needs / between folders, not a backslash")
    text = re.sub(r"(?<!\\) +$", "", _as_text(line)).removeprefix("!")
    is_anchored = "/" in text.rstrip("/")
    # To git, ./art matches nothing. Whoever types it means /art.
    names = [name for name in text.split("/") if name not in ("", ".")] or ["*"]
    regex = "" if is_anchored else _ANY_FOLDERS
    try:
        for name in names[:-1]:
            regex += _ANY_FOLDERS if name == "**" else f"{_name_regex(name)}/"
        regex += ".+" if names[-1] == "**" else _name_regex(names[-1])
        is_for_folders = text.endswith("/") and text != "./"
        return _Pattern(re.compile(regex, re.DOTALL), line.startswith("!"), is_for_folders)
    except re.error:
        raise ValueError(f"'{line}' has a [ ] that cannot be read; write \\[ for a [") from None


def _name_regex(name: str) -> str:
    return "".join(map(_token_regex, _TOKEN.findall(name)))


def _token_regex(token: str) -> str:
    if token[0] in "*?":
        return "[^/]" if token == "?" else "[^/]*"
    if token[0] != "[":
        return re.escape(token[-1])
    if token == "[" or "[:" in token[1:]:
        raise re.error(token)
    is_negated = token[1] in "!^"
    members = _CLASS_MEMBER.findall(token[1 + is_negated : -1])
    ranges = "".join(
        f"{re.escape(low[-1])}-{re.escape((high or low)[-1])}" for low, high in members
    )
    return f"(?!/)[{'^' * is_negated}{ranges}]"
