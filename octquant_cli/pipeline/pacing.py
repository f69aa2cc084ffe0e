"""Turn the passes over a picture, however many there will be, into one evenly rising progress."""

from ..picture import Progress


class Pacer:
    """Each stage takes a share of the work that is left, so it never stalls or overruns."""

    def __init__(self, report: Progress, total: int) -> None:
        self._report, self._total = report, total
        self._done = self._end = self._per_pixel = 0.0

    def begin(self, share: float, pixels: int) -> None:
        """Start a stage that will report this many pixels. What the last one left out is added."""
        self._move_to(self._end)
        self._end = self._done + share * (self._total - self._done)
        self._per_pixel = (self._end - self._done) / pixels

    def __call__(self, pixels: int) -> None:
        self._move_to(min(self._done + pixels * self._per_pixel, self._end))

    def finish(self) -> None:
        self._move_to(self._total)

    def _move_to(self, done: float) -> None:
        if amount := int(done) - int(self._done):
            self._report(amount)
        self._done = done
