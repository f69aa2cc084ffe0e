"""Who reads each picture: a program, people, or nobody that the project tells of.

Pages embed the pictures that people see, and code names the pictures that it reads. A picture that
a program reads may be spoiled by a change that no eye would see, while leaving one alone by mistake
costs only bytes, so the rules lean that way.
"""

import base64
import hashlib
import posixpath
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from . import mentions, places
from .mentions import HASH_TAIL, Use
from .places import is_dependency
from .reasons import Reason

__all__ = ["Readers", "Verdict", "by_place", "is_dependency"]

_HASHES = ("md5", "sha1", "sha256", "sha384", "sha512")
_SHORT_HASH = 8  # The fewest hex digits that are not found in a name by chance.
_FEWEST_HINTS = 3  # Fewer stems than this may be strings of some code by chance.
_USE = attrgetter("use")
_SIDECARS = (".meta", ".import", ".mcmeta")  # Unity's, Godot's and Minecraft's.


class Verdict(NamedTuple):
    reason: Reason | None
    is_shown: bool = False
    evidence: str | None = None


class _Mention(NamedTuple):
    use: Use
    file: str
    at: int  # In bytes. Lines are counted only for the few mentions that decide something.


def by_place(path: str) -> Verdict | None:
    """What the path settles, whatever the project's files say."""
    if reason := places.by_convention(path):
        return Verdict(reason)
    telling = places.telling_folder(posixpath.dirname(path))
    if telling and not _may_be_a_chapter(telling[1]):
        return Verdict(telling[0], evidence=f"in {telling[1]}/")
    return None


def _may_be_a_chapter(folder: str) -> bool:
    """Whether the folder's name may be only a topic, as in docs/testing/."""
    return bool(places.place_for_showing(folder) or "/content/" in f"/{folder}")


