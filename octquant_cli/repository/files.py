"""Find the pictures that the paths of a run stand for, and the projects that they lie in."""

import os
import stat
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from itertools import islice
from typing import NamedTuple

from ..errors import OctquantError
from ..messages import cause_of
from ..picture import Warn
from ..windows import is_link
from .git import NoRepositoryError, WorkTree
from .places import is_dependency
from .reasons import Reason

_ENDINGS = (".png", ".gif", ".apng")
_UNHANDLED = {".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WebP", ".svg": "SVG"}
_RESOURCE_FORK = "._"  # The prefix of macOS's AppleDouble metadata files.
# Without git, the outermost folder that has one of these is the top of the project.
_PROJECT_SIGNS = (".octquant.toml", "pyproject.toml", "package.json", ".gitignore", ".hg", ".svn")
MOST_WALKED = 100_000  # Files that are searched for readers. A home folder may hold millions.


class File(NamedTuple):
    path: str  # Beginning as it was typed.
    real: str  # Absolute, and through no linked folder.
    root: str  # The top of its project.
    size: int | None = None
    reason: Reason | None = None  # Why it is left alone whatever the settings say.
    problem: str | None = None  # Why it cannot be read.

    @property
    def is_folder(self) -> bool:
        """A submodule is listed as a file, and so is a folder that cannot be read."""
        return bool(self.reason or self.problem) and os.path.isdir(self.real)

    @property
    def name(self) -> str:
        """Its path from the top of the project, with slashes."""
        return _within(self.root, self.real)


