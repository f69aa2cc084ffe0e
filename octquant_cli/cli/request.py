"""The former name of options.py."""

from .options import Plan, Request, make_plan

__all__ = ["Plan", "Request", "make_plan"]
