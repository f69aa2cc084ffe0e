"""Give files their originals back.

The settings are not read, since a file that was excluded afterwards must still come back.
"""

from collections.abc import Iterator
from contextlib import ExitStack

from ..errors import OctquantError
from ..messages import cause_of
from ..picture import Warn
from ..pipeline.marks import is_result, origin_of
from ..write import output
from .cache import Cache, short_hash
from .files import File, Finder
from .job import Outcome, content_of
from .originals import Originals
from .plan import Request
from .reasons import Reason
from .record import Record


def undo(request: Request, warn: Warn, cleanup: ExitStack) -> Iterator[Record]:
    cache, named = Cache(request.cache_dir), set(request.paths)
    # What git ignores was shrunk only if someone named it, and the cache knows those files.
    finder = Finder(warn, cleanup, lambda path: bool(cache.kept_for(short_hash(path))))
    files, originals = finder.find(request.paths), Originals(cache, finder)
    for warning in request.config.unmatched(files):
        warn(warning)
    for file in files:
        if request.config.exclude.match(file.real, file.is_folder):
            yield Outcome.left(Reason.EXCLUDED).record_for(file)
            continue
        record = _restored(file, originals, request).record_for(file)
        if record.reason and (file.path in named or (named and record.evidence)):
            why = ": ".join(filter(None, [record.reason, record.evidence]))
            why += "; it is no result of shrink" * (why == Reason.NO_ORIGINAL)
            warn(f"{file.path}: was not restored: {why}")
        yield record


def _restored(file: File, originals: Originals, request: Request) -> Outcome:
    if file.reason and file.reason is not Reason.UNWATCHED:
        return Outcome.left(file.reason)
    if file.problem:
        return Outcome.failed(file.problem)
    try:
        try:
            content = content_of(file.path, request.max_pixels)
        except OctquantError:  # It is huge, and no picture that could have been shrunk.
            return Outcome.left(Reason.NO_ORIGINAL)
        original = originals.of(file, content, asks_git=bool(request.paths))
        if original is None:
            is_elsewhere = not request.paths and origin_of(content)
            why = (
                "name it to look in git too" if is_elsewhere else originals.why_none(file, content)
            )
            return Outcome.left(Reason.NO_ORIGINAL, why)
        if not request.dry_run:
            output.write(file.path, original.data, content)
    except output.ChangedError:
        return Outcome.left(Reason.CHANGED)
    except (OSError, OctquantError, MemoryError) as problem:
        return Outcome.failed(cause_of(problem))
    warnings: tuple[str, ...] = ()
    if is_result(original.data):
        warnings = ("is back to what an earlier run made, but that run's original was not found",)
    status = "measured" if request.dry_run else "written"
    return Outcome(Record("", "", status, output_bytes=len(original.data), warnings=warnings))
