"""`Source` lives in `input/source.py`."""

from .input.source import Source

__all__ = ["Source"]
