"""The report as one HTML file, which holds its style, its script and most of its pictures."""

import heapq
import html
import io
import json
import os
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from importlib import resources
from pathlib import Path
from string import Template
from typing import TypeAlias

from ...errors import OctquantError
from ...messages import printable, shrink_command
from ...metadata.sorting import in_srgb
from ...picture import Picture, Seconds
from ...read import reading
from ...read.limits import DEFAULT_MAX_PIXELS
from .. import patterns
from ..record import Record, in_units, is_changed
from .contents import MEASURES, Contents, Entry, saving

# A browser opens this much in about a second. The worst frames of animations have their own share,
# so that one long recording cannot push them all out.
MOST_FILE_BYTES = 20_000_000
MOST_FRAME_BYTES = 5_000_000

_Pair: TypeAlias = Sequence[bytes]  # The file before, and the file after.


class _Embedded:
    """The pairs of highest concern that fit in a number of bytes. Equal files share a number."""

    def __init__(self, room: int) -> None:
        self._room = self._limit = room
        self._heap: list[tuple[tuple[float, ...], int, _Pair]] = []

    def offer(self, number: int, concern: tuple[float, ...], pair: _Pair) -> None:
        if (size := sum(map(len, pair))) <= self._limit:
            heapq.heappush(self._heap, (concern, -number, pair))
            self._room -= size
        while self._room < 0:
            self._room += sum(map(len, heapq.heappop(self._heap)[2]))

    @property
    def pairs(self) -> dict[int, _Pair]:
        return {-number: pair for _, number, pair in self._heap}


class Page:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._files, self._frames = _Embedded(MOST_FILE_BYTES), _Embedded(MOST_FRAME_BYTES)
        self._numbers: dict[bytes, int] = {}  # By the hashes of a pair.
        self._places: dict[str, tuple[int, str | None, str | None]] = {}  # By a result's path.

    def add(self, entry: Entry) -> None:
        self._contents.add(entry)
        record, before, after = entry.record, entry.before, entry.after
        if not (before and after and self._contents.is_result(record)):
            return
        pair = before.data, after.data
        key = b"".join(sha256(data).digest() for data in pair)
        if key not in self._numbers:
            number = self._numbers[key] = len(self._numbers)
            self._files.offer(number, entry.concern, pair)
            if record.spot and record.frames != 1:
                with suppress(OctquantError, MemoryError):  # The animation itself is still shown.
                    self._frames.offer(number, entry.concern, _worst_frames(record, pair))
        self._places[record.input] = self._numbers[key], before.path, after.path

    def html(self) -> str:
        contents, about = self._contents, self._contents.about
        script, facts = _packaged("page.js"), contents.facts().items()
        pictures = [
            f'<script type="text/plain" id="{kind}-{number}">{" ".join(map(_url, pair))}</script>'
            for kind, embedded in (("files", self._files), ("frames", self._frames))
            for number, pair in embedded.pairs.items()
        ]
        return Template(_packaged("page.html")).substitute(
            headline=contents.headline,
            summary=" ".join(contents.summary()) or "No pictures were found.",
            facts="".join(f"<div><dt>{name}<dd>{_text(text)}</div>" for name, text in facts),
            measures=MEASURES,
            groups="\n".join(self._groups()),
            undo=_text(self._undo()) if about.can_undo else "",
            undo_label="If they have been shrunk, run" if about.is_dry else "To undo them, run",
            folder=_text(about.folder),
            settings="\n".join(self._settings()),
            pictures="\n".join(pictures),
            style=_packaged("page.css"),
            script=script,
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        )

    def _undo(self, *paths: str) -> str:
        return shrink_command(["--undo", *self._contents.about.undo_options], paths)

    def _groups(self) -> Iterator[str]:
        contents, embedded = self._contents, self._files.pairs
        if failures := contents.totals.failures:
            yield _group("Failed", [_row(text, "", [], size=0) for text in failures], "failed")
        if results := contents.worst_first:
            yield _group("Results", [self._result(entry, embedded) for entry in results])
        for group in contents.totals.left:
            note = f"{in_units(group.size)}. " * bool(group.size)
            if group.reason.is_lifted_by_include:
                note += "To shrink one all the same, name it under include in the settings."
            yield _group(f"Left alone: {group.reason}", list(map(_left, group.records)), note=note)

    def _result(self, entry: Entry, embedded: dict[int, _Pair]) -> str:
        record, (before, after) = entry.record, entry.sizes
        figures = [
            saving(before, after),
            "" if record.look is None else f"look {record.look:.1f}",
            "" if record.spot is None else f"spot {record.spot:.2f}",
            "" if is_changed(record) else "shrunk on this branch",
        ]
        number, *paths = self._places.get(record.input, (None, None, None))
        # A path in the cache holds the picture's hash, so it is given only where it is needed.
        links = [Path(path).as_uri() for path in paths if path and number not in embedded]
        details = {
            "number": number,
            "links": links if len(links) == 2 else None,
            "spot": [record.spot_x, record.spot_y, record.spot_frame] if record.spot else None,
            "frames": record.frames,
            "target": entry.target,
            "evidence": printable(record.evidence or ""),
            "settings": _shown_path(entry.settings_path),
            "exclude": _toml(patterns.literal(entry.within_settings)),
            "undo": self._undo(record.input).removeprefix(self._undo()),
        }
        return _row(
            record.input,
            " · ".join(filter(None, figures)),
            entry.warnings,
            size=before,
            saved=before - after,
            look=100 if record.look is None else record.look,
            result=json.dumps(details),
        )

    def _settings(self) -> Iterator[str]:
        """For each file of settings, the place for an exclude list that keeps its patterns."""
        for path, excludes in {e.settings_path: e.excludes for e in self._contents.results}.items():
            name = html.escape(_shown_path(path))
            where = "under [tool.octquant]" if name.endswith("pyproject.toml") else "at the top"
            label = "replace the exclude list with" if excludes else f"put this {where}"
            lines = html.escape("".join(f"  {_toml(pattern)},\n" for pattern in excludes))
            yield (
                f'<div class="block" data-settings="{name}"><p>In <b>{name}</b>, {label}</p>'
                f"<pre>exclude = [\n{lines}<span></span>]</pre>"
                '<button data-do="copy" aria-live="polite">Copy</button></div>'
            )


