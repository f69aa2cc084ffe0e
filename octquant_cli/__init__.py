"""Reduce a picture to at most N colours.

    result = octquant_cli.quantize_file("photo.png", octquant_cli.Options(colors=16))
    pathlib.Path("small.png").write_bytes(result.data)

The names in `__all__` are the whole public API. Every submodule is private.
"""

# Nothing is imported here, since Ctrl-C would print a traceback until the command has started.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from .api import FileResult, Result, quantize, quantize_file
    from .errors import OctquantError
    from .options import Options

__all__ = ["FileResult", "OctquantError", "Options", "Result", "quantize", "quantize_file"]

__version__ = "1.3.0"

_HOMES = dict.fromkeys(__all__, "api") | {"OctquantError": "errors", "Options": "options"}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command pays only for what it runs."""
    from importlib import import_module

    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
