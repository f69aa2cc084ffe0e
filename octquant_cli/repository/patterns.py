"""Patterns for paths, written as the lines of a .gitignore file are."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import starmap
from typing import NamedTuple

_TOKEN = re.compile(r"\\.|\[[!^]?+\]?+(?:\\.|[^\]\\])*+\]|.", re.DOTALL)
_CLASS_MEMBER = re.compile(r"(\\.|.)(?:-(\\.|.))?", re.DOTALL)
# Legal in a name, but nearly always a slip: a shell's list, what TOML makes of "assets\raw",
# and a backslash before a star, another backslash or the end.
_SLIP = re.compile(r"(?<!\\)\{[^{}]*,[^{}]*\}|[^/\\*?\[\]]*[\0-\x1f]|(?<=\\)[*\\]|\\$")


class Patterns:
    """A pattern that cannot be read raises a ValueError.

    With `folder`, the real path at which the patterns begin, they are matched to real paths.
    Without it, they are matched to relative ones.
    """

    def __init__(self, lines: Sequence[str] = (), folder: str = "") -> None:
        self.lines, self._folder = lines, folder
        flags = re.DOTALL | (re.I if lines and folder and _ignores_case(folder) else re.NOFLAG)
        self._last_first = [
            _parsed(line, folder, flags)
            for line in reversed(lines)
            if line.strip() and not line.startswith("#")
        ]
        self._start = f"{_as_text(folder)}/"
        self._folders: dict[str, str | None] = {"": None}

    def match(self, path: str, is_folder: bool = False) -> str | None:
        """The line that takes it. As in git, the last decides, and a folder takes all it holds."""
        if not self._last_first:
            return None
        path = _as_text(path)
        folder, _, name = path.rpartition("/")
        if folder not in self._folders:
            self._folders[folder] = self.match(folder, is_folder=True)
        if line := self._folders[folder]:
            return line
        is_above = self._start.startswith(f"{path}/")  # A bare name means none of those folders.
        whole = path if self._folder else f"/{path}"
        for line, regex, is_anchored, is_for_folders in self._last_first:
            if is_for_folders and not is_folder:
                continue
            if regex.fullmatch(whole) if is_anchored else not is_above and regex.fullmatch(name):
                return None if line.startswith("!") else line
        return None

    def unmatched(self, paths: Mapping[str, bool]) -> Iterator[str]:
        """The patterns that fit none of the paths. Each path's value says if it is a folder."""
        for line in self.lines:
            alone = Patterns([line.removeprefix("!")], self._folder)
            if not any(starmap(alone.match, paths.items())):
                yield line


def literal(path: str) -> str:
    """The pattern for just this path. A byte that is not text becomes a wildcard."""
    path = _normalized(path)
    pattern = re.sub("[\ud800-\udfff]", "?", re.sub(r"[\\*?\[{]|^[!#]", r"\\\g<0>", path))
    return pattern if "/" in path else f"/{pattern}"


class _Pattern(NamedTuple):
    line: str
    regex: re.Pattern[str]  # For a whole path if it is anchored, and else for its last name.
    is_anchored: bool
    is_for_folders: bool


def _as_text(path: str) -> str:
    return _normalized(path).replace(os.sep, "/").rstrip("/")


def _normalized(name: str) -> str:
    """One spelling for a name, whose bytes an ASCII locale leaves undecoded, and whose accents
    macOS may store apart from their letters."""
    if name.isascii():
        return name
    with suppress(UnicodeError):
        name = name.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
    return unicodedata.normalize("NFC", name)


def _ignores_case(folder: str) -> bool:
    """Whether the file system finds a name in the folder under the other case too."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.isascii() and entry.name != entry.name.swapcase():
                other = os.path.join(folder, entry.name.swapcase())
                return os.path.samestat(os.lstat(entry.path), os.lstat(other))
    return False


def _parsed(line: str, folder: str, flags: re.RegexFlag) -> _Pattern:
    _refuse_slips(line, folder)
    text = re.sub(r"(?<!\\) +$", "", line).removeprefix("!")
    # To git, ./art matches nothing. Whoever types it means /art.
    names = [name for name in text.split("/") if name not in ("", ".")] or ["*"]
    is_anchored = "/" in text.rstrip("/") or names == [".."]
    try:
        ways = [_path_regex(folder, names) if is_anchored else _name_regex(names[0])]
        if is_anchored and folder:  # It may lead through .. or a link, or be an absolute path.
            ways.append(_path_regex(*_followed(folder, names)))
            if os.path.isabs(text):
                drive, rest = os.path.splitdrive(text)
                ways.append(_path_regex(*_followed(drive + os.sep, rest.strip("/").split("/"))))
            while names[0] == "**" and (outer := os.path.dirname(folder)) != folder:
                beside = f"(?!{re.escape(_as_text(folder))}(?![^/]))"  # As a bare name does.
                ways.append(beside + _path_regex(folder := outer, names))
        regex = re.compile("|".join(ways), flags)
        return _Pattern(line, regex, is_anchored, text.endswith("/") and text != "./")
    except re.error:
        raise ValueError(f"'{line}' has a [ ] that cannot be read; write \\[ for a [") from None


def _refuse_slips(line: str, folder: str) -> None:
    """They would match nothing, and so leave unprotected what they were meant for."""
    slip = _SLIP.search(line) if folder else None
    if slip and any(slip[0] in "/".join(one + other) for _, one, other in os.walk(folder)):
        slip = None
    if slip and slip[0].startswith("{"):
        each = [line.replace(slip[0], choice, 1) for choice in slip[0][1:-1].split(",")]
        raise ValueError(f"'{line}' has braces, which list nothing; did you mean {each}?")
    if slip or re.search(r"\\\w", line.replace("\\\\", "")):
        typed = line.translate({7: r"\a", 8: r"\b", 9: r"\t", 10: r"\n", 12: r"\f", 13: r"\r"})
        meant = re.sub(r"\\+", "/", typed)
        raise ValueError(f"'{typed}' needs /, not a backslash; did you mean '{meant}'?")


def _followed(folder: str, names: Sequence[str]) -> tuple[str, Sequence[str]]:
    """The real folder to which the first names lead, and the other names."""
    while names and os.path.isdir(inner := os.path.join(folder, names[0])):
        folder, names = inner, names[1:]
    return os.path.realpath(folder), names


def _path_regex(folder: str, names: Sequence[str]) -> str:
    if names and names[-1] == "**":
        names = [*names, "*"]
    parts = [None if name == "**" else f"/{_name_regex(name)}(?![^/])" for name in names]
    return re.escape(_as_text(folder)) + _with_wildcards(parts, "(?:/[^/]+)*")


def _name_regex(name: str) -> str:
    tokens = _TOKEN.findall(_normalized(name))
    return _with_wildcards([None if t == "*" else _token_regex(t) for t in tokens], "[^/]*")


def _with_wildcards(parts: Sequence[str | None], wildcard: str) -> str:
    """Join the parts, of which None is a wildcard.

    What lies between two wildcards takes its first match for good, which is never worse than a
    later one. Trying them all takes time that is exponential in the number of wildcards.
    """
    runs = [""]
    for part in parts:
        if part is None:
            runs.append("")
        else:
            runs[-1] += part
    middle = "".join(f"(?>{wildcard}?{run})" for run in runs[1:-1])
    return runs[0] + (middle + wildcard + runs[-1] if runs[1:] else "")


def _token_regex(token: str) -> str:
    if token == "?":
        return "[^/]"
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
