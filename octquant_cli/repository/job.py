"""The work on one picture's content, which a worker can do and the cache can remember."""

import io
import math
import os
import time
from typing import NamedTuple

from ..engine.color import unpack
from ..messages import cause_of
from ..options import Options
from ..pipeline import marks
from ..pipeline.settings import ConversionResult, Grounds, MinSaving, Settings
from ..read import reading
from ..read.limits import Limits, pillow_limit_restored
from ..read.source import Source
from .cache import Cache, hash_of
from .config import Choices
from .files import File
from .reasons import Reason
from .record import Record

_MOST_BYTES_UNCHECKED = 1 << 26  # A longer file must be a picture within the limits to be read.
_REASONS: dict[Grounds | None, Reason] = {
    Grounds.PALETTED: Reason.PALETTED,
    Grounds.TOO_POOR: Reason.TOO_POOR,
    Grounds.NOT_EXACT: Reason.NOT_EXACT,
}


class Terms(NamedTuple):
    """With the content and any finished version, these decide all that becomes of a file."""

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
            outcome = _outcome(job, source, warnings)
    except Exception as problem:  # One file's failure must not stop the run.
        return Outcome.failed(cause_of(problem))
    record = outcome.record._replace(
        seconds=round(time.perf_counter() - started, 3),
        warnings=tuple(dict.fromkeys(warnings)) if outcome.data else (),
    )
    return outcome._replace(record=record)


def _outcome(job: Job, source: Source, warnings: list[str]) -> Outcome:
    # A run that decodes nothing is spared these imports.
    from ..pipeline.convert import Conversion
    from ..pipeline.lossless import FEW_COLORS, stripped
    from .care import Care, care_for

    terms, content, picture = job.terms, source.data(), source.picture
    if source.format not in ("PNG", "GIF"):
        return Outcome.left(Reason.OTHER_FORMAT)
    is_finished = marks.mark_of(content) is not None
    is_shown = terms.is_shown or is_finished
    care = Care() if terms.is_included else care_for(source, is_shown, terms.choices.strip)
    if care.reason:
        return Outcome.left(care.reason)
    may_be_exact = terms.choices.colors == 256  # A shown picture may have fewer if that is asked.
    is_exact = care.is_exact and (may_be_exact or not is_shown)
    if is_finished:  # Only --strip brings such a file here.
        result = ConversionResult(
            format=source.format, size=picture.size, frames=picture.frame_count
        )._replace(data=stripped(source))
    else:
        # An exact result is finished, as it is not under --lossless, which a later run may lift.
        is_marked = is_exact and not terms.choices.lossless and not care.keeps_depth
        mark = marks.Mark("look", 100) if is_marked else None
        settings = _settings(job, source, is_marked)._replace(keeps_depth=care.keeps_depth)
        if is_exact:
            settings = settings._replace(lossless=True, keeps_palette=True)
        result = Conversion(source, settings, warnings.append).finish()
        if result.data and result.data != content and not marks.mark_of(result.data):
            result = result._replace(data=marks.marked(result.data, mark))
    data = result.data and _with_origin(result.data, source)
    if data and data != content:
        result = result._replace(status="written", output_bytes=len(data))
        palette = tuple(map(unpack, result.palette)) if result.palette else None
        return Outcome(Record("", "", "written", **result.figures(), palette=palette), data)
    reason = Reason.FINISHED if is_finished else _REASONS.get(result.grounds, Reason.NO_GAIN)
    if reason is Reason.NOT_EXACT and not terms.choices.lossless:
        reason = Reason.DISCRETE
    record = Outcome.left(reason, result.reason).record._replace(
        **result._replace(status="kept").figures()
    )
    if care.keeps_depth and not terms.choices.reduce_paletted:  # It is only ever repacked.
        return Outcome(record, is_final=len(picture.palette or ()) > FEW_COLORS)
    is_exact_anyway = (
        is_exact and may_be_exact and care_for(source, True, terms.choices.strip) == care
    )
    return Outcome(record, is_final=care == Care() or is_exact_anyway)


def _settings(job: Job, source: Source, is_marked_later: bool) -> Settings:
    choices = job.terms.choices
    least = max(choices.min_saving.size, choices.min_saving.share * source.size, 1)
    least += marks.BYTES[source.format] if is_marked_later else 0
    return Settings(
        Options(method="perceptual", colors=choices.colors, effort=choices.effort),
        look=choices.look,
        min_saving=MinSaving(size=math.ceil(least) + marks.ORIGIN_BYTES[source.format]),
        strip=choices.strip,
        lossless=choices.lossless,
        max_pixels=job.terms.max_pixels,
        is_nine_patch=job.terms.is_nine_patch,
        finished_version=job.finished_version,
        keeps_palette=not choices.reduce_paletted,
        keeps_hidden_color=True,
        keeps_profile=True,
        replaces_input=True,
        reports_error=True,
    )


def _with_origin(result: bytes, source: Source) -> bytes:
    """An input that is itself a result hands its origin on, so that one undo goes all the way."""
    content = source.data()
    # What is appended may hold offsets from the start of the file.
    if source.picture.extras.appended or marks.origin_of(result):
        return result
    former = marks.origin_of(content)
    longer = marks.with_origin(result, former or marks.Origin(len(content), hash_of(content)[:8]))
    return longer if former or len(longer) < len(content) else result  # --strip may save less.