class Finder:
    def __init__(
        self, warn: Warn, cleanup: ExitStack, though_ignored: Callable[[str], bool] | None = None
    ) -> None:
        """`though_ignored` picks, by their real paths, files to take although git ignores them."""
        self._warn, self._cleanup, self._though_ignored = cache(warn), cleanup, though_ignored
        self._real = cache(os.path.realpath)  # A thousand files share few folders.
        self._top, self._root = cache(self._find_top), cache(self._find_root)
        self._ask_git, self._vendored = cache(self._new_work_tree), cache(self._find_vendored)
        self._unhandled: list[File] = []
        self._searched: set[str] = set()  # The real folders that were named, or hold a named file.
        self.bases: dict[str, str] = {}  # Under `since`: where each project's branch began.
        self._changed: dict[str, set[str]] = {}

    def find(self, paths: Sequence[str], since: str | None = None) -> list[File]:
        """Each file once, in the order of the paths. No path means the current folder."""
        if "" in paths:  # It is most likely a variable that was not set.
            raise OctquantError("a file's name is empty")
        found: dict[str, File] = {}
        for path in paths or [""]:
            is_folder = os.path.isdir(path or os.curdir)
            self._searched.add(folder := self._real(path if is_folder else os.path.dirname(path)))
            if since is not None:
                self._compare(self._root(folder), since)
            for file in sorted(self._beneath(path)) if is_folder else [self._named(path)]:
                found.setdefault(file.real, file)
        return [file for file in found.values() if file.problem or self._is_wanted(file)]

    @property
    def unhandled(self) -> Counter[str]:
        """How many files of each other format were seen, outside dependencies."""
        return Counter(
            _UNHANDLED[os.path.splitext(file.real)[1].lower()]
            for file in {file.real: file for file in self._unhandled}.values()
            if self._is_wanted(file) and not is_dependency(file.name.rpartition("/")[0])
        )

    def work_tree(self, root: str) -> WorkTree | None:
        tree = self._ask_git(root)
        return tree if isinstance(tree, WorkTree) else None

    def is_vendored(self, file: File) -> bool:
        return file.name in self._vendored(file.root)

    def names_in(self, root: str) -> list[str]:
        """All files of a project. What git ignores counts only around a path that was named."""
        tree = self.work_tree(root)
        names = dict.fromkeys(tree.files if tree else ())
        listed = {os.path.dirname(n) for n in names if not os.path.basename(n).startswith(".")}
        for folder in list(listed):
            while folder and (folder := os.path.dirname(folder)) not in listed:
                listed.add(folder)
        walked = set()
        for folder in (each for each in self._searched if self._root(each) == root):
            if tree and _within(root, folder) not in {"", *listed}:
                while _within(root, os.path.dirname(folder)) not in {"", *listed}:
                    folder = os.path.dirname(folder)
                walked.add(folder)
            elif not tree:  # A folder such as /tmp is no project, only the way to one.
                is_project = self._real("") == root or _has_project_sign(root)
                walked.add(root if is_project and not _is_home_or_above(root) else folder)
        for folder in walked:
            names |= dict.fromkeys(
                _within(root, p) for p in islice(_files_beneath(folder), MOST_WALKED)
            )
        return list(names)

    def _compare(self, root: str, since: str) -> None:
        if root in self.bases:
            return
        try:
            if not (tree := self.work_tree(root)):
                raise OctquantError(f"needs git, and a work tree that it accepts, at {root}")
            self.bases[root] = tree.fork_point(since)
            self._changed[root] = tree.changed_since(self.bases[root])
        except OctquantError as problem:
            raise OctquantError(f"--since {since}: {problem}") from None

    def _is_wanted(self, file: File) -> bool:
        return not self._changed or file.name in self._changed.get(file.root, ())

    def _named(self, path: str) -> File:
        """A hook names what git tracks, even where a link has taken its folder's place."""
        file, root = self._file(path), self._root(here := self._real(""))
        typed = File(path, os.path.normpath(os.path.join(here, path)), root, reason=Reason.LINK)
        is_through_link = os.path.normcase(typed.real) != os.path.normcase(file.real)
        if is_through_link and typed.real.startswith(root):
            return typed if (tree := self.work_tree(root)) and typed.name in tree.files else file
        return file

    def _file(self, path: str) -> File:
        file = self._located(path)
        try:
            found = os.lstat(path)
        except OSError as problem:
            return file._replace(problem=cause_of(problem))
        tree = self.work_tree(file.root)
        reason = Reason.LINK if stat.S_ISLNK(found.st_mode) else None
        if not reason and not (stat.S_ISREG(found.st_mode) and _is_named_as_picture(path)):
            reason = Reason.OTHER_FORMAT
        reason = reason or (tree.files.get(file.name) if tree else None)
        return file._replace(size=found.st_size, reason=reason)

    def _located(self, path: str) -> File:
        folder, name = os.path.split(path)
        folder = self._real(folder)
        return File(path, os.path.join(folder, name), self._root(folder))

    def _find_top(self, folder: str) -> str | None:
        if _is_repository(folder):
            return folder
        return None if (parent := os.path.dirname(folder)) == folder else self._top(parent)

    def _find_root(self, folder: str) -> str:
        if top := self._top(folder):
            return top
        try:
            root = os.path.commonpath([folder, self._real("")])
        except ValueError:  # They are on different drives.
            root = os.path.splitdrive(folder)[0] + os.sep
        project = None
        while not _is_home_or_above(folder):
            project = folder if _has_project_sign(folder) else project
            folder = os.path.dirname(folder)
        return project if project and (len(project) < len(root) or root != self._real("")) else root

    def _new_work_tree(self, root: str) -> WorkTree | Exception | None:
        """None if it is no repository, and the problem if git is missing or refuses."""
        try:
            return WorkTree(root, self._cleanup) if _is_repository(root) else None
        except (OSError, OctquantError) as problem:
            return problem

    def _find_vendored(self, root: str) -> set[str]:
        tree = self.work_tree(root)
        return tree.vendored(filter(_is_named_as_picture, tree.files)) if tree else set()

    def _beneath(self, folder: str) -> Iterator[File]:
        real = self._real(folder)
        tree = self._ask_git(top := self._root(real))
        if isinstance(tree, FileNotFoundError):
            self._warn("git is not installed, so files that it would ignore are included")
        elif isinstance(tree, NoRepositoryError):
            self._warn(f"{top}: its .git is no repository, so no file counts as ignored")
        elif isinstance(tree, Exception):
            return iter([self._failed(folder, tree)])
        elif tree and not _is_ignored(tree, _within(top, real), is_named=bool(folder)):
            return self._listed(folder, tree)
        return self._walked(folder, is_in_repository=tree is not None)

    def _listed(self, folder: str, tree: WorkTree) -> Iterator[File]:
        real_folder = self._real(folder)
        start = f"{_within(tree.top, real_folder)}/".lstrip("/")
        names = [*tree.files]
        if is_wanted := self._though_ignored:
            ignored = filter(_is_named_as_picture, tree.ignored())
            names += [n for n in ignored if is_wanted(os.path.normpath(f"{tree.top}/{n}"))]
        for name in (name for name in names if name.startswith(start)):
            rest = name[len(start) :].replace("/", os.sep)
            is_repository = tree.files.get(name) is Reason.OTHER_REPOSITORY
            if not (is_repository or self._is_picture(folder, rest)):
                continue
            path, real = os.path.join(folder, rest), os.path.join(real_folder, rest)
            if is_repository:
                yield File(path, real, tree.top, reason=Reason.OTHER_REPOSITORY)
            elif os.path.normcase((file := self._file(path)).real) != os.path.normcase(real):
                yield File(path, real, tree.top, reason=Reason.LINK)  # Its folder has become one.
            elif not file.problem or _is_there(path):
                yield file  # Git also lists what is deleted, or left out of a sparse checkout.

    def _walked(self, folder: str, is_in_repository: bool) -> Iterator[File]:
        folders = [folder]
        while folders:
            folder = folders.pop()
            try:
                entries = _entries(folder)
            except OSError as problem:
                yield self._failed(folder, problem)
                continue
            for name, is_folder in entries:
                path = os.path.join(folder, name)
                if not is_folder:
                    if self._is_picture(folder, name):
                        yield self._file(path)
                elif name.startswith("."):
                    continue
                elif not _is_repository(path):
                    folders.append(path)
                elif is_in_repository or is_dependency(self._located(path).name):
                    yield self._located(path)._replace(reason=Reason.OTHER_REPOSITORY)
                else:
                    yield from self._beneath(path)

    def _is_picture(self, folder: str, name: str) -> bool:
        """One of another format is noted, to be counted."""
        if name.lower().endswith(tuple(_UNHANDLED)) and os.path.splitext(name)[1]:
            self._unhandled.append(self._located(os.path.join(folder, name)))
        return _is_named_as_picture(name)

    def _failed(self, folder: str, problem: Exception) -> File:
        real = self._real(folder)
        return File(folder or os.curdir, real, self._root(real), problem=cause_of(problem))


