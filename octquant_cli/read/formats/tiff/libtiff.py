"""Capture libtiff's errors. By default it prints them, and may carry on past damaged rows.

libtiff has one error handler for the whole process, which Pillow does not expose. It is replaced
through `ctypes` while a picture is decoded, and other threads' errors go to the previous handler.
Where Pillow does not export libtiff's functions, as on Windows, libtiff is left to print.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from PIL import _imaging

_lock = threading.Lock()


@contextmanager
def captured_errors() -> Iterator[set[tuple[str, str]]]:
    """Collect each error as the routine's name, such as Fax4Decode, and its format string."""
    with _lock:
        if _error_handler is None:
            yield set()
        else:
            with _error_handler.installed() as errors:
                yield errors


class _ErrorHandler:
    """The one instance is never freed, since another thread may still be in its callback."""

    def __init__(self) -> None:
        import ctypes

        # A handler takes the routine's name, a format string and a va_list.
        handler = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p)
        self._set = ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler
        self._set.argtypes, self._set.restype = [handler], handler
        self._handler = handler(self._record)
        self._before: Any = None
        self._thread: int | None = None
        self._errors: set[tuple[str, str]] = set()

    @contextmanager
    def installed(self) -> Iterator[set[tuple[str, str]]]:
        self._thread, self._errors = threading.get_ident(), set()
        self._before = self._set(self._handler)
        try:
            yield self._errors
        finally:
            self._set(self._before)
            self._thread = None

    def _record(self, routine: bytes | None, text: bytes | None, values: int) -> None:
        if threading.get_ident() == self._thread:
            self._errors.add(((routine or b"").decode("latin-1"), (text or b"").decode("latin-1")))
        elif self._before:
            self._before(routine, text, values)


try:
    _error_handler: _ErrorHandler | None = _ErrorHandler()
except (ImportError, AttributeError, OSError, MemoryError):
    _error_handler = None
