"""libdeflate, which the optional extra `small` installs. It packs about 6% smaller than zlib."""

from collections.abc import Callable
from functools import cache
from importlib import import_module

QUICK_LEVEL, LONG_LEVEL, BEST_LEVEL = 7, 10, 12
LONG_BYTES = 1 << 22  # The best level takes 0.4 s a megabyte, which is too long past this.


@cache
def _zlib_compress() -> Callable[[bytes, int], bytes] | None:
    try:
        return getattr(import_module("deflate"), "zlib_compress", None)
    except ImportError:
        return None


def is_installed() -> bool:
    return _zlib_compress() is not None


def compress(data: bytes, effort: str) -> bytes:
    function = _zlib_compress()
    assert function is not None
    is_long = len(data) > LONG_BYTES and effort != "high"
    level = QUICK_LEVEL if effort == "low" else LONG_LEVEL if is_long else BEST_LEVEL
    return bytes(function(data, level))
