"""What is to be done with each file of a run: its settings, who reads it, and what is known.

All files are planned before any is written. So a mistake in the settings stops the run in time,
and files with one content are converted once. The cheapest questions come first.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cache
from typing import NamedTuple

from ..errors import LfsPointerError, OctquantError
from ..messages import cause_of
from ..metadata import png_chunks
from ..picture import Warn
from ..pipeline import marks
from ..pipeline.settings import names_a_nine_patch
from ..read import png, reading
from ..read.limits import DEFAULT_MAX_PIXELS
from .cache import Cache, hash_of
from .config import Choices, Config, Configs
from .files import File, Finder
from .job import Job, Outcome, Terms, content_of
from .originals import Originals
from .readers import Readers, Verdict, by_place
from .reasons import Reason

_GIF_END = b"\0;"
_AN_EDIT = "it was edited after it was first shrunk; edit the first original again"


class Request(NamedTuple):
    """Fields without a comment do what the command's option of that name does."""

    paths: Sequence[str]
    config: Config  # The settings that win over those in files.
    dry_run: bool = False
    redo: bool = False
    since: str | None = None
    no_backup: bool = False
    cache_dir: str | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS
    jobs: int | None = None
    may_fork: bool = False  # A library must not fork its caller.


class Entry(NamedTuple):
    """A file, and what the settings say about it."""

    file: File
    config: Config  # The nearest file of settings.
    terms: Terms
    exclusion: str | None  # The pattern that excludes it, in words.


class Pending(NamedTuple):
    job: Job
    key: str  # Of its outcome in the cache. Files that have one key get one result.
    key_of_place: str  # The key of a final outcome, which holds for this path alone.
    evidence: str | None


