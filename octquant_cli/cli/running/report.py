"""Format an outcome as the verbose report or as a line of JSON."""

from collections.abc import Iterator

from ...engine.color import to_hex
from .outcome import Outcome


def verbose(outcome: Outcome, with_figures: bool) -> Iterator[str]:
    """The report's lines. A failure or a rejection has none, since it was reported already."""
    result = outcome.result
    names = outcome.input if outcome.output is None else f"{outcome.input}=>{outcome.output}"
    if outcome.status == "skipped":
        yield f"{names} skipped"
    if outcome.status in ("skipped", "failed", "rejected") or result.size is None:
        return
    picture = f"{names} {result.format} {result.size[0]}x{result.size[1]}"
    cost = f"{result.output_bytes}b {outcome.seconds:.2f}s"
    colors = f"PseudoClass {result.input_colors}=>{len(result.palette or ())}c"
    error = result.error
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
    if result.look is not None and outcome.status != "kept":
        yield f"  look: {result.look:.1f}"


def json_line(outcome: Outcome) -> str:
    import json

    palette = outcome.result.written_palette
    record = {
        "input": outcome.input,
        "output": outcome.output,
        "status": outcome.status,
        "error": outcome.reason,
        **outcome.result.figures(),
        "palette": [f"#{to_hex(entry)}" for entry in palette] if palette else None,
        "seconds": round(outcome.seconds, 3),
    }
    return json.dumps(record).replace("\x7f", r"\u007f")  # json leaves DEL unescaped.
