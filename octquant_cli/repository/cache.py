"""The user's cache: originals for --undo, and results, so that no picture is searched twice.

Each entry is a file of its own, named by hashes and put in place whole, so runs need no lock. An
entry is checked when it is read, and none is needed to get a right result.

    v1/originals/RESULT-ORIGINAL-PATH-NAME    the bytes of the original
    v1/notes/KEY                              an outcome or a path, as JSON after a checksum
    v1/results/RESULT                         the bytes of a result
"""

import json
import os
import re
import sys
import time
import zlib
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import PIL

from ..errors import OctquantError
from ..messages import cause_of

FORMAT = "v1"  # Originals that one release stored must be found by every later one.
KEPT_DAYS = 30
MOST_BYTES = 10**9
_OURS = re.compile(r"[0-9a-f-]{16,}|tmp\w{8}")  # --cache-dir may name a folder that is in use.
_SHORT = 16  # The digits of a hash that only checks an entry, or tells a few apart.


def hash_of(data: bytes) -> str:
    return sha256(data).hexdigest()


def short_hash(text: str) -> str:
    return hash_of(os.fsencode(text))[:_SHORT]


class Kept(NamedTuple):
    """An original's entry, by the hashes in its name. All but the first are short."""

    result: str
    original: str
    path: str
    name: str


class Cache:
    def __init__(self, folder: str | None = None) -> None:
        folder = os.path.realpath(folder) if folder else os.path.join(_user_cache(), "octquant")
        self.folder = os.path.join(folder, FORMAT)

    def key(self, *facts: object) -> str:
        """For a note that holds as long as these facts do, and the code that packs a file."""
        return hash_of(repr((facts, self._code)).encode())

    def has_note(self, key: str) -> bool:
        return os.path.isfile(self._path("notes", key))

    def note(self, key: str) -> Any:
        checksum, _, text = (self._used("notes", key) or b"").partition(b"\n")
        return json.loads(text) if checksum == hash_of(key.encode() + text).encode() else None

    def put_note(self, key: str, note: object) -> None:
        text = json.dumps(note).encode()
        with suppress(OSError):  # Without it, the next run only takes longer.
            self._put("notes", key, hash_of(key.encode() + text).encode() + b"\n" + text)

    def result(self, its_hash: str) -> bytes | None:
        data = self._used("results", its_hash)
        return data if data and hash_of(data) == its_hash else None

    def put_result(self, data: bytes) -> None:
        with suppress(OSError):
            self._put("results", hash_of(data), data)

    def path_of_result(self, data: bytes) -> str | None:
        return path if os.path.isfile(path := self._path("results", hash_of(data))) else None

    def put_original(self, path: str, original: bytes, result: bytes) -> str:
        """Put it on the disk and say where, or raise. `path` is the file's real one."""
        places = short_hash(path), short_hash(os.path.basename(path))
        kept = Kept(hash_of(result), hash_of(original)[:_SHORT], *places)
        try:
            if self._used("originals", "-".join(kept)) != original:
                self._put("originals", "-".join(kept), original)
        except OSError as problem:
            raise OctquantError(
                f"was not changed, since its original cannot be kept in {self.folder} "
                f"({cause_of(problem)}); add --cache-dir or --no-backup"
            ) from None
        self.put_note(kept.path, path)
        return self.path_of(kept)

    def kept_for(self, start_of_hash: str) -> list[Kept]:
        """The entries whose result, original or path has a hash that begins with these digits."""
        return [
            kept
            for kept in self._index.get(start_of_hash[:8], ())
            if any(its_hash.startswith(start_of_hash) for its_hash in kept[:3])
        ]

    def original(self, kept: Kept) -> bytes | None:
        """None if it is damaged."""
        with suppress(OSError):
            data = Path(self.path_of(kept)).read_bytes()
            return data if hash_of(data).startswith(kept.original) else None
        return None

    def path_of(self, kept: Kept) -> str:
        return self._path("originals", "-".join(kept))

    def prune(self) -> None:
        """Delete what has expired, and then the results that were used longest ago.

        An original may be the only copy, so it counts towards the limit but never goes early.
        """
        oldest, found = time.time() - KEPT_DAYS * 24 * 60 * 60, []
        for kind in "originals", "notes", "results":
            with suppress(OSError), os.scandir(self._path(kind)) as entries:
                for entry in (each for each in entries if _OURS.fullmatch(each.name)):
                    with suppress(OSError):
                        facts = entry.stat()
                        found.append((facts.st_mtime, facts.st_size, kind, entry.path))
        excess = sum(size for _, size, *_ in found) - MOST_BYTES
        for used, size, kind, path in sorted(found):
            if used < oldest or (excess > 0 and kind != "originals"):
                with suppress(OSError):
                    os.unlink(path)
                    excess -= size

    @cached_property
    def _code(self) -> str:
        """An installation from git can differ from another of its version, so the source counts."""
        packers: list[object] = [PIL.__version__, zlib.ZLIB_RUNTIME_VERSION]
        with suppress(ImportError):
            packers.append(getattr(__import__("deflate"), "__version__", True))
        source = sorted(Path(__file__).parent.parent.rglob("*.py"))
        return hash_of(b"".join([repr(packers).encode(), *map(Path.read_bytes, source)]))

    @cached_property
    def _index(self) -> dict[str, set[Kept]]:
        index = defaultdict(set)
        with suppress(OSError):
            for name in os.listdir(self._path("originals")):
                if len(hashes := name.split("-")) == len(Kept._fields):
                    for its_hash in hashes[:3]:
                        index[its_hash[:8]].add(Kept(*hashes))
        return index

    def _path(self, *names: str) -> str:
        return os.path.join(self.folder, *names)

    def _used(self, kind: str, name: str) -> bytes | None:
        """What is in use does not expire."""
        with suppress(OSError):
            data = Path(path := self._path(kind, name)).read_bytes()
            with suppress(OSError):
                os.utime(path)
            return data
        return None

    def _put(self, kind: str, name: str, data: bytes) -> None:
        import tempfile

        if not os.path.isdir(folder := self._path(kind)):
            self._make(folder)
        descriptor, temporary = tempfile.mkstemp(dir=folder)  # Only its owner may read it.
        try:
            with open(descriptor, "wb") as stream:
                stream.write(data)
                if kind == "originals":
                    stream.flush()
                    os.fsync(descriptor)
            try:
                os.replace(temporary, path := os.path.join(folder, name))
            except PermissionError:  # On Windows, another run has the same entry open.
                if Path(path).read_bytes() != data:
                    raise
        finally:
            with suppress(OSError):
                os.unlink(temporary)

    def _make(self, folder: str) -> None:
        if not os.path.isabs(folder):  # It would end up in the repository.
            raise OSError(0, "there is no home folder")
        is_new = not os.path.isdir(self.folder)
        for level in os.path.dirname(self.folder), self.folder, folder:
            os.makedirs(level, 0o700, exist_ok=True)
        if is_new:  # Some CI services want the cache inside the checkout.
            Path(self._path(".gitignore")).write_text("*\n")


def _user_cache() -> str:
    if os.path.isabs(chosen := os.environ.get("XDG_CACHE_HOME", "")):
        return chosen
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser(r"~\AppData\Local")
    return os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