class Plan:
    def __init__(self, request: Request, warn: Warn, cleanup: ExitStack) -> None:
        """A mistake in the request or the settings raises an OctquantError."""
        self.request, self._warn = request, warn
        self.cache, self.finder = Cache(request.cache_dir), Finder(warn, cleanup)
        self.originals = Originals(self.cache, self.finder)
        self.below_settings: list[str] = []  # Finished files whose settings now ask for more.
        self._configs, self._readers = Configs(warn), cache(self._gather_evidence)
        files = self.finder.find(request.paths, request.since)
        entries = list(map(self._entry, files))
        if not files:  # The settings are checked all the same.
            for folder in map(os.path.realpath, request.paths or [os.curdir]):
                self._configs.for_folder(folder, folder)
        for warning in request.config.unmatched(files) if request.since is None else ():
            warn(warning)
        self.steps = [(entry, self._step(entry)) for entry in entries]

    def unmatched_patterns(self) -> Iterator[str]:
        """They may be mistyped. Only a search of the settings' whole folder can tell."""
        paths = self.request.paths or [os.curdir]
        searched = tuple(os.path.join(os.path.realpath(path), "") for path in paths)
        for config in {entry.config.path: entry.config for entry, _ in self.steps}.values():
            if config.path.startswith(searched) and self.request.since is None:
                yield from config.unmatched([e.file for e, _ in self.steps if e.config is config])

    def _entry(self, file: File) -> Entry:
        nearest = self._configs.for_folder(os.path.dirname(file.real), file.root)
        choices, exclusion, is_included = Choices(), None, False
        for config in nearest, self.request.config:
            choices = config.applied(choices, file.real)
            is_included |= bool(config.include.match(file.real))
            if line := config.exclude.match(file.real, file.is_folder):
                exclusion = f"by '{line}'" + (config.path and f" in {config.shown_path}")
        terms = Terms(choices, self.request.max_pixels, names_a_nine_patch(file.path), is_included)
        return Entry(file, nearest, terms, exclusion)

    def _step(self, entry: Entry) -> Outcome | Pending:
        file = entry.file
        if entry.exclusion:
            return Outcome.left(Reason.EXCLUDED, entry.exclusion)
        if file.reason:
            return Outcome.left(file.reason)
        if file.problem:
            return Outcome.failed(file.problem)
        if not entry.terms.is_included and (place := by_place(file.name)) and place.reason:
            return Outcome.left(place.reason, place.evidence)
        try:
            content = content_of(file.path, entry.terms.max_pixels)
            if reason := _why_no_picture(content):
                return Outcome.left(reason)
            if self.request.redo and marks.is_result(content):
                return self._redone(entry, content)
            return self._if_done(entry, content) or self.pending(entry, content)
        except (OSError, OctquantError, MemoryError) as problem:
            return Outcome.failed(cause_of(problem))

    def _redone(self, entry: Entry, content: bytes) -> Outcome | Pending:
        original = self.originals.of(entry.file, content, asks_git=True)
        earliest = original.data if original else content
        why = None
        if _is_an_edit(content):
            why = _AN_EDIT
        elif marks.is_result(earliest):
            why = self.originals.why_none(entry.file, earliest)
        if why:
            self._warn(f"{entry.file.path}: was not redone, since no original was found: {why}")
            return Outcome.left(Reason.FINISHED, why)
        mark, target = marks.mark_of(content), entry.terms.choices.look[1]
        if mark and mark.option == "look" and mark.target > target:
            self._warn(f"{entry.file.path}: had a look of {mark.target}, and now gets {target:g}")
        return self.pending(entry, content, earliest)

    def _if_done(self, entry: Entry, content: bytes) -> Outcome | None:
        """The outcome for a file that an earlier run wrote, unless there is more to do."""
        choices, is_png = entry.terms.choices, content.startswith(png_chunks.SIGNATURE)
        if not content.endswith(png_chunks.END if is_png else _GIF_END):
            return None  # The reader will say what is wrong.
        mark, evidence = marks.mark_of(content), None
        if (
            mark
            and mark.option == "look"
            and mark.target < int(choices.look[1])
            and not _is_an_edit(content)
        ):
            evidence = f"at a look of {mark.target}, and its settings ask for {choices.look[1]:g}"
            self.below_settings.append(entry.file.path)
        if choices.strip and not (is_png and marks.is_bare(content)):
            return None
        origin = None if mark and self.request.since is None else marks.origin_of(content)
        is_packed = origin and is_png and png.color_type(content) == png_chunks.PALETTED
        if not mark and (choices.reduce_paletted or not is_packed):
            return None
        if origin and self.request.since is not None:
            record = Outcome.left(Reason.FINISHED, evidence).record
            return Outcome(record._replace(original_bytes=origin.size))
        return Outcome.left(Reason.FINISHED if mark else Reason.PALETTED, evidence)

    def pending(
        self, entry: Entry, content: bytes, original: bytes | None = None
    ) -> Outcome | Pending:
        file, terms, content_hash = entry.file, entry.terms, hash_of(content)
        key_of_place = self.cache.key(file.name, content_hash, terms)
        if not original and (final := Outcome.recalled(self.cache, key_of_place)):
            return final  # It would not change, so no evidence is needed.
        verdict = Verdict(None) if terms.is_included else self._verdict(file, content)
        if verdict.reason:
            return Outcome.left(verdict.reason, verdict.evidence)
        terms = terms._replace(is_shown=verdict.is_shown)
        finished = None if original else self._finished_version(file, content)
        key = self.cache.key(hash_of(original or content), finished and hash_of(finished), terms)
        job = Job(file.path, content_hash, terms, original, finished)
        return Pending(job, key, key_of_place, verdict.evidence)

    def _verdict(self, file: File, content: bytes) -> Verdict:
        if self.finder.is_vendored(file):
            return Verdict(Reason.DEPENDENCY, evidence="marked linguist-vendored")
        return self._readers(file.root).verdict(file.name, content)

    def _gather_evidence(self, root: str) -> Readers:
        own = File("", self.cache.folder, root).name  # Its notes hold hashes, but pin nothing.
        names = self.finder.names_in(root)
        is_inside = self.cache.folder.startswith(root)
        return Readers(root, [name for name in names if not (is_inside and name.startswith(own))])

    def _finished_version(self, file: File, content: bytes) -> bytes | None:
        """What git has at this path, if that is finished and the file may be an edit of it."""
        if tree := self.finder.work_tree(file.root):
            for revision in dict.fromkeys(["", "HEAD", self.finder.bases.get(file.root, "")]):
                version = tree.version(revision, file.name)
                if version and version != content and marks.mark_of(version):
                    origin = marks.origin_of(version)  # What --undo brought back is no edit.
                    return None if origin and hash_of(content).startswith(origin.hash) else version
        return None


def _is_an_edit(content: bytes) -> bool:
    return bool((origin := marks.origin_of(content)) and origin.is_edit)


def _why_no_picture(content: bytes) -> Reason | None:
    """Why a file has only a picture's name. A damaged one is left for the reader to name."""
    try:
        reading.refuse_lfs_pointer(content)
    except LfsPointerError:
        return Reason.LFS_POINTER
    if content.startswith(b"/annex/objects/"):
        return Reason.ANNEX_POINTER
    is_apples = content[12:16] == b"CgBI"
    is_other = reading.recognize(content[: reading.HEAD_BYTES]) not in (None, "PNG", "GIF")
    return Reason.OTHER_FORMAT if is_apples or is_other else None
