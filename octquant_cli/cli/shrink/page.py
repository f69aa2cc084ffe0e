"""The page that --report writes: one HTML file that holds its pictures, style and script."""

import heapq
import html
import io
import json
import os
from base64 import b64encode
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from PIL import Image

from ...messages import printable
from ...metadata.sorting import in_srgb
from ...picture import Picture, Seconds
from ...pixels.frames import around
from ...read import reading
from ..report import Outcome
from . import left_alone, patterns
from .config import PYPROJECT, from_here
from .summary import Summary, command_line, share_saved

# So many results get pictures, or fewer if those would come to more bytes than this.
MOST_PICTURED = 36
MOST_PICTURE_BYTES = 15_000_000
WHOLE = (720, 480)  # A larger picture is scaled down to fit.
DETAIL, ZOOM = (64, 64), 5  # The part around the worst place, and how much it is enlarged.


class _Result(NamedTuple):
    """They sort from the worst spot to the best."""

    rank: tuple[float, float]
    path: str
    outcome: Outcome  # Without its two files.
    config_path: str
    within_config: str  # The path as the patterns of that file see it.


class Page:
    def __init__(self, summary: Summary, max_pixels: int, can_undo: bool) -> None:
        self._summary, self._max_pixels, self._can_undo = summary, max_pixels, can_undo
        self._results: list[_Result] = []
        # A heap of the worst results so far, the best of them first, with their two files.
        self._worst: list[tuple[float, float, str, bytes, bytes]] = []

    def add(self, outcome: Outcome, config_path: str, within_config: str) -> None:
        path, result = outcome.input, outcome.result
        spot, look = result.spot or 0, 100 if result.look is None else result.look
        heapq.heappush(
            self._worst, (spot, -look, path, outcome.original or b"", result.data or b"")
        )
        if len(self._worst) > MOST_PICTURED:
            heapq.heappop(self._worst)
        outcome = outcome._replace(original=None, result=result._replace(data=None, palette=None))
        self._results.append(_Result((-spot, look), path, outcome, config_path, within_config))

    def html(self) -> str:
        script_hash = b64encode(sha256(_SCRIPT.encode()).digest()).decode()
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                '<meta http-equiv="Content-Security-Policy" '
                f"content=\"{policy}script-src 'sha256-{script_hash}'\">",
                f"<title>octquant shrink: {self._summary.headline}</title>",
                f"<style>{_STYLE}</style>\n<body>\n<main>",
                *self._header(),
                *self._failures(),
                *self._changes(),
                *self._left_alone(),
                f"</main>\n<script>{_SCRIPT}</script>\n</body>\n</html>\n",
            ]
        )

    def _header(self) -> Iterator[str]:
        summary = self._summary
        yield f'<header><p class="faint">octquant shrink</p><h1>{summary.headline}</h1><p>'
        notes = ["Nothing was changed."] if summary.is_dry else []
        if summary.changed:
            sizes = _sizes(summary.bytes_before, summary.bytes_after)
            notes.insert(0, f"{sizes}.")
        if count := sum(map(len, summary.left.values())):
            notes.append(f'<a href="#left">{count} left alone</a>.')
        yield " ".join(notes) + "</p></header>"

    def _failures(self) -> Iterator[str]:
        if failures := self._summary.failures:
            yield f'<h2>{len(failures)} failed</h2><ul class="failures">'
            yield from (f"<li>{_text(message)}</li>" for message in failures)
            yield "</ul>"

    def _changes(self) -> Iterator[str]:
        if not self._results:
            return
        yield _CONTROLS
        yield (
            '<p class="faint">The worst spot comes first. A look of 85 is hard to tell from the '
            "original when you flip, and allows a spot of 1. Run the commands where this report "
            "was made. If the settings have an exclude list already, add the name to it.</p>"
        )
        contents = {path: (before, after) for _, _, path, before, after in self._worst}
        room, has_plain_ones = MOST_PICTURE_BYTES, False
        for result in sorted(self._results, key=lambda r: (r.rank, r.path not in contents, r.path)):
            pictures = ""
            if result.path in contents and room > 0:
                before, after = (_picture(file, self._max_pixels) for file in contents[result.path])
                pictures = _pictures(result.outcome, before, after)
                room -= len(pictures)
            if not pictures and not has_plain_ones:
                has_plain_ones = True
                yield "<h2>The rest, without pictures</h2>"
            yield self._article(result, pictures)

    def _article(self, entry: _Result, pictures: str) -> str:
        result = entry.outcome.result
        figures = [_sizes(result.input_bytes or 0, result.output_bytes or 0)]
        if result.look is not None:
            figures.append(f"look&nbsp;<b>{result.look:.1f}</b>")
        if result.spot is not None:
            figures.append(f"spot&nbsp;<b>{result.spot:.2f}</b>")
        # A JSON string is a TOML string too, but for DEL.
        pattern = json.dumps(patterns.literal(entry.within_config), ensure_ascii=False)
        line = "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in pattern)
        where = _text(from_here(entry.config_path))
        if os.path.basename(entry.config_path) == PYPROJECT:
            where += ", under [tool.octquant]"
        lines = _to_copy(f"Exclude in {where}", f"exclude = [{line}]")
        if self._can_undo:
            label = "Undo, once shrunk" if self._summary.is_dry else "Undo"
            lines = _to_copy(label, command_line(["--undo"], [entry.path])) + lines
        return (
            f'<article><div class="title"><h3>{_text(entry.path)}</h3><p>{" · ".join(figures)}</p>'
            f'</div>{pictures}<div class="lines">{lines}</div></article>'
        )

    def _left_alone(self) -> Iterator[str]:
        if not self._summary.left:
            return
        yield '<h2 id="left">Left alone</h2>'
        for reason, paths in self._summary.left_by_count:
            yield f"<details><summary><b>{len(paths)}</b> {_text(reason)}</summary>"
            if reason in left_alone.INCLUDABLE:
                yield (
                    '<p class="faint">If no program reads one of these, name it under '
                    "<code>include</code> in the settings.</p>"
                )
            yield "<ul>" + "".join(f"<li>{_text(path)}</li>" for path in paths) + "</ul></details>"


