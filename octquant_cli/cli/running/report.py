"""An outcome in words: the verbose report, the JSON line, and the captions of the sheet."""

import os
from collections.abc import Iterator

from ...engine.color import to_hex
from ...engine.figures import Error
from ..console import printable
from .outcome import Outcome, name_of


def verbose(outcome: Outcome, with_figures: bool) -> Iterator[str]:
    """Nothing for a failure or a rejection, which have had their line on standard error."""
    names = outcome.input if outcome.output is None else f"{outcome.input}=>{outcome.output}"
    if outcome.status == "skipped":
        yield f"{names} skipped"
    if outcome.status in ("skipped", "failed", "rejected") or outcome.size is None:
        return
    picture = f"{names} {outcome.format} {outcome.size[0]}x{outcome.size[1]}"
    cost = f"{outcome.output_bytes}b {outcome.seconds:.2f}s"
    colors = f"PseudoClass {outcome.input_colors}=>{len(outcome.palette or ())}c"
    error = outcome.error
    if outcome.status == "kept":
        yield f"{picture} kept {cost}"
    elif error is None or not with_figures:
        yield f"{picture} {colors} {cost}"
    else:
        mean, maximum = f"{error.normalized_mean:.6f}", f"{error.normalized_maximum:.6f}"
        yield f"{picture} {colors} {int(error.mean + 0.5)}/{mean}/{maximum}e {cost}"
        yield f"  mean error per pixel: {error.mean:.3f}"
        yield f"  normalized mean square error: {mean}"
        yield f"  normalized maximum square error: {maximum}"


def json_line(outcome: Outcome) -> str:
    import json

    error, (width, height) = outcome.error, outcome.size or (None, None)
    palette, is_kept = outcome.palette, outcome.status == "kept"
    record = {
        "input": outcome.input,
        "output": outcome.output,
        "status": outcome.status,
        "error": outcome.reason,
        "format": outcome.format and outcome.format.lower(),
        "width": width,
        "height": height,
        "frames": outcome.frames,
        "input_colors": outcome.input_colors,
        "colors": outcome.input_colors if is_kept else palette and len(palette),
        "input_bytes": outcome.input_bytes,
        "output_bytes": outcome.output_bytes,
        "mean_error_per_pixel": error and error.mean,
        "normalized_mean_error": error and error.normalized_mean,
        "normalized_maximum_error": error and error.normalized_maximum,
        "psnr": error and error.psnr,
        "quality": error and error.quality,
        "palette": [f"#{to_hex(entry)}" for entry in palette] if palette and not is_kept else None,
        "seconds": round(outcome.seconds, 3),
    }
    return json.dumps(record).replace("\x7f", r"\u007f")  # The one control character it lets by.


def captions(
    outcome: Outcome, error: Error, after: int
) -> tuple[str, str, str, list[tuple[str, str]]]:
    """The sheet's title, the captions of the original and of the result, and the figures.

    `error` and the bytes `after` are the result's, even if the input was kept in its place.
    """
    width, height = outcome.size or (0, 0)
    title = f"{printable(name_of(os.path.basename(outcome.input)))}   {width} x {height}"
    if outcome.frames != 1:
        title += f", the first of {outcome.frames} frames"
    before = outcome.input_bytes or 1
    verdict = "rejected: " if outcome.status == "kept" else ""
    figures = [
        ("mean error per pixel", f"{error.mean:.3f}"),
        ("normalized mean square error", f"{error.normalized_mean:.6f}"),
        ("normalized maximum square error", f"{error.normalized_maximum:.6f}"),
        ("PSNR", "lossless" if error.psnr is None else f"{error.psnr:.2f} dB"),
        ("quality", f"{error.quality} of 100"),
    ]
    return (
        title,
        f"{outcome.input_colors:,} colours, {before:,} bytes",
        f"{verdict}{len(outcome.palette or ())} colours, {after:,} bytes ({after / before:.0%})",
        figures,
    )
