"""The outcome of one task, and the command's exit statuses."""

from collections.abc import Sequence
from typing import NamedTuple

from ...pipeline.result import ConversionResult
from ..arguments.targets import Task

SUCCESS, FAILURE, REJECTION, SHRINKABLE = 0, 1, 3, 4
BY_PRECEDENCE = (FAILURE, SHRINKABLE, REJECTION)


class Outcome(NamedTuple):
    input: str
    output: str | None
    result: ConversionResult = ConversionResult()
    warnings: Sequence[str] = ()  # Each begins with the file that it is about.
    seconds: float = 0.0
    file_at_fault: str | None = None  # Its name for messages. None means the input.

    @classmethod
    def of(cls, task: Task) -> "Outcome":
        return cls(task.input, task.output)

    @property
    def status(self) -> str:
        return self.result.status

    @property
    def reason(self) -> str | None:
        """Why it was kept, was rejected or failed, beginning with the file at fault."""
        file_at_fault = self.file_at_fault or name_of(self.input)
        return self.result.reason and f"{file_at_fault}: {self.result.reason}"

    @property
    def would_shrink(self) -> bool:
        result = self.result
        is_smaller = (result.output_bytes or 0) < (result.input_bytes or 0)
        return self.status == "measured" and is_smaller

    def with_status(self, status: str) -> "Outcome":
        return self._replace(result=self.result._replace(status=status))

    def warned(self, warning: str) -> "Outcome":
        return self._replace(warnings=[*self.warnings, f"{name_of(self.input)}: {warning}"])

    def failed(self, cause: str, file_at_fault: str | None = None) -> "Outcome":
        result = self.result._replace(
            status="failed", reason=cause, data=None, sheet=None, output_bytes=None
        )
        return self._replace(result=result, file_at_fault=file_at_fault)


def name_of(path: str, stream: str = "input") -> str:
    return f"standard {stream}" if path == "-" else path
