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
from itertools import accumulate, product, takewhile
from typing import NamedTuple

from . import mentions, places
from .mentions import HASH_TAIL, Use
from .reasons import Reason

_HASHES = ("md5", "sha1", "sha256", "sha384", "sha512")
_SHORT_HASH = 8  # The fewest hex digits that are not found in a name by chance.
_FEWEST_HINTS = 3  # Fewer names than this may be among a project's strings by chance.
_PICTURE_SHARE = 0.2  # Of a folder's files. Code that names src/ says nothing about pictures.
_SIDECARS = (".meta", ".import", ".mcmeta")  # Unity's, Godot's and Minecraft's.


class Verdict(NamedTuple):
    reason: Reason | None  # Why it is left alone.
    is_shown: bool = False
    evidence: str | None = None


class _Mention(NamedTuple):
    use: Use
    file: str
    at: int  # In bytes. Lines are counted only for the mentions that decide something.


def by_place(path: str) -> Verdict | None:
    """What the path settles, whatever the project's files say."""
    if reason := places.by_convention(path):
        return Verdict(reason)
    telling = places.telling_folder(posixpath.dirname(path))
    if telling and not places.may_be_a_topic(path, *telling):
        return Verdict(telling[0], evidence=f"in {telling[1]}/")
    return None


