"""Find the pictures that the paths on the line stand for. What is ignored is for git to say."""

import os
import stat
from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ...errors import OctquantError
from ...messages import cause_of
from ...picture import Warn
from . import left_alone

if TYPE_CHECKING:  # A hook names its files, and does without it.
    from subprocess import CompletedProcess

_ENDINGS = (".png", ".gif", ".apng")
_RESOURCE_FORK = "._"  # The prefix of macOS's AppleDouble metadata files.
# Git sets these for a hook. They would make it take any folder for the top of that repository.
_REPOSITORY_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR")
_SUBMODULE_MODE = "160000"


class File(NamedTuple):
    path: str  # Beginning as it was typed.
    real: str  # Absolute, and through no linked folder.
    root: str  # The top of its work tree, or else the folder that it shares with the current one.
    reason: str | None = None  # Why it is left alone whatever the settings say.
    problem: str | None = None  # Why it cannot be read.

    @property
    def is_folder(self) -> bool:
        """Another repository is, and so may be what cannot be read."""
        return bool(self.reason or self.problem) and os.path.isdir(self.real)

    @property
    def within_root(self) -> str:
        return self.real.removeprefix(self.root).replace(os.sep, "/").lstrip("/")


class Finder:
    def __init__(self, warn: Warn) -> None:
        self._warn = cache(warn)  # Each warning is given once.
        self._real = cache(os.path.realpath)  # A thousand files share few folders.
        self._work_tree = cache(self._find_work_tree)
        self._root = cache(self._find_root)

    def find(self, paths: Sequence[str]) -> list[File]:
        """Each file once, in the order of the paths. No path means the current folder."""
        found: dict[str, File] = {}
        for path in paths or [""]:
            if os.path.isdir(path or os.curdir):
                files = sorted(self._beneath(path))
            else:
                files = [self._file(path)]
            for file in files:
                found.setdefault(file.real, file)
        return list(found.values())

    def _file(self, path: str) -> File:
        file = self._located(path)
        try:
            mode = os.lstat(path).st_mode
        except OSError as problem:
            return file._replace(problem=cause_of(problem))
        if stat.S_ISLNK(mode):
            return file._replace(reason=left_alone.LINK)
        if stat.S_ISREG(mode) and _is_named_as_picture(path):
            return file
        return file._replace(reason=left_alone.OTHER_FORMAT)

    def _located(self, path: str) -> File:
        folder, name = os.path.split(path)
        folder = self._real(folder)
        return File(path, os.path.join(folder, name), self._root(folder))

    def _find_work_tree(self, folder: str) -> str | None:
        if _is_repository(folder):
            return folder
        return None if (parent := os.path.dirname(folder)) == folder else self._work_tree(parent)

    def _find_root(self, folder: str) -> str:
        try:
            return self._work_tree(folder) or os.path.commonpath([folder, self._real("")])
        except ValueError:  # They are on different drives.
            return os.path.splitdrive(folder)[0] + os.sep

    def _beneath(self, folder: str) -> Iterator[File]:
        top = self._work_tree(self._real(folder))
        try:
            names = self._from_git(self._real(folder), top) if top else None
        except (OSError, OctquantError) as problem:
            yield self._failed(folder, problem)
            return
        if names is None:
            yield from self._walked(folder, is_in_repository=top is not None)
            return
        for name in names:
            path = os.path.join(folder, name.rstrip("/").replace("/", os.sep))
            if name.endswith("/"):
                yield self._located(path)._replace(reason=left_alone.OTHER_REPOSITORY)
            elif not (file := self._file(path)).problem or _is_there(path):
                yield file  # Git also lists what is deleted, or left out of a sparse checkout.

    def _from_git(self, folder: str, top: str) -> list[str] | None:
        """The pictures, and other repositories with a slash. None if the folder is to be walked."""
        try:
            listing = _git(folder, "ls-files", "-zt", "--stage", "--others", "--exclude-standard")
        except FileNotFoundError:
            self._warn("git is not installed, so files that it would ignore are included")
            return None
        if listing.returncode:
            complaint = os.fsdecode(listing.stderr).strip().partition("\n")[0]
            if "not a git repository" not in complaint:
                raise OctquantError(f"git cannot say which files are ignored ({complaint})")
            self._warn(f"{top}: its .git is no repository, so no file counts as ignored")
            return None
        names = []
        for entry in os.fsdecode(listing.stdout).split("\0")[:-1]:
            # An untracked file is "? NAME", and a tracked one "TAG MODE HASH STAGE<tab>NAME".
            details, name = ("", entry[2:]) if entry[0] == "?" else entry[2:].split("\t", 1)
            if name.endswith("/") or details.startswith(_SUBMODULE_MODE):
                names.append(name.rstrip("/") + "/")
            elif _is_named_as_picture(name):
                names.append(name)
        if folder == top:
            return names
        # A folder such as `dist` is often ignored as `dist/*`, which takes any name in it.
        asked = [folder] if names else [folder, os.path.join(folder, "any name")]
        asked = [os.path.join(os.curdir, os.path.relpath(path, top)) for path in asked]
        return None if _git(top, "check-ignore", "--no-index", *asked).returncode == 0 else names

    def _walked(self, folder: str, is_in_repository: bool) -> Iterator[File]:
        folders = [folder]
        while folders:
            folder = folders.pop()
            try:
                with os.scandir(folder or os.curdir) as listing:
                    entries = [(e.name, e.is_dir(follow_symlinks=False)) for e in listing]
            except OSError as problem:
                yield self._failed(folder, problem)
                continue
            for name, is_folder in entries:
                path = os.path.join(folder, name)
                if not is_folder:
                    if _is_named_as_picture(name):
                        yield self._file(path)
                elif name.startswith("."):
                    continue
                elif not _is_repository(path):
                    folders.append(path)
                elif is_in_repository or left_alone.is_dependency(self._located(path).within_root):
                    yield self._located(path)._replace(reason=left_alone.OTHER_REPOSITORY)
                else:
                    yield from self._beneath(path)

    def _failed(self, folder: str, problem: Exception) -> File:
        real = self._real(folder)
        return File(folder or os.curdir, real, self._root(real), problem=cause_of(problem))


def _is_named_as_picture(path: str) -> bool:
    return path.lower().endswith(_ENDINGS) and not os.path.basename(path).startswith(_RESOURCE_FORK)


def _is_repository(folder: str) -> bool:
    return os.path.lexists(os.path.join(folder, ".git"))


def _is_there(path: str) -> bool:
    """Unlike `os.path.lexists`, it holds for a file that may not be looked at."""
    try:
        os.lstat(path)
    except OSError as problem:
        return not isinstance(problem, FileNotFoundError | NotADirectoryError)
    return True


def _git(folder: str, *arguments: str) -> "CompletedProcess[bytes]":
    import subprocess

    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in _REPOSITORY_VARIABLES and not name.endswith("_PATHSPECS")
    }
    return subprocess.run(
        ["git", "-C", folder, *arguments],
        env={**environment, "LC_ALL": "C"},  # Its complaint is read.
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
