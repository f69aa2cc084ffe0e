"""The report as one HTML file, which holds its style, its script and most of its pictures."""

import heapq
import html
import io
import json
import os
from base64 import b64encode
from collections.abc import Container, Iterable, Iterator, Sequence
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
from ..config import PYPROJECT
from ..record import Record, in_units, is_changed
from .contents import MEASURES, Contents, Entry, saving

# A browser opens this much in about a second. The worst frames of animations have their own share,
# so that one long recording cannot push them all out.
MOST_FILE_BYTES = 20_000_000
MOST_FRAME_BYTES = 5_000_000

_ELSEWHERE = (
    "The page had no room for this picture, and its files are not here. To see it, open the page "
    "as a file on the machine that made it, before the cache expires, or run on fewer paths."
)
_NO_COPY = "The page had no room for this picture, and the run kept no copy of it."
_NO_ORIGINAL = "Its original was not found, so there is nothing to compare it with."
_BLOCK = '<div class="block" {}><p>{}</p><pre>{}</pre><button data-do="copy">Copy</button></div>'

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
            if record.spot and (record.frames or 1) > 1:
                with suppress(OctquantError, MemoryError):  # The animation itself is still shown.
                    self._frames.offer(number, entry.concern, _worst_frames(record, pair))
        self._places[record.input] = self._numbers[key], before.path, after.path

    def html(self) -> str:
        contents, script = self._contents, _packaged("page.js")
        facts = contents.facts().items()
        pictures = [
            f'<script type="text/plain" id="{kind}-{number}">{" ".join(map(_url, pair))}</script>'
            for kind, embedded in (("files", self._files), ("frames", self._frames))
            for number, pair in embedded.pairs.items()
        ]
        return Template(_packaged("page.html")).substitute(
            headline=contents.headline,
            summary=contents.summary(),
            facts="".join(f"<div><dt>{name}<dd>{_text(text)}</div>" for name, text in facts),
            measures=MEASURES,
            groups="\n".join(self._groups()),
            blocks="\n".join(self._blocks()),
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
            note = f"{in_units(group.size)} in all. " * bool(group.size)
            note += "The setting include overrules this." * group.reason.is_lifted_by_include
            yield _group(f"Left alone: {group.reason}", list(map(_left, group.records)), note=note)

    def _result(self, entry: Entry, embedded: Container[int]) -> str:
        record, (before, after) = entry.record, entry.sizes
        figures = [
            saving(before, after),
            "" if record.look is None else f"look\xa0{record.look:.1f}",
            "" if record.spot is None else f"spot\xa0{record.spot:.2f}",
            "" if is_changed(record) else "shrunk on this branch",
        ]
        number, *paths = self._places.get(record.input, (-1, None, None))
        plays = (record.frames or 1) > 1
        frame = f"frame {(record.spot_frame or 0) + 1} of {record.frames}"
        details = {
            "number": number,
            # A path in the cache holds the picture's hash, so it is given only where it is needed.
            "links": [Path(path).as_uri() for path in paths if path and number not in embedded],
            "absence": _NO_ORIGINAL if number < 0 else _ELSEWHERE if all(paths) else _NO_COPY,
            "spot": [record.spot_x, record.spot_y] if record.spot else None,
            "plays": plays,
            "frame": frame if plays and record.spot else None,
            "more": printable(" · " + _listed(f"target\xa0{entry.target:g}", record.evidence)),
            "settings": _shown_path(entry.settings_path),
            "exclude": _toml_line(patterns.literal(entry.within_settings)),
            "undo": self._undo(record.input).removeprefix(self._undo()),
        }
        keys = {"size": before, "saved": before - after, "loss": 100 - (record.look or 100)}
        data = {**keys, "result": json.dumps(details)}
        return _row(record.input, _listed(*figures), entry.warnings, **data)

    def _blocks(self) -> Iterator[str]:
        """What to copy for rejected results. The script adds their names."""
        about, results = self._contents.about, self._contents.results
        for path, excludes in {entry.settings_path: entry.excludes for entry in results}.items():
            name = html.escape(_shown_path(path))
            where = "under [tool.octquant]" if name.endswith(PYPROJECT) else "before the other keys"
            label = f"In <b>{name}</b>, put this {where}, in place of any exclude list:"
            label = label if os.path.exists(path) else f"Create <b>{name}</b> with this:"
            text = f"exclude = [\n{html.escape(''.join(map(_toml_line, excludes)))}<span></span>]"
            yield _BLOCK.format(f'data-settings="{name}"', label, text)
        if about.can_undo:
            when = "If they have been shrunk" if about.is_dry else "To undo them"
            label = f"{when}, run this in <b>{_text(about.folder)}</b>:"
            yield _BLOCK.format('id="undo"', label, f"{_text(self._undo())}<span></span>")


def _packaged(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _text(text: str) -> str:
    return html.escape(printable(text))


def _shown_path(path: str) -> str:
    with suppress(ValueError):  # It is on another drive.
        path = os.path.relpath(path)
    return printable(path)


def _listed(*parts: str | None) -> str:
    return " · ".join(filter(None, parts))


def _toml_line(text: str) -> str:
    """A JSON string is a TOML string too, once DEL and the like are escaped."""
    string = json.dumps(text, ensure_ascii=False)
    return "  " + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in string) + ",\n"


def _url(data: bytes) -> str:
    kind = "gif" if data.startswith(b"GIF") else "png"
    return f"data:image/{kind};base64,{b64encode(data).decode()}"


def _group(title: str, rows: Sequence[str], kind: str = "", note: str = "") -> str:
    heading = f"<h2>{title} <span>({len(rows)})</span></h2>" + f"<p>{note}</p>" * bool(note)
    return "\n".join([f'<section class="{kind}">{heading}<ul>', *rows, "</ul></section>"])


def _left(record: Record) -> str:
    size = record.input_bytes or 0
    figures = _listed(in_units(size) if size else None, record.evidence)
    return _row(record.input, figures, record.warnings, size=size)


def _row(name: str, figures: str, warnings: Iterable[str], **data: object) -> str:
    """`data` is for the script: what it sorts by, and what the viewer needs for a result."""
    attributes = "".join(f' data-{key}="{html.escape(str(value))}"' for key, value in data.items())
    body = f"<b>{_text(name)}</b> <small>{_text(figures)}</small>"
    body += "".join(f" <em>{_text(text)}</em>" for text in warnings)
    if "result" in data:
        body = (
            f'<input type="checkbox" tabindex="-1" aria-label="Reject {_text(name)}" '
            f'title="Reject"><button data-do="show" tabindex="-1">{body}</button>'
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
