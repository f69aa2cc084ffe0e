"""The work on one picture's content, which a worker can do and the cache can remember."""

import functools
import io
import os
import time
from typing import TYPE_CHECKING, NamedTuple

from ..engine.color import MAX_COLORS, unpack
from ..messages import cause_of
from ..options import Options
from ..picture import Warn
from ..pipeline import marks
from ..pipeline.settings import ConversionResult, Grounds, Settings
from ..read import reading
from ..read.limits import Limits, pillow_limit_restored
from ..read.source import Source
from .cache import Cache, hash_of
from .config import Choices
from .files import File
from .reasons import Reason
from .record import Record

if TYPE_CHECKING:
    from .care import Care

_MOST_BYTES_UNCHECKED = 1 << 26  # A longer file must be a picture within the limits to be read.
_REASONS: dict[Grounds | None, Reason] = {
    Grounds.PALETTED: Reason.PALETTED,
    Grounds.TOO_POOR: Reason.TOO_POOR,
    Grounds.NOT_EXACT: Reason.NOT_EXACT,
}


class Terms(NamedTuple):
    """What decides a file's outcome, apart from its content and any finished version."""

    choices: Choices
    max_pixels: int
    is_nine_patch: bool
    is_included: bool
    is_shown: bool = False


class Job(NamedTuple):
    path: str
    content_hash: str  # Of the file as it was when the run was planned.
    terms: Terms
    original: bytes | None = None  # Under --redo, it is converted in place of the file.
    finished_version: bytes | None = None  # The file may be an edit of this.


class Outcome(NamedTuple):
    record: Record  # It names no file yet.
    data: bytes | None = None  # What is to replace the file.
    is_final: bool = False  # Nothing is gained, whoever turns out to show the picture.

    @classmethod
    def failed(cls, cause: str) -> "Outcome":
        return cls(Record("", "", "failed", cause))

    @classmethod
    def left(cls, reason: Reason, evidence: str | None = None) -> "Outcome":
        return cls(Record("", "", reason.status, reason.value, reason=reason, evidence=evidence))

    def record_for(self, file: File) -> Record:
        record, path, size = self.record, file.path, None if file.is_folder else file.size
        return record._replace(
            input=path,
            output=path,
            error=record.error and f"{path}: {record.error}",
            input_bytes=size,
            output_bytes=size if record.status == "kept" else record.output_bytes,
            warnings=tuple(f"{path}: {warning}" for warning in record.warnings),
        )

    @classmethod
    def recalled(cls, cache: Cache, key: str) -> "Outcome | None":
        if not (note := cache.note(key)):
            return None
        fields, its_hash, is_final = note
        record, data = Record(*fields), its_hash and cache.result(its_hash)
        record = record._replace(
            palette=record.palette and tuple(map(tuple, record.palette)),  # type: ignore[arg-type]
            reason=record.reason and Reason(record.reason),
            warnings=tuple(record.warnings),
        )
        return None if its_hash and not data else cls(record, data, is_final)

    def remember(self, cache: Cache, key: str) -> None:
        """A failure may be the machine's, and a file that was changed says nothing of this one."""
        if self.record.status != "failed" and self.record.reason is not Reason.CHANGED:
            if self.data:
                cache.put_result(self.data)
            cache.put_note(key, [self.record, self.data and hash_of(self.data), self.is_final])


def content_of(path: str, max_pixels: int) -> bytes:
    with open(path, "rb") as stream:
        if os.fstat(stream.fileno()).st_size > _MOST_BYTES_UNCHECKED:
            with pillow_limit_restored():
                reading.checked_format(stream, Limits(max_pixels))
            stream.seek(0)
        return stream.read()


def do(job: Job) -> Outcome:
    started, warnings = time.perf_counter(), list[str]()
    try:
        content = job.original or content_of(job.path, job.terms.max_pixels)
        if not job.original and hash_of(content) != job.content_hash:
            return Outcome.left(Reason.CHANGED)
        with pillow_limit_restored():
            source = Source.read(io.BytesIO(content), job.terms.max_pixels, warnings.append)
            outcome = _outcome(job, source, warnings.append)
    except Exception as problem:  # One file's failure must not stop the run.
        return Outcome.failed(cause_of(problem))
    record = outcome.record._replace(
        seconds=round(time.perf_counter() - started, 3),
        warnings=tuple(dict.fromkeys(warnings)) if outcome.data else (),
    )
    return outcome._replace(record=record)


