"""A run of the main command: the batch, its reports, the extra files and the exit status."""

from collections.abc import Sequence

from ..engine.color import Color
from ..errors import OctquantError
from ..write import output
from . import report, save
from .batch import Batch
from .console import cause_of, complain, say, warn
from .report import BY_PRECEDENCE, FAILURE, REJECTION, SHRINKABLE, SUCCESS, Outcome, name_of
from .request import Plan
from .tasks import Task, extension


class Run:
    def __init__(self, plan: Plan, tasks: Sequence[Task]) -> None:
        self._request = plan.request
        self._batch = Batch(tasks, plan, save.early_outcomes(tasks, plan))
        self._statuses: set[int] = set()
        self._palette: Sequence[Color] = ()
        self._totals = report.Totals()
        paths = [*(task.output for task in tasks[:1]), plan.request.compare]
        self._stdout_is_taken = any(
            output.descriptor_of(path) == output.STANDARD_OUTPUT for path in paths if path
        )

    def finish(self) -> int:
        """Do all tasks, and return the exit status."""
        self._batch.run(self._take)
        self._save_palette(self._batch.shared_palette or self._palette)
        if self._batch.bar.has_shown_files:
            complain(self._totals.line(is_real=not self._request.dry_run))
        return min(self._statuses, key=BY_PRECEDENCE.index, default=SUCCESS)

    def _take(self, outcome: Outcome) -> None:
        request = self._request
        for warning in outcome.warnings if outcome.status != "failed" else ():
            self._warn(warning)
        if outcome.status == "kept" and not outcome.result.is_done:
            self._warn(f"{outcome.reason}; the input was kept as it is")
        elif outcome.status == "rejected":
            self._complain(f"{outcome.reason}; nothing was written", REJECTION)
        elif outcome.status == "failed":
            self._complain(str(outcome.reason), FAILURE)
        if outcome.status in ("written", "kept"):
            self._palette = max(self._palette, outcome.result.palette or (), key=len)
            if request.compare and outcome.result.sheet:
                self._write_extra(request.compare, outcome.result.sheet)
        if request.check and outcome.would_shrink:
            self._statuses.add(SHRINKABLE)
            say(outcome.input, on_error_stream=request.json)
        self._report(outcome)
        self._totals.add(outcome.result)

    def _write_extra(self, path: str, data: bytes) -> None:
        try:
            if not save.must_not_clobber(path, self._request):
                output.write(path, data)
        except BrokenPipeError:
            raise
        except (OSError, OctquantError) as problem:
            self._complain(f"{name_of(path, 'output')}: {cause_of(problem)}", FAILURE)

    def _save_palette(self, palette: Sequence[Color]) -> None:
        path = self._request.save_palette
        if path and palette:
            from ..palettes import sources

            data = sources.encode(palette, extension(path), lambda s: self._warn(f"{path}: {s}"))
            self._write_extra(path, data)

    def _report(self, outcome: Outcome) -> None:
        request = self._request
        if request.json:
            say(report.json_line(outcome), on_error_stream=self._stdout_is_taken)
        for line in report.verbose(outcome, request.reports_figures) if request.reports else ():
            say(line, on_error_stream=self._stdout_is_taken or request.json)

    def _warn(self, message: str) -> None:
        warn(message, quiet=self._request.quiet)

    def _complain(self, message: str, status: int) -> None:
        complain(message)
        self._statuses.add(status)
