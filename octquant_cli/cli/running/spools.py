"""Temporary copies of piped inputs, for a batch that reads them twice or in another process."""

import os
from contextlib import ExitStack

from click import ClickException

from ...errors import OctquantError
from ...write.output import descriptor_of
from ..arguments.targets import Task
from ..console import cause_of
from . import job
from .outcome import name_of


class Spools:
    def __init__(self, max_pixels: int) -> None:
        self._max_pixels = max_pixels
        self._cleanup = ExitStack()

    def spooled(self, task: Task) -> Task:
        """The task with a copy of its input, if that is a pipe or can be read only once."""
        if task.joins_files:
            return task._replace(stills=list(map(self.spooled, task.stills)))
        if task.spool or (os.path.isfile(task.input) and not is_descriptor(task)):
            return task
        import shutil  # Both modules are slow to import, and few runs come here.
        import tempfile

        with ExitStack() as stack:
            try:
                stream = stack.enter_context(job.opened(task, self._max_pixels))
            except (OSError, OctquantError):  # The task's job will report it.
                return task
            try:
                descriptor, path = tempfile.mkstemp(prefix="octquant-")
                self._cleanup.callback(os.unlink, path)
                with open(descriptor, "wb") as copy:
                    shutil.copyfileobj(stream, copy)
            except OSError as problem:
                cause = f"no temporary copy can be made ({cause_of(problem)})"
                raise ClickException(f"{name_of(task.input)}: {cause}") from None
        return task._replace(spool=path)

    def close(self) -> None:
        self._cleanup.close()


def is_descriptor(task: Task) -> bool:
    return descriptor_of(task.input) is not None