def _packaged(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _text(text: str) -> str:
    return html.escape(printable(text))


def _shown_path(path: str) -> str:
    with suppress(ValueError):  # It is on another drive.
        path = os.path.relpath(path)
    return printable(path)


def _toml(text: str) -> str:
    """A JSON string is a TOML string too, once DEL and the like are escaped."""
    string = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in string)


def _url(data: bytes) -> str:
    kind = "gif" if data.startswith(b"GIF") else "png"
    return f"data:image/{kind};base64,{b64encode(data).decode()}"


def _group(title: str, rows: Sequence[str], kind: str = "", note: str = "") -> str:
    heading = f"<h2>{_text(title)} ({len(rows)})</h2>" + f"<p>{note}</p>" * bool(note)
    return "\n".join([f'<section class="{kind}">{heading}<ul>', *rows, "</ul></section>"])


def _left(record: Record) -> str:
    size = record.input_bytes or 0
    figures = " · ".join(filter(None, [in_units(size) if size else "", record.evidence]))
    warnings = [text.removeprefix(f"{record.input}: ") for text in record.warnings]
    return _row(record.input, figures, warnings, size=size)


def _row(name: str, figures: str, warnings: Iterable[str], **data: object) -> str:
    """`data` is for the script: what it sorts by, and what the viewer needs for a result."""
    attributes = "".join(f' data-{key}="{html.escape(str(value))}"' for key, value in data.items())
    body = f"<b>{_text(name)}</b> <small>{_text(figures)}</small>"
    body += "".join(f" <em>{_text(text)}</em>" for text in warnings)
    if "result" in data:
        body = (
            f'<input type="checkbox" tabindex="-1" aria-label="Reject {_text(name)}" '
            f'title="Reject"><button data-do="open" tabindex="-1">{body}</button>'
        )
    return f"<li{attributes}>{body}</li>"


def _worst_frames(record: Record, pair: _Pair) -> _Pair:
    """The original's frame with the spot, and what the result shows then, as PNG files.

    A page cannot stop an animation at a frame.
    """
    before, after = (_decoded(data, record) for data in pair)
    is_by_time = after.frame_count != before.frame_count  # Equal frames may have been merged.
    start: Seconds = 0
    for number, (first, seconds) in enumerate(before.frames()):  # noqa: B007
        if number == record.spot_frame:
            break
        start += seconds if is_by_time else 1
    for second, seconds in after.frames():  # noqa: B007
        start -= seconds if is_by_time else 1
        if start < 0:
            break
    files = io.BytesIO(), io.BytesIO()
    first.save(files[0], "PNG")
    second.save(files[1], "PNG")
    return [file.getvalue() for file in files]


def _decoded(data: bytes, record: Record) -> Picture:
    """As a viewer shows it. Any warning was given when the file was shrunk."""
    most_pixels = max(DEFAULT_MAX_PIXELS, (record.width or 0) * (record.height or 0))
    picture, _ = reading.read(io.BytesIO(data), most_pixels, lambda _: None)
    return in_srgb(picture, lambda _: None)
