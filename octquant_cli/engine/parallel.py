"""How a caller lends the engine more cores. The engine itself starts no process."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

# `map`, or the like that may use other processes, from which only the answers come back.
ParallelMap: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
