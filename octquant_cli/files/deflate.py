"""Compress a PNG's rows on other cores while the next rows are being made.

Each piece is deflated by itself, primed with the end of the piece before, and the results join into
one ordinary stream. Where the pieces end does not depend on the machine, so neither do the bytes.
"""

import zlib
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from threading import Thread

WINDOW = 1 << 15
MOST_THREADS = 3
_ZLIB_HEADER = b"\x78\xda"
_LAST_BLOCK = b"\x03\x00"  # An empty one.

# Level 9 gains 7% on a screenshot, whose long repeats it is made for. On a photo it gains 1% and
# can take five times as long. A quick level tells the two apart on a sample.
SAMPLE_BYTES = 1 << 13
REPETITIVE = 0.25
QUICK_LEVEL = 6


def compress(pieces: Iterable[bytes], effort: str) -> bytes:
    if effort == "high":
        return _smallest(b"".join(pieces))
    running: deque[_Piece] = deque()
    done, checksum, window = [_ZLIB_HEADER], 1, b""
    for data in pieces:
        if len(running) == MOST_THREADS:
            done.append(running.popleft().result())
        running.append(_Piece(data, window, effort))
        checksum, window = zlib.adler32(data, checksum), data[-WINDOW:]
    done += [piece.result() for piece in running]
    if len(done) == 2 and len(window) < WINDOW:  # An icon: the bytes that join pieces would count.
        return zlib.compress(window, 9)
    return b"".join([*done, _LAST_BLOCK, checksum.to_bytes(4)])


def _smallest(data: bytes) -> bytes:
    """The memory level also sets how often the codes are renewed, and no one rate is best."""
    results = []
    for memory in (9, 8, 7, 5):
        for strategy in (zlib.Z_DEFAULT_STRATEGY, zlib.Z_FILTERED):
            compressor = zlib.compressobj(9, memLevel=memory, strategy=strategy)
            results.append(compressor.compress(data) + compressor.flush())
    return min(results, key=len)


class _Piece(Thread):
    def __init__(self, data: bytes, window: bytes, effort: str) -> None:
        super().__init__(daemon=True)
        self._data, self._window, self._effort = data, window, effort
        self._compressed: bytes | None = None
        with suppress(RuntimeError):  # No thread is to be had, so `result` does the work.
            self.start()

    def run(self) -> None:
        with suppress(MemoryError):  # `result` meets it again, in the thread that can report it.
            self._compressed = self._deflate()

    def result(self) -> bytes:
        if self.ident is not None:
            self.join()
        return self._compressed or self._deflate()

    def _deflate(self) -> bytes:
        sample = self._data[len(self._data) // 2 :][:SAMPLE_BYTES]
        is_repetitive = len(zlib.compress(sample, 1)) < REPETITIVE * len(sample)
        level = 4 if self._effort == "low" else 9 if is_repetitive else QUICK_LEVEL
        compressor = zlib.compressobj(level, wbits=-15, zdict=self._window)
        return compressor.compress(self._data) + compressor.flush(zlib.Z_SYNC_FLUSH)