def _outcome(job: Job, source: Source, warn: Warn) -> Outcome:
    from ..pipeline.lossless import FEW_COLORS, stripped  # Most checks decode nothing.
    from .care import Care, care_for

    terms, choices, content = job.terms, job.terms.choices, source.data()
    if source.format not in ("PNG", "GIF"):
        return Outcome.left(Reason.OTHER_FORMAT)
    is_finished = marks.mark_of(content) is not None  # Only --strip brings such a file here.

    @functools.cache
    def care_if(is_shown: bool) -> Care:
        care = Care() if terms.is_included else care_for(source, is_shown, choices.strip)
        return care._replace(is_exact=False) if is_shown and choices.colors < MAX_COLORS else care

    if (care := care_if(terms.is_shown or is_finished)).reason:
        return Outcome.left(care.reason)
    if is_finished:
        size, frames = source.picture.size, source.picture.frame_count
        result = ConversionResult(format=source.format, size=size, frames=frames)
        result = result._replace(data=stripped(source))
    else:
        result = _converted(job, source, care, warn)
    data = result.data and _with_origin(result.data, source, result.is_edit)
    if data and data != content:
        figures = result._replace(status="written", output_bytes=len(data)).figures()
        palette = tuple(map(unpack, result.palette)) if result.palette else None
        return Outcome(Record("", "", "written", **figures, palette=palette), data)
    reason = Reason.FINISHED if is_finished else _REASONS.get(result.grounds, Reason.NO_GAIN)
    if reason is Reason.NOT_EXACT and not choices.lossless:
        reason = Reason.DISCRETE
    figures = result._replace(status="kept").figures()
    record = Outcome.left(reason, result.reason).record._replace(**figures)
    if care.keeps_depth and not choices.reduce_paletted:  # It is only ever repacked.
        return Outcome(record, is_final=len(source.picture.palette or ()) > FEW_COLORS)
    care_if_shown = care_if(True)
    return Outcome(record, is_final=care == care_if_shown)


def _converted(job: Job, source: Source, care: "Care", warn: Warn) -> ConversionResult:
    from ..pipeline.convert import Conversion
    from ..pipeline.lossless import recompressed

    choices = job.terms.choices
    # An exact result is finished, as it is not under --lossless, which a later run may lift.
    is_marked = care.is_exact and not (choices.lossless or care.keeps_depth)
    added = marks.ORIGIN_BYTES[source.format] + marks.BYTES[source.format] * is_marked
    settings = Settings(
        Options(method="perceptual", colors=choices.colors, effort=choices.effort),
        look=choices.look,
        min_saving=choices.min_saving,
        added_bytes=added,
        strip=choices.strip,
        lossless=choices.lossless or care.is_exact,
        max_pixels=job.terms.max_pixels,
        is_nine_patch=job.terms.is_nine_patch,
        finished_version=job.finished_version,
        keeps_palette=care.is_exact or not choices.reduce_paletted,
        keeps_depth=care.keeps_depth,
        keeps_hidden_color=True,
        keeps_profile=True,
        replaces_input=True,
        reports_error=True,
    )
    conversion = Conversion(source, settings, warn)
    result, picture = conversion.finish(), source.picture
    is_searched_later = source.format == "GIF" or picture.palette is None
    if (
        conversion.edit
        and result.status == "kept"
        and is_searched_later
        and not picture.extras.appended
    ):
        # Once it is committed, nothing else would tell the next run that it has lost some look.
        warn(f"is an edit of a result, and is only marked as finished, since {result.reason}")
        data = result.data or source.data()
        data = marks.marked(
            data if source.format == "GIF" else recompressed(data), conversion.edit.mark
        )
        return result._replace(data=data, palette=None)
    if is_marked and result.status == "written" and result.data and not marks.mark_of(result.data):
        return result._replace(data=marks.marked(result.data, marks.Mark("look", 100)))
    return result


def _with_origin(result: bytes, source: Source, is_edit: bool) -> bytes:
    """An input that is itself a result hands its origin on, so that one undo goes all the way."""
    content = source.data()
    # What is appended may hold offsets from the start of the file.
    if source.picture.extras.appended or marks.origin_of(result):
        return result
    former = marks.origin_of(content)
    own = marks.Origin(len(content), hash_of(content)[:8], is_edit)
    longer = marks.with_origin(result, former or own)
    # --strip may save less than an origin takes.
    return longer if former or is_edit or len(longer) < len(content) else result
