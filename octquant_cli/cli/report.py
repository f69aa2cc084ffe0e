"""The outcome of a task, and how it is told: in words, as a line of JSON, and in the totals."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..engine.color import to_hex
from ..pipeline.settings import ConversionResult
from .tasks import Task

if TYPE_CHECKING:
    from ..pipeline.shared_palette import Contribution

SUCCESS, FAILURE, REJECTION, SHRINKABLE = 0, 1, 3, 4
BY_PRECEDENCE = (FAILURE, SHRINKABLE, REJECTION)


class Outcome(NamedTuple):
    input: str
    output: str | None
    result: ConversionResult = ConversionResult()
    warnings: Sequence[str] = ()  # Each begins with the file that it is about.
    seconds: float = 0.0
    file_at_fault: str | None = None  # Its name for messages. None means the input.
    original: bytes | None = None  # The input as it was read, if the output is that same file.
    contribution: "Contribution | None" = None  # The colours counted for a shared palette.
    exit_status: int = SUCCESS  # For the stand-in, which tells more kinds of failure apart.

    @classmethod
    def of(cls, task: Task) -> "Outcome":
        return cls(task.input, task.output)

    @property
    def status(self) -> str:
        return self.result.status

    @property
    def reason(self) -> str | None:
        """Why it was not simply written, beginning with the file at fault."""
        file_at_fault = self.file_at_fault or name_of(self.input)
        return self.result.reason and f"{file_at_fault}: {self.result.reason}"

    @property
    def changes_a_file(self) -> bool:
        return self.output is not None and self.result.data is not None

    @property
    def would_shrink(self) -> bool:
        result = self.result
        is_smaller = (result.output_bytes or 0) < (result.input_bytes or 0)
        return self.status in ("measured", "kept") and is_smaller  # --strip shrinks a kept input.

    def with_status(self, status: str) -> "Outcome":
        return self._replace(result=self.result._replace(status=status))

    def skipped(self, reason: str) -> "Outcome":
        result = self.result._replace(
            status="skipped", reason=reason, data=None, sheet=None, output_bytes=None
        )
        return self._replace(result=result)

    def warned(self, warning: str) -> "Outcome":
        return self._replace(warnings=[*self.warnings, f"{name_of(self.input)}: {warning}"])

    def failed(self, cause: str, file_at_fault: str | None = None) -> "Outcome":
        result = self.result._replace(
            status="failed", reason=cause, data=None, sheet=None, output_bytes=None
        )
        return self._replace(result=result, file_at_fault=file_at_fault)


def name_of(path: str, stream: str = "input") -> str:
    return f"standard {stream}" if path == "-" else path


def verbose(outcome: Outcome, with_figures: bool) -> Iterator[str]:
    """The report's lines. A failure or a rejection has none, since it was reported already."""
    result = outcome.result
    names = outcome.input if outcome.output is None else f"{outcome.input}=>{outcome.output}"
    if outcome.status == "skipped":
        yield f"{names} skipped"
    if outcome.status in ("skipped", "failed", "rejected") or not (
        result.size and result.output_bytes
    ):
        return
    picture = f"{names} {result.format} {result.size[0]}x{result.size[1]}"
    cost = f"{result.output_bytes}b {outcome.seconds:.2f}s"
    colors = f"PseudoClass {result.input_colors}=>{result.figures()['colors']}c"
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
    return as_json(record)


def as_json(record: dict[str, object]) -> str:
    import json

    return json.dumps(record).replace("\x7f", r"\u007f")  # json leaves DEL unescaped.


class Totals:
    """A batch's sums of files and bytes, for the summary line."""

    def __init__(self) -> None:
        self._files = self._before = self._after = 0
        self._left_out: Counter[str] = Counter()

    def add(self, result: ConversionResult) -> None:
        if result.status in ("skipped", "rejected", "failed"):
            self._left_out[result.status] += 1
        else:
            self._files += 1
            self._before += result.input_bytes or 0
            self._after += result.output_bytes or 0

    def line(self, *, is_real: bool) -> str:
        text = f"{self._files} file{'' if self._files == 1 else 's'}"
        if self._before:
            share = abs(self._before - self._after) / self._before
            verb = "saved" if self._after <= self._before else "added"
            text += f", {self._before} bytes before and {self._after} after: {share:.0%} "
            text += verb if is_real else f"would be {verb}"
        return "; ".join([text, *(f"{count} {status}" for status, count in self._left_out.items())])