class Readers:
    """The evidence of one project, from one pass over its text files."""

    def __init__(self, root: str, names: Sequence[str]) -> None:
        self._root, self._names = root, set(names)
        pictures = {
            places.folded(n) for n in names if n.lower().endswith((".png", ".apng", ".gif"))
        }
        self._pictures = sorted(pictures)
        folders = {folder for path in pictures for folder in _folders_above(path) if folder}
        # For each end of a path, the pictures or the folders that end so, in order.
        self._ending: dict[str, list[str]] = defaultdict(list)
        for path in sorted(pictures | folders):
            for end in _ends(path):
                self._ending[end].append(path)
        # The key is a folder and the end of a path: the mention is of all that fit both.
        self._mentions: dict[tuple[str, str], _Mention] = {}
        self._hints: dict[str, _Mention] = {}
        self._hashes: dict[bytes, _Mention] = {}
        self._strongest = cache(self._find_strongest)
        self._by_neighbors = cache(self._find_by_neighbors)
        self._line_ends = cache(self._find_line_ends)
        known = {stem for path in pictures for stem in _stems(path)} | {
            f"{start}{end[:-1]}{last}"
            for end in self._ending
            if end.endswith("/")
            for start in ("", "./", "../", "/", "res://")
            for last in ("", "/", "/*")
        }
        strings = {string.encode(errors="replace") for string in known}
        for name in sorted(names):
            if not is_dependency(posixpath.dirname(name)):
                self._gather(name, strings)

    def verdict(self, path: str, content: bytes) -> Verdict:
        if settled := by_place(path):
            return settled
        digests = [hashlib.new(kind, content, usedforsecurity=False).digest() for kind in _HASHES]
        for spelling in (text for digest in digests for text in _spellings(digest)):
            if pin := self._hashes.get(spelling[-HASH_TAIL:].encode()):
                return Verdict(Reason.PINNED, evidence=f"pinned by {self._where(pin)}")
            if spelling in path or spelling in path.lower():
                return Verdict(Reason.PINNED, evidence="pinned by its name")
        verdict = self._by_use(path)
        if verdict.reason or verdict.is_shown:  # A site's short hash only defeats stale caches.
            return verdict
        if any(digest.hex()[:_SHORT_HASH] in path.lower() for digest in digests):
            return Verdict(Reason.PINNED, evidence="pinned by its name")
        return Verdict(Reason.SHADER_NAME if places.has_shader_name(path) else None)

    def _by_use(self, path: str) -> Verdict:
        """The order of these questions is the precedence that the manual states."""
        key = places.folded(path)
        folders = _folders_above(key)
        own = self._strongest(key)
        around = next(filter(None, map(self._strongest, folders[:-1])), None)
        use = own.use if own else None
        if own and use == Use.LOADED:
            return self._said(own)
        if (telling := places.telling_folder(posixpath.dirname(path))) and use != Use.EMBEDDED:
            return Verdict(telling[0], evidence=f"in {telling[1]}/")
        if around and around.use == Use.LOADED and use != Use.EMBEDDED:
            return self._said(around)
        if own and (
            use == Use.EMBEDDED or (use == Use.LINKED and not places.is_among_textures(key))
        ):
            return self._said(own)
        if place := places.place_for_showing(path):
            return Verdict(None, True, f"shown in {place}")
        if own and use == Use.NAMED:
            return self._said(own)
        if around and (around.use == Use.NAMED or not places.is_among_textures(key)):
            return self._said(around)
        for sidecar in self._names.intersection(path + suffix for suffix in _SIDECARS):
            return Verdict(Reason.READ, evidence=f"read by {sidecar}")
        return self._by_neighbors(folders[0])

    def _gather(self, name: str, known: set[bytes]) -> None:
        if not (text := mentions.text_of(self._root, name)):
            return
        lower, key = text.lower(), places.folded(name)
        for at, tail in mentions.hashes(text, lower):
            self._hashes.setdefault(tail, _Mention(Use.NAMED, name, at))
        for at, path, use in mentions.mentions(key, lower, known):
            mention = _Mention(use, name, at)
            if use == Use.HINTED:
                self._hints.setdefault(path, mention)
            elif target := self._resolved(key, path):
                self._mentions[target] = max(self._mentions.get(target, mention), mention, key=_USE)

    def _resolved(self, file: str, path: str) -> tuple[str, str] | None:
        """What a path in a file means: the longest end that fits, as near the file as can be."""
        slash = "/" * path.endswith("/")
        beside = posixpath.normpath(posixpath.join("/", file, "..", path.lstrip("/"))) + slash
        if path.strip("./") and beside in self._ending:
            return "", beside
        path = re.sub(r"^[./]*/", "", posixpath.normpath(path)) + slash
        end = next((end for end in _ends(path)[1:] if end in self._ending), None)
        if end is None or (
            "/" in path[:-1] and "/" not in end[:-1] and f"/{end}" not in self._ending
        ):
            return None
        return next((f, end) for f in _folders_above(file) if _within(self._ending[end], f))

    def _find_strongest(self, path: str) -> _Mention | None:
        keys = ((folder, end) for end in _ends(path) for folder in _folders_above(path))
        return max(filter(None, map(self._mentions.get, keys)), key=_USE, default=None)

    def _find_by_neighbors(self, folder: str) -> Verdict:
        """The verdict on a picture that nothing names. It is read if most of the others are."""
        paths = [self._pictures[at] for at in _within(self._pictures, folder)]
        beside = [path for path in paths if "/" not in path[len(folder) :]]
        for group in (beside, paths if folder else []):
            read = [m for m in map(self._strongest, group) if m and m.use >= Use.NAMED]
            hints = [
                next(filter(None, map(self._hints.get, _stems(path))), None)
                for path in group
                if not self._strongest(path)
            ]
            if len(hinted := list(filter(None, hints))) >= _FEWEST_HINTS:
                read += hinted
            if 2 * len(read) >= len(group) and read:
                return Verdict(
                    Reason.READ, evidence=f"most beside it are read, as by {self._where(read[0])}"
                )
            if len(hints) < len(group):
                return Verdict(None)
        above = _folders_above(folder)[0]
        return self._by_neighbors(above) if above else Verdict(None)

    def _said(self, mention: _Mention) -> Verdict:
        if mention.use >= Use.NAMED:
            return Verdict(Reason.READ, evidence=f"read by {self._where(mention)}")
        return Verdict(None, True, f"shown by {self._where(mention)}")

    def _where(self, mention: _Mention) -> str:
        return f"{mention.file}:{bisect_left(self._line_ends(mention.file), mention.at) + 1}"

    def _find_line_ends(self, name: str) -> list[int]:
        return [end.start() for end in re.finditer(b"\n", mentions.text_of(self._root, name))]


def _folders_above(path: str) -> list[str]:
    """The nearest comes first, and the top, which is empty, last. The others end with a slash."""
    return [path[: start.end()] for start in re.finditer("^|/", path[:-1])][::-1]


def _ends(path: str) -> list[str]:
    """The longest comes first: the whole path, with a slash before it."""
    return [f"/{path}", *(path[len(folder) :] for folder in reversed(_folders_above(path)))]


def _within(paths: list[str], folder: str) -> range:
    """The positions of those of the sorted paths that lie in the folder."""
    return range(bisect_left(paths, folder), bisect_left(paths, folder + "\U0010ffff"))


def _stems(path: str) -> list[str]:
    """What code may hold of a name that it builds: the stem, or the stem before its number."""
    stem = posixpath.basename(path).rpartition(".")[0].partition("@")[0]
    start = stem.rstrip("0123456789")
    return [stem, start] if len(start) > 2 else []


def _spellings(digest: bytes) -> Iterator[str]:
    yield digest.hex()
    for encode in (base64.b64encode, base64.urlsafe_b64encode):
        yield encode(digest).decode().rstrip("=")
