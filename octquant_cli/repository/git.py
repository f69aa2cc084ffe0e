"""What git says about a work tree: its files, what differs from a revision, and old versions."""

import os
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property

from ..errors import OctquantError
from ..messages import shell_quoted
from ..read.reading import LFS_POINTER
from ..windows import on_path
from .reasons import Reason

# Git sets these for a hook. They would make it take any folder for the top of that repository.
_REPOSITORY_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR")
_MODES = {"160000": Reason.OTHER_REPOSITORY, "120000": Reason.LINK}
_LFS_POINTER_BYTES = 200  # A pointer is shorter than this.


class NoRepositoryError(OctquantError):
    pass


class WorkTree:
    """Names begin at its top, and have slashes. Without git, this raises FileNotFoundError."""

    def __init__(self, top: str, cleanup: ExitStack) -> None:
        self.top, self._cleanup = top, cleanup
        listing = self._run("ls-files", "-zv", "--stage", "--others", "--exclude-standard")
        if listing.returncode:
            complaint = os.fsdecode(listing.stderr).strip().partition("\n")[0]
            if "not a git repository" in complaint:
                raise NoRepositoryError
            raise OctquantError(f"git cannot say which files are ignored ({complaint})")
        # What is tracked or not ignored, with any reason that git gives to leave it alone.
        self.files: dict[str, Reason | None] = {}
        self._untracked: set[str] = set()
        for entry in _split(listing.stdout):
            if entry[0] == "?":  # "? NAME", with a final slash if it is a repository.
                self._untracked.add(name := entry[2:].rstrip("/"))
                self.files[name] = Reason.OTHER_REPOSITORY if entry.endswith("/") else None
                continue
            details, name = entry.split("\t", 1)
            tag, mode, _, stage = details.split()
            flag = Reason.CONFLICT if stage != "0" else None if tag == "H" else Reason.UNWATCHED
            self.files[name] = _MODES.get(mode, flag)

    def ignores(self, name: str) -> bool:
        return self._run("check-ignore", "--no-index", f"./{name}").returncode == 0

    def ignored(self) -> list[str]:
        return _split(self._run("ls-files", "-z", "-oi", "--exclude-standard").stdout)

    def vendored(self, names: Iterable[str]) -> set[str]:
        asked = b"".join(os.fsencode(name) + b"\0" for name in names)
        said = _split(
            self._run("check-attr", "-z", "--stdin", "linguist-vendored", input=asked).stdout
        )
        return {
            name
            for name, value in zip(said[::3], said[2::3], strict=True)
            if value in ("set", "true")
        }

    def commit_of(self, revision: str) -> str:
        """Empty if there is none."""
        return self._said(
            "rev-parse", "-q", "--verify", "--end-of-options", f"{revision}^{{commit}}"
        )

    @cached_property
    def is_shallow(self) -> bool:
        return self._said("rev-parse", "--is-shallow-repository") == "true"

    def fork_point(self, revision: str) -> str:
        """The commit at which the current branch left the revision."""
        if ".." in revision:
            raise OctquantError("is a range; name only the branch that this one left")
        commit = self.commit_of(revision)
        if base := commit and self._said("merge-base", commit, "HEAD"):
            return base
        if self.is_shallow:
            raise OctquantError(
                "this clone is too shallow to tell; run git fetch --unshallow and fetch that "
                "branch, or in GitHub Actions set fetch-depth: 0"
            )
        if commit:
            raise OctquantError("this branch has no commit in common with it; name another")
        hint = shell_quoted(f"origin/{revision}")
        advice = (
            f"did you mean {hint}?"
            if self.commit_of(f"origin/{revision}")
            else "check its name, or run git fetch"
        )
        raise OctquantError(f"git knows no such revision; {advice}")

    def changed_since(self, commit: str) -> set[str]:
        differing = self._run("diff", "--name-only", "-z", "--no-renames", commit, "--")
        if differing.returncode:
            raise OctquantError(os.fsdecode(differing.stderr).strip().partition("\n")[0])
        return {*_split(differing.stdout), *self._untracked}

    def version(self, revision: str, name: str) -> bytes | None:
        """A file as a revision has it. An empty revision is the index."""
        if name not in self.files or name in self._untracked or "\n" in name:
            return None
        return self._through_lfs(self._blob(f"{revision}:./{name}"), f"{revision}:./{name}")

    def versions_of_size(self, size: int, start_of_hash: str, name: str) -> Iterator[bytes]:
        """The files of this size that were ever committed or are staged, under any name."""
        for blob in self._blobs_by_size.get(size, ()):
            yield self._blob(blob) or b""
        wanted = f"oid sha256:{start_of_hash}".encode()
        for blob, pointer in self._lfs_pointers.items():
            if wanted in pointer:
                yield self._through_lfs(pointer, f"--path={name}", blob) or b""

    @cached_property
    def is_partial(self) -> bool:
        return bool(self._said("config", "--get-regexp", r"remote\..*\.promisor", "true"))

    @cached_property
    def _blobs_by_size(self) -> dict[int, list[str]]:
        everything = "--all", "--indexed-objects", "--objects", "--missing=allow-any"
        lines = self._run("rev-list", *everything).stdout.splitlines()
        blobs = [line.split()[0] for line in lines if b" " in line]  # Only one name is given.
        sizes = self._run("cat-file", "--batch-check", input=b"\n".join([*blobs, b""]))
        by_size = defaultdict(list)
        for blob, kind, *size in map(str.split, sizes.stdout.decode().splitlines()):
            if kind == "blob":
                by_size[int(size[0])].append(blob)
        return by_size

    @cached_property
    def _lfs_pointers(self) -> dict[str, bytes]:
        sizes = range(len(LFS_POINTER), _LFS_POINTER_BYTES)
        small = (blob for size in sizes for blob in self._blobs_by_size.get(size, ()))
        return {blob: self._blob(blob) or b"" for blob in small}

    def _through_lfs(self, data: bytes | None, *words: str) -> bytes | None:
        if data and data.startswith(LFS_POINTER):
            return self._run("cat-file", "--filters", *words).stdout
        return data

    def _blob(self, name: str) -> bytes | None:
        """One process answers all these questions."""
        questions, answers = self._cat_file.stdin, self._cat_file.stdout
        assert questions and answers
        questions.write(os.fsencode(name) + b"\n")
        questions.flush()
        size = answers.readline().rpartition(b" ")[2].strip()  # Or the word "missing".
        return answers.read(int(size) + 1)[:-1] if size.isdigit() else None

    @cached_property
    def _cat_file(self) -> "subprocess.Popen[bytes]":
        process = self._cleanup.enter_context(
            self._started("cat-file", "--batch", stderr=subprocess.DEVNULL)
        )
        self._cleanup.callback(process.kill)  # A forked worker may hold its pipe open.
        return process

    def _said(self, *words: str) -> str:
        return os.fsdecode(self._run(*words).stdout).strip()

    def _run(self, *words: str, input: bytes = b"") -> "subprocess.CompletedProcess[bytes]":
        with self._started(*words) as process:
            said, complaint = process.communicate(input)
        return subprocess.CompletedProcess(words, process.returncode, said, complaint)

    def _started(self, *words: str, stderr: int = subprocess.PIPE) -> "subprocess.Popen[bytes]":
        environment = {
            name: value
            for name, value in os.environ.items()
            if name not in _REPOSITORY_VARIABLES and not name.endswith("_PATHSPECS")
        }
        # Its complaints are read, and it must not lock the index against the user's own git.
        environment.update(LC_ALL="C", GIT_OPTIONAL_LOCKS="0")
        pipe = subprocess.PIPE
        return subprocess.Popen(
            [on_path("git"), "-C", self.top, *words],
            env=environment,
            stdin=pipe,
            stdout=pipe,
            stderr=stderr,
        )


def _split(listing: bytes) -> list[str]:
    return os.fsdecode(listing).split("\0")[:-1]
