"""The former place of `ALIASES`."""

from . import ALIASES

__all__ = ["ALIASES"]
