"""Hear libtiff's complaints. It prints them itself, and may carry on past damaged rows.

It has one handler for the whole process, and Pillow offers no way to it. So the handler is replaced
through `ctypes` for as long as a picture is decoded, and what other threads cause is passed on.
Where Pillow does not export libtiff's functions, as on Windows, libtiff is left to print.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from PIL import _imaging

_lock = threading.Lock()


@contextmanager
def complaints() -> Iterator[set[tuple[str, str]]]:
    """The routines that complain meanwhile, such as Fax4Decode, and their texts unformatted."""
    with _lock:
        if _listener is None:
            yield set()
        else:
            with _listener.installed() as heard:
                yield heard


class _Listener:
    """There is one for good: another thread may still be inside it after it was removed."""

    def __init__(self) -> None:
        import ctypes

        # It is given a routine's name, a format, and the values for that.
        handler = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p)
        self._set = ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler
        self._set.argtypes, self._set.restype = [handler], handler
        self._handler = handler(self._hear)
        self._before: Any = None
        self._thread: int | None = None
        self._heard: set[tuple[str, str]] = set()

    @contextmanager
    def installed(self) -> Iterator[set[tuple[str, str]]]:
        self._thread, self._heard = threading.get_ident(), set()
        self._before = self._set(self._handler)
        try:
            yield self._heard
        finally:
            self._set(self._before)
            self._thread = None

    def _hear(self, routine: bytes | None, text: bytes | None, values: int) -> None:
        if threading.get_ident() == self._thread:
            self._heard.add(((routine or b"").decode("latin-1"), (text or b"").decode("latin-1")))
        elif self._before:
            self._before(routine, text, values)


try:
    _listener: _Listener | None = _Listener()
except (ImportError, AttributeError, OSError, MemoryError):
    _listener = None
