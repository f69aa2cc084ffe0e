"""Reduce a picture to at most N colours, or shrink all the pictures of a repository.

    result = octquant_cli.quantize_file("photo.png", octquant_cli.Options(colors=16))
    pathlib.Path("small.png").write_bytes(result.data)

    for record in octquant_cli.shrink("dist", no_backup=True):
        print(record.input, record.status, record.output_bytes)

The names in `__all__` are the whole public API. Every submodule is private.
"""

# Nothing is imported here, since Ctrl-C would print a traceback until the command has started.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from .api import FileResult, Result, quantize, quantize_file
    from .errors import OctquantError
    from .options import Options
    from .repository.library import shrink

__all__ = [
    "FileResult", "OctquantError", "Options", "Result", "quantize", "quantize_file", "shrink",
]  # fmt: skip

__version__ = "1.4.0"

_HOMES = {"OctquantError": "errors", "Options": "options", "shrink": "repository.library"}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command pays only for what it runs."""
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, 'api')}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