def _is_ignored(tree: WorkTree, folder: str, is_named: bool) -> bool:
    """`dist/*` ignores a folder as well as `dist/` does. A `*` for the whole tree does not."""
    if not folder or tree.ignores(folder):
        return bool(folder)
    listed = [name for name in tree.files if name.startswith(f"{folder}/")]
    if any(_is_named_as_picture(name) or not (is_named or "/.git" in name) for name in listed):
        return False
    probes = f"{folder}/any name", f"{folder}/any name.png"
    return all(map(tree.ignores, probes)) and not tree.ignores("any name")


def _files_beneath(folder: str) -> Iterator[str]:
    """The files beneath a folder, the nearest first, but not those of dependencies."""
    folders = deque([folder])
    while folders:
        with suppress(OSError):
            for name, is_folder in _entries(folder := folders.popleft()):
                if not is_folder:
                    yield os.path.join(folder, name)
                elif name != ".git" and not is_dependency(name):
                    folders.append(os.path.join(folder, name))


def _entries(folder: str) -> list[tuple[str, bool]]:
    """Each name, and whether it is a folder that is no link."""
    with os.scandir(folder or os.curdir) as listing:
        return [(e.name, e.is_dir(follow_symlinks=False) and not is_link(e)) for e in listing]


def _within(root: str, path: str) -> str:
    return path[len(root) :].replace(os.sep, "/").lstrip("/")


def _is_named_as_picture(path: str) -> bool:
    is_fork = _RESOURCE_FORK in path and os.path.basename(path).startswith(_RESOURCE_FORK)
    return path.lower().endswith(_ENDINGS) and not is_fork


def _is_repository(folder: str) -> bool:
    return os.path.lexists(os.path.join(folder, ".git"))


def _is_home_or_above(folder: str) -> bool:
    home = os.path.join(os.path.realpath(os.path.expanduser("~")), "")
    return folder == os.path.dirname(folder) or home.startswith(os.path.join(folder, ""))


def _has_project_sign(folder: str) -> bool:
    return any(os.path.lexists(os.path.join(folder, name)) for name in _PROJECT_SIGNS)


def _is_there(path: str) -> bool:
    """Unlike `os.path.lexists`, it holds for a file that may not be looked at."""
    try:
        os.lstat(path)
    except OSError as problem:
        return not isinstance(problem, FileNotFoundError | NotADirectoryError)
    return True
