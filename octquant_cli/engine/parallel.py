"""The type through which a caller gives the engine more cores. The engine starts no process."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

# A function like `map`. It may run in forked processes, so side effects of the calls may be lost.
ParallelMap: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
