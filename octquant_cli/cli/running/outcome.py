"""What became of one input."""

from collections.abc import Sequence
from typing import NamedTuple

from ...pipeline.product import Product
from ..arguments.targets import Task

SUCCESS, FAILURE, REJECTION = 0, 1, 3


class Outcome(NamedTuple):
    input: str
    output: str | None
    product: Product = Product()
    warnings: Sequence[str] = ()
    seconds: float = 0.0
    output_is_at_fault: bool = False

    @classmethod
    def of(cls, task: Task) -> "Outcome":
        return cls(task.input, task.output)

    @property
    def status(self) -> str:
        return self.product.status

    @property
    def reason(self) -> str | None:
        """Why it was kept, was rejected or failed, beginning with the file at fault."""
        if self.output_is_at_fault and self.output:
            return f"{name_of(self.output, 'output')}: {self.product.reason}"
        return self.product.reason and f"{name_of(self.input)}: {self.product.reason}"

    def with_status(self, status: str) -> "Outcome":
        return self._replace(product=self.product._replace(status=status))

    def warned(self, warning: str) -> "Outcome":
        return self._replace(warnings=[*self.warnings, warning])

    def failed(self, cause: str, *, in_writing: bool = False) -> "Outcome":
        product = self.product._replace(
            status="failed", reason=cause, data=None, sheet=None, output_bytes=None
        )
        return self._replace(product=product, output_is_at_fault=in_writing)


def name_of(path: str, stream: str = "input") -> str:
    return f"standard {stream}" if path == "-" else path
