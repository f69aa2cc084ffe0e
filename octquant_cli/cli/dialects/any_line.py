"""The former place of `read_line`."""

from .conventions import read_line

__all__ = ["read_line"]
