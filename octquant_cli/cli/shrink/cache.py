"""The user's cache: originals for --undo, and notes of the files that had nothing to gain.

Each entry is a file of its own, named by hashes and put in place whole, so runs need no lock. An
entry is checked when it is read, and none is needed to get a right result.

    octquant/v1/originals/RESULT-ORIGINAL-PATH-NAME    the bytes of the original
    octquant/v1/notes/KEY                              why the file was left alone
"""

import os
import sys
import time
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from hashlib import sha256
from importlib.util import find_spec

import PIL

from ... import __version__
from ...errors import OctquantError
from ...messages import cause_of

FORMAT = "v1"  # Originals that one release stored must be found by every later one.
KEPT_DAYS = 30
_SHORT = 16  # The digits of a hash that only checks an entry, or tells a few apart.


def hash_of(data: bytes) -> str:
    return sha256(data).hexdigest()


class Cache:
    def __init__(self) -> None:
        self._folder = os.path.join(_user_cache(), "octquant")
        self._originals = os.path.join(self._folder, FORMAT, "originals")
        self._notes = os.path.join(self._folder, FORMAT, "notes")
        # Another Pillow or libdeflate packs a file to another size.
        self._versions = __version__, PIL.__version__, find_spec("deflate") is not None

    def recall(self, content_hash: str, settings: object) -> str | None:
        """The note on a file with this content, under these settings and this version."""
        path = os.path.join(self._notes, self._key(content_hash, settings))
        try:
            with open(path, encoding="ascii") as stream:
                note = stream.read(100)
        except (OSError, ValueError):
            return None
        with suppress(OSError):
            os.utime(path)  # A note that is in use does not expire.
        return note

    def remember(self, content_hash: str, settings: object, note: str) -> None:
        key = self._key(content_hash, settings)
        with suppress(OSError):  # Without it, the next run only takes longer.
            self._put(self._notes, key, note.encode(), is_precious=False)

    def store(self, path: str, original: bytes, result: bytes) -> None:
        """Put the original on the disk, or raise. `path` is the real, absolute one."""
        name = "-".join([hash_of(result), hash_of(original)[:_SHORT], *_place_hashes(path)])
        try:
            self._put(self._originals, name, original, is_precious=True)
        except OSError as problem:
            raise OctquantError(
                f"was not changed, since its original cannot be kept in {self._folder} "
                f"({cause_of(problem)}); set XDG_CACHE_HOME, or add --no-backup"
            ) from None

    def original(self, path: str, content_hash: str) -> bytes | None:
        """What a file with this content was before it was shrunk, or None if that is not known.

        Different originals can give the same result. The path then tells which is meant, or else
        the file's name.
        """
        entries = self._entries_by_result.get(content_hash)
        if not entries:
            return None
        by_path, by_name = _place_hashes(path)
        if own := [entry for entry in entries if entry[2] == by_path]:
            entries = [max(own, key=lambda entry: os.path.getmtime(self._path_of(entry)))]
        else:
            entries = [entry for entry in entries if entry[3] == by_name] or entries
        if len({entry[1] for entry in entries}) > 1:
            raise OctquantError(
                "was renamed, and different originals gave this result; give it its old name, or "
                f"choose among {os.path.join(self._originals, content_hash)}-*"
            )
        for entry in entries:
            with suppress(OSError), open(self._path_of(entry), "rb") as stream:
                if hash_of(data := stream.read())[:_SHORT] == entry[1]:
                    return data
        raise OctquantError(f"its original in {self._folder} is damaged or cannot be read")

    def prune(self) -> None:
        """Delete what has expired, and with it whatever a killed run left."""
        oldest = time.time() - KEPT_DAYS * 24 * 60 * 60
        for folder in self._originals, self._notes:
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    with suppress(OSError):
                        if entry.stat().st_mtime < oldest:
                            os.unlink(entry.path)

    def _key(self, content_hash: str, settings: object) -> str:
        return hash_of(repr((content_hash, settings, self._versions)).encode())

    @cached_property
    def _entries_by_result(self) -> dict[str, list[list[str]]]:
        entries = defaultdict(list)
        with suppress(FileNotFoundError, NotADirectoryError):
            for name in os.listdir(self._originals):
                if len(hashes := name.split("-")) == 4:
                    entries[hashes[0]].append(hashes)
        return entries

    def _path_of(self, entry: list[str]) -> str:
        return os.path.join(self._originals, "-".join(entry))

    def _put(self, folder: str, name: str, data: bytes, is_precious: bool) -> None:
        import tempfile

        if not os.path.isdir(folder):
            self._make(folder)
        descriptor, temporary = tempfile.mkstemp(dir=folder)  # Only its owner may read it.
        try:
            with open(descriptor, "wb") as stream:
                stream.write(data)
                if is_precious:
                    stream.flush()
                    os.fsync(descriptor)
            os.replace(temporary, os.path.join(folder, name))
        except BaseException:
            with suppress(OSError):
                os.unlink(temporary)
            raise

    def _make(self, folder: str) -> None:
        if not os.path.isabs(folder):  # It would end up in the repository.
            raise OSError(0, "there is no home folder")
        for level in self._folder, os.path.dirname(folder), folder:
            os.makedirs(level, 0o700, exist_ok=True)
        # Some CI services want the cache inside the checkout.
        with open(os.path.join(self._folder, ".gitignore"), "w") as stream:
            stream.write("*\n")


def _place_hashes(path: str) -> list[str]:
    return [hash_of(os.fsencode(text))[:_SHORT] for text in (path, os.path.basename(path))]


def _user_cache() -> str:
    if os.path.isabs(chosen := os.environ.get("XDG_CACHE_HOME", "")):
        return chosen
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser(r"~\AppData\Local")
    return os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