def _text(text: str) -> str:
    return html.escape(printable(text))


def _sizes(before: int, after: int) -> str:
    return f"{_size(before)} → {_size(after)}, <b>{share_saved(before, after)}</b> saved"


def _size(count: int) -> str:
    if count < 1000:
        return f"{count} B"
    return f"{count / 1000:.1f} kB" if count < 999_950 else f"{count / 1e6:.1f} MB"


def _to_copy(label: str, line: str) -> str:
    return (
        f'<span class="faint">{label}</span><code>{html.escape(line)}</code>'
        '<button type="button" class="copy" aria-live="polite">Copy</button>'
    )


def _pictures(outcome: Outcome, before: Picture, after: Picture) -> str:
    """Both files, whole and enlarged. Of an animation, it is the frame with the worst place."""
    width, height = before.size
    x, y, number = outcome.result.spot_at or (width // 2, height // 2, 0)
    images = _frames(before, after, number)
    box = around(x, y, DETAIL, before.size)
    left, top, right, bottom = box
    outline = (
        f"left:{left / width:.2%};top:{top / height:.2%};"
        f"width:{(right - left) / width:.2%};height:{(bottom - top) / height:.2%}"
    )
    scale = min(WHOLE[0] / width, WHOLE[1] / height, 1)
    size = max(round(scale * width), 1), max(round(scale * height), 1)
    wholes = _pair([image.resize(size, Image.Resampling.LANCZOS) for image in images], 1)
    details = _pair([image.crop(box) for image in images], ZOOM)
    caption = f"{width} × {height}" + f", shown at {scale:.0%}" * (scale < 1)
    if before.frame_count > 1:
        caption += f", frame {number + 1} of {before.frame_count}"
    place = f"the worst place, at {x}, {y}" if outcome.result.spot else "the middle"
    return (
        f'<button type="button" class="flip" aria-label="Flip {_text(outcome.input)}">'
        f'<span class="view"><span class="stack">{wholes}<i style="{outline}"></i></span></span>'
        f'<span class="view detail"><span class="stack">{details}</span></span>'
        f'<span class="faint"><b class="before">Before</b><b class="after">After</b> {caption}'
        f'</span><span class="faint">Enlarged: {place}</span></button>'
    )


def _picture(file: bytes, max_pixels: int) -> Picture:
    """As a viewer shows it. Any warning was given when the file was shrunk."""
    picture, _ = reading.read(io.BytesIO(file), max_pixels, lambda _: None)
    return in_srgb(picture, lambda _: None)


def _frames(before: Picture, after: Picture, number: int) -> list[Image.Image]:
    """The original's frame, and what the result shows then. It may have merged equal frames."""
    is_by_time = after.frame_count != before.frame_count
    start: Seconds = 0
    for position, (first, seconds) in enumerate(before.frames()):  # noqa: B007
        if position == number:
            break
        start += seconds if is_by_time else 1
    for second, seconds in after.frames():  # noqa: B007
        start -= seconds if is_by_time else 1
        if start < 0:
            break
    return [first, second]


def _pair(images: list[Image.Image], zoom: int) -> str:
    tags = ""
    for name, image in zip(("before", "after"), images, strict=True):
        file = io.BytesIO()
        image.save(file, "PNG")
        tags += (
            f'<img class="{name}" alt="{name}" width="{zoom * image.width}" '
            f'height="{zoom * image.height}" '
            f'src="data:image/png;base64,{b64encode(file.getvalue()).decode()}">'
        )
    return tags


_CONTROLS = """<form class="controls" autocomplete="off">
<span role="radiogroup" aria-label="Version">
<label><input type="radio" name="version" id="before">Before</label>
<label><input type="radio" name="version" id="after" checked>After</label></span>
<span role="radiogroup" aria-label="Backdrop">
<label><input type="radio" name="backdrop" id="light" checked>Light</label>
<label><input type="radio" name="backdrop" id="dark">Dark</label></span>
<span class="faint"><kbd>F</kbd> or a click on a picture flips. <kbd>B</kbd> changes the backdrop.
</span></form>"""

_STYLE = """
:root {
  color-scheme: light dark;
  --ink: light-dark(#1c2230, #e6e9ef);
  --faint: light-dark(#5c6577, #9ba4b5);
  --paper: light-dark(#fff, #16191f);
  --line: light-dark(#d9dde5, #363c48);
  --accent: light-dark(#1f5fd6, #7fabff);
}
* { box-sizing: border-box; }
html { scroll-padding-top: 64px; }
body {
  margin: 0; color: var(--ink); background: var(--paper); font: 15px/1.5 system-ui, sans-serif;
}
main { max-width: 1112px; margin: auto; padding: 24px 24px 64px; }
h1, h3, p { margin: 0; }
h1 { font-size: 28px; line-height: 1.3; }
h2 { font-size: 19px; margin: 40px 0 12px; }
h3 { font-size: 16px; }
h3, li, code { overflow-wrap: anywhere; white-space: pre-wrap; }
a { color: var(--accent); }
code, kbd { font: 13px/1.5 ui-monospace, monospace; }
kbd { padding: 0 5px; border: 1px solid var(--line); border-radius: 4px; }
button { font: inherit; color: inherit; background: none; cursor: pointer; }
:focus-visible, label:has(:focus-visible) { outline: 2px solid var(--accent); outline-offset: 2px; }
.faint { color: var(--faint); font-size: 13px; }
.failures { color: light-dark(#b3261e, #ff9b94); }

.controls {
  position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; gap: 8px 16px;
  align-items: center; margin-top: 8px; padding: 12px 0; background: var(--paper);
}
[role=radiogroup] {
  display: flex; padding: 2px; border: 1px solid var(--line); border-radius: 8px;
}
label { padding: 2px 14px; border-radius: 6px; cursor: pointer; }
label:has(:checked) { color: var(--paper); background: var(--ink); }
label input { position: absolute; opacity: 0; }

article { margin-top: 20px; padding-top: 16px; border-top: 1px solid var(--line); }
.title {
  display: flex; flex-wrap: wrap; gap: 0 24px; justify-content: space-between; margin-bottom: 8px;
}
.flip {
  display: grid; grid-template-columns: minmax(0, 1fr) minmax(0, 320px); gap: 4px 12px;
  width: 100%; margin-bottom: 8px; padding: 0; border: 0; text-align: left;
}
/* The two greys over which the look is measured. */
.view { display: grid; place-items: center; background: #e6e6e6; }
body:has(#dark:checked) .view { background: #282828; }
.stack { position: relative; }
.stack img { display: block; max-width: 100%; height: auto; }
.stack img.after { position: absolute; inset: 0; }
.stack i { position: absolute; outline: 1px solid #fff; box-shadow: 0 0 0 2px #000; }
.detail img { image-rendering: pixelated; }
.flip b { color: var(--ink); margin-right: 6px; }
body:has(#after:checked) img.before, body:has(#before:checked) img.after { visibility: hidden; }
body:has(#after:checked) b.before, body:has(#before:checked) b.after { display: none; }

.lines {
  display: grid; grid-template-columns: fit-content(35%) minmax(0, 1fr) 68px;
  gap: 4px 12px; align-items: baseline;
}
.lines code { user-select: all; }
.copy { padding: 0; border: 1px solid var(--line); border-radius: 6px; font-size: 13px; }
details { padding: 6px 0; border-top: 1px solid var(--line); }
summary { cursor: pointer; }
details ul { margin: 4px 0; }

@media (max-width: 760px) {
  .controls .faint { display: none; }
  .flip { grid-template-columns: minmax(0, 1fr); }
  .lines { grid-template-columns: minmax(0, 1fr) 68px; }
  .lines .faint { grid-column: 1 / -1; }
}
"""

_SCRIPT = """
// The radio buttons do the work, through the style sheet. This adds shortcuts, and copying.
function toggle(name) {
  document.querySelector(`[name=${name}]:not(:checked)`)?.click();
}

async function copy(button) {
  const line = button.previousElementSibling;
  getSelection().selectAllChildren(line);
  try {
    await navigator.clipboard.writeText(line.textContent);
    button.textContent = "Copied";
  } catch {
    // A page that is served without TLS has no clipboard API.
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

addEventListener("keydown", (event) => {
  const name = { f: "version", b: "backdrop" }[event.key.toLowerCase()];
  if (name && !(event.ctrlKey || event.metaKey || event.altKey)) toggle(name);
});

addEventListener("click", (event) => {
  if (event.target.closest(".flip")) toggle("version");
  if (event.target.matches(".copy")) copy(event.target);
});
"""
