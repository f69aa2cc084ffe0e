"""Find what a file was before `shrink` changed it: in the cache, or in git's history.

A result's mark has the original's size and hash, and only such bytes are accepted. Some results
have no room for that, and those of version 1.3 lack it. The cache then knows them by their own
hash and by where they lay.
"""

import os
from contextlib import suppress
from functools import cache
from hashlib import file_digest

from ..errors import OctquantError
from ..messages import shell_quoted
from ..pipeline.marks import Origin, mark_of, origin_of, was_edited
from .cache import Cache, Kept, hash_of, short_hash
from .files import File, Finder
from .record import Copy


class Originals:
    def __init__(self, cache_: Cache, finder: Finder) -> None:
        self._cache, self._finder = cache_, finder
        self._places = cache(self._find_places)

    def of(self, file: File, content: bytes, asks_git: bool) -> Copy | None:
        """The earliest version, however many runs lie between.

        Without `asks_git`, only a file that this cache saw being shrunk has one. This raises an
        OctquantError if the cache should have it, but it is damaged or in doubt.
        """
        found, seen = None, {content}
        while (earlier := self._before(file, content, asks_git)) and earlier.data not in seen:
            found, content = earlier, earlier.data
            seen.add(content)
        return found

    def why_none(self, file: File, content: bytes) -> str | None:
        """Why a result's original was not found, and what to try. None if it is no result."""
        if was_edited(content):
            return "it was edited after it was shrunk, and the original would undo that"
        tree, is_recorded = self._finder.work_tree(file.root), origin_of(content)
        if not is_recorded and not mark_of(content):
            return None
        by_hand = f"git log --follow -- {shell_quoted(file.path)}"
        if not is_recorded:
            cause = "its mark names no original, being from version 1.3 or not from shrink"
            return f"{cause}; look for it with {by_hand}" if tree else cause
        elsewhere = "try on the machine that shrank it, whose cache keeps it for 30 days"
        if not tree:
            return f"it is not in this cache, and there is no git history; {elsewhere}"
        if tree.is_shallow:
            return "this clone is shallow; run git fetch --unshallow, and try again"
        if tree.is_partial:
            fetching = by_hand.replace("log", "log --stat", 1)
            return f"this clone is partial; fetch its versions with {fetching}, and try again"
        return f"it was shrunk, new or edited, before its original was ever committed; {elsewhere}"

    def _before(self, file: File, content: bytes, asks_git: bool) -> Copy | None:
        entries = self._taken_from(file, hash_of(content))
        origin = origin_of(content) if entries or asks_git else None
        if origin and (original := self._named_by(origin, file, asks_git)):
            return original
        if len({kept.original for kept in entries}) > 1:
            is_own = entries[0].path == short_hash(file.real)
            pattern = self._cache.path_of(entries[0]).rsplit("-", 3)[0]
            raise OctquantError(
                f"{'was shrunk twice' if is_own else 'was renamed'}, and different originals gave "
                f"this result; choose among {pattern}-*"
            )
        for kept in entries:
            if data := self._cache.original(kept):
                return Copy(data, self._cache.path_of(kept))
        if entries:
            raise OctquantError(f"its original in {self._cache.folder} is damaged or unreadable")
        return None

    def _named_by(self, origin: Origin, file: File, asks_git: bool) -> Copy | None:
        def is_it(data: bytes) -> bool:
            return len(data) == origin.size and hash_of(data).startswith(origin.hash)

        for kept in self._cache.kept_for(origin.hash):
            if kept.original.startswith(origin.hash) and is_it(
                data := self._cache.original(kept) or b""
            ):
                return Copy(data, self._cache.path_of(kept))
        if asks_git and (tree := self._finder.work_tree(file.root)):
            versions = tree.versions_of_size(origin.size, origin.hash, file.name)
            return next(map(Copy, filter(is_it, versions)), None)
        return None

    def _taken_from(self, file: File, content_hash: str) -> list[Kept]:
        """The entries for this result at this path, or else at a path from which it has moved."""
        entries = [
            kept for kept in self._cache.kept_for(content_hash) if kept.result == content_hash
        ]
        if not entries or (own := [k for k in entries if k.path == short_hash(file.real)]):
            return entries and own
        moved = [kept for kept in entries if not self._is_still_there(kept, file.root)]
        name = short_hash(os.path.basename(file.real))
        return [kept for kept in moved if kept.name == name] or moved

    def _is_still_there(self, kept: Kept, root: str) -> bool:
        """Whether the file that was shrunk is still at its path, and so has not been moved."""
        if not (path := self._cache.note(kept.path)):  # Version 1.3 kept only the path's hash.
            return kept.path in self._places(root)
        with suppress(OSError), open(path, "rb") as stream:
            return (
                file_digest(stream, "sha256").hexdigest().startswith((kept.result, kept.original))
            )
        return False

    def _find_places(self, root: str) -> set[str]:
        tree = self._finder.work_tree(root)
        names = [*tree.files, *tree.ignored()] if tree else self._finder.names_in(root)
        paths = (os.path.normpath(os.path.join(root, name)) for name in names)
        return {
            its_hash
            for path in paths
            if self._cache.kept_for(its_hash := short_hash(path)) and os.path.lexists(path)
        }