class Readers:
    """The evidence of one project, from one pass over its text files."""

    def __init__(self, root: str, names: Sequence[str]) -> None:
        self._root, self._names = root, set(names)
        files = sorted(map(places.folded, self._names))
        self._pictures = [path for path in files if path.endswith((".png", ".apng", ".gif"))]
        folders = {folder for path in self._pictures for folder in _folders_above(path)[:-1]}
        # For each end of a path, the pictures or the folders that end so, in order.
        self._ending: dict[str, list[str]] = defaultdict(list)
        for path in sorted([*self._pictures, *folders]):
            for end in _ends(path):
                self._ending[end].append(path)
        # The key is a folder and the end of a path. The mention is of all that fit both.
        self._mentions: dict[tuple[str, str], _Mention] = {}
        self._hints: dict[str, _Mention] = {}
        self._hashes: dict[bytes, _Mention] = {}
        self._holders: dict[str, set[str]] = defaultdict(set)  # The files with each name's tail.
        self._builders: set[str] = set()  # The folders of the code that puts names together.
        self._strongest = cache(self._find_strongest)
        self._by_neighbors = cache(self._find_by_neighbors)
        self._is_gallery = cache(self._find_if_gallery)
        self._line_ends = cache(self._find_line_ends)

        strings = {start for path in self._pictures for start in _starts(path)}
        for folder in folders:
            if len(_within(self._pictures, folder)) >= _PICTURE_SHARE * len(_within(files, folder)):
                ends = [end[:-1] for end in _ends(folder)[1:]]
                ways = product(("", "./", "../", "/", "res://"), ends, ("", "/", "/*"))
                strings.update(map("".join, ways))
        known = {string.encode(errors="replace") for string in strings}
        known.update(mentions.tail(path.encode(errors="replace")) for path in self._pictures)
        for name in sorted(self._names):
            if not name.endswith(_SIDECARS) and not places.is_dependency(name.rpartition("/")[0]):
                self._gather(name, known)

    def verdict(self, path: str, content: bytes) -> Verdict:
        if settled := by_place(path):
            return settled
        digests = [hashlib.new(kind, content, usedforsecurity=False).digest() for kind in _HASHES]
        for spelling in (text for digest in digests for text in _spellings(digest)):
            if pin := self._hashes.get(spelling[-HASH_TAIL:].encode()):
                return Verdict(Reason.PINNED, evidence=f"pinned by {self._where(pin)}")
            if spelling in path or spelling in path.lower():
                return Verdict(Reason.PINNED, evidence="pinned by its name")
        if verdict := self._by_use(path):  # In a site, a short hash only defeats stale caches.
            return verdict
        if any(digest.hex()[:_SHORT_HASH] in path.lower() for digest in digests):
            return Verdict(Reason.PINNED, evidence="pinned by its name")
        return Verdict(Reason.SHADER_NAME if places.has_shader_name(path) else None)

    def _by_use(self, path: str) -> Verdict | None:
        """The order of these questions is the precedence that the manual states."""
        key = places.folded(path)
        folders = _folders_above(key)
        own = self._strongest(key)
        if path not in self._names:  # Git ignores it, so its name was not looked for.
            holders = self._holders[mentions.tail(key.encode(errors="replace")).decode()]
            own = Readers(self._root, [path, *holders])._strongest(key)
        named = takewhile(lambda folder: not self._is_gallery(folder), folders[:-1])
        around = next(filter(None, map(self._strongest, named)), None)
        if own and own.use in (Use.LOADED, Use.EMBEDDED):
            return self._said(own)
        telling = places.telling_folder(posixpath.dirname(path))
        if telling and not self._is_gallery(folders[0]):
            return Verdict(telling[0], evidence=f"in {telling[1]}/")
        if around and around.use == Use.LOADED:
            return self._said(around)
        may_be_shown = not places.is_for_shaders(key)
        if may_be_shown and (place := places.place_for_showing(path)):
            return Verdict(None, True, f"shown in {place}")
        for mention in (own, around):
            if mention and (may_be_shown or mention.use.is_reading):
                return self._said(mention)
        if "screenshot" in key:
            return Verdict(None, True, "shown, as a screenshot")
        for sidecar in sorted(self._names.intersection(path + suffix for suffix in _SIDECARS)):
            return Verdict(Reason.READ, evidence=f"read by {sidecar}")
        if mention := self._by_neighbors(folders[0]):
            return Verdict(Reason.READ, evidence=f"among those read by {self._where(mention)}")
        return None

    def _gather(self, name: str, known: set[bytes]) -> None:
        if not (text := mentions.text_of(self._root, name)):
            return
        for at, tail in mentions.hashes(text):
            self._hashes.setdefault(tail, _Mention(Use.LOADED, name, at))
        key, seen = name.lower(), set()
        for at, path, use in mentions.mentions(key, text.lower(), known):
            if use is None:
                self._holders[path].add(name)
            elif use == Use.HINTED:
                self._hints.setdefault(path, _Mention(use, name, at))
            elif path == "/":
                self._builders.add(posixpath.dirname(name))
            elif (path, use) not in seen and (target := self._resolved(places.folded(name), path)):
                fitting = _within(self._ending.get(target[1], []), target[0])
                weight = Use.AMBIGUOUS if use == Use.NAMED and len(fitting) > 1 else use
                if target not in self._mentions or weight > self._mentions[target].use:
                    self._mentions[target] = _Mention(weight, name, at)
            seen.add((path, use))

    def _resolved(self, file: str, path: str) -> tuple[str, str] | None:
        """What a path in a file means: the longest end that fits, as near the file as can be."""
        slash = "/" * path.endswith("/")
        beside = posixpath.normpath(f"/{file}/../{path}") + slash
        if path.strip("./") and beside in self._ending:
            return "", beside
        ends = _ends(posixpath.normpath(f"/./{path}")[1:] + slash)[1:]
        end = next((end for end in ends if end in self._ending), None)
        # If a path has folders, the last must fit too, unless the picture is at the top.
        if end is None or (end == ends[-1] != ends[0] and f"/{end}" not in self._ending):
            return None
        return next((f, end) for f in _folders_above(file) if _within(self._ending[end], f))

    def _find_strongest(self, path: str) -> _Mention | None:
        found = map(self._mentions.get, product(_folders_above(path), _ends(path)))
        return max(filter(None, found), key=lambda mention: mention.use, default=None)

    def _find_if_gallery(self, folder: str) -> bool:
        """Whether pages embed most of its pictures, which outweighs what is said of the folder."""
        found = [self._strongest(self._pictures[at]) for at in _within(self._pictures, folder)]
        return 2 * sum(m.use == Use.EMBEDDED for m in found if m) > len(found)

    def _find_by_neighbors(self, folder: str) -> _Mention | None:
        """A mention of one of a folder's pictures, if it stands for those that nothing names."""
        below = [self._pictures[at] for at in _within(self._pictures, folder)]
        beside = [path for path in below if "/" not in path[len(folder) :]]
        for group in (beside, below if folder else []):
            found = list(filter(None, map(self._strongest, group)))
            read = [mention for mention in found if mention.use.is_reading]
            hinted = [
                hint
                for path in group
                if not self._strongest(path)
                for hint in [*filter(None, map(self._hints.get, _starts(path)))][:1]
            ]
            read += hinted if len(hinted) >= _FEWEST_HINTS else []
            if 2 * len(read) >= len(group) > 0:
                return read[0]
            if found or read:
                built = (m for m in read if posixpath.dirname(m.file) in self._builders)
                return next(built, None) if group is beside else None
        return self._by_neighbors(above) if (above := _folders_above(folder)[0]) else None

    def _said(self, mention: _Mention) -> Verdict:
        if mention.use.is_reading:
            return Verdict(Reason.READ, evidence=f"read by {self._where(mention)}")
        return Verdict(None, True, f"shown by {self._where(mention)}")

    def _where(self, mention: _Mention) -> str:
        return f"{mention.file}:{bisect_left(self._line_ends(mention.file), mention.at) + 1}"

    def _find_line_ends(self, name: str) -> list[int]:
        return [end.start() for end in re.finditer(b"\n", mentions.text_of(self._root, name))]


def _folders_above(path: str) -> list[str]:
    """The nearest comes first, and the top, which is empty, last. The others end with a slash."""
    return [*accumulate((f"{name}/" for name in path[:-1].split("/")[:-1]), initial="")][::-1]


def _ends(path: str) -> list[str]:
    """The longest comes first: the whole path, with a slash before it."""
    return [f"/{path}", *(path[len(folder) :] for folder in reversed(_folders_above(path)))]


def _within(paths: list[str], folder: str) -> range:
    """The positions of those of the sorted paths that lie in the folder."""
    return range(bisect_left(paths, folder), bisect_left(paths, folder + "\U0010ffff"))


def _starts(path: str) -> list[str]:
    """What code may hold of a name that it builds: the stem, or the stem up to its last part."""
    stem = posixpath.basename(path).rpartition(".")[0].partition("@")[0]
    starts = stem, stem.rstrip("0123456789"), stem[: stem.rfind("_") + 1]
    return [start for start in starts if len(start.strip("0123456789")) > 2]


def _spellings(digest: bytes) -> Iterator[str]:
    yield digest.hex()
    for encode in (base64.b64encode, base64.urlsafe_b64encode):
        yield encode(digest).decode().rstrip("=")
