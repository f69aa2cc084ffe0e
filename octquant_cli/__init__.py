"""Reduce a picture to at most N colours.

    result = octquant_cli.quantize(image, octquant_cli.Options(colors=16))
    result.image.save("small.png")

The names in `__all__` are the whole public API. Every submodule is private.
"""

from importlib import import_module

TYPE_CHECKING = False  # Importing `typing` for this would come before the command can speed it up.
if TYPE_CHECKING:
    from .api import Result, quantize
    from .errors import OctquantError
    from .options import Options

__all__ = ["OctquantError", "Options", "Result", "quantize"]

__version__ = "1.0.0"

_HOMES = {"OctquantError": "errors", "Options": "options", "Result": "api", "quantize": "api"}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command pays only for what it runs."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
