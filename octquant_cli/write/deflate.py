"""Compress a PNG's rows on other cores while the next rows are being made.

Each piece is deflated by itself, primed with the end of the piece before, and the results join into
one ordinary stream. Where the pieces end does not depend on the machine, so neither do the bytes.
"""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from queue import SimpleQueue
from threading import Thread

WINDOW = 1 << 15
LARGEST_PIECE = 1 << 19
THREADS = 2
_ZLIB_HEADER = b"\x78\xda"
_LAST_BLOCK = b"\x03\x00"  # An empty one.

# On a screenshot, level 8 gains 3% on level 6, and level 9 a further 2% in twice the time. On a
# photo they gain less than 1%, but at four bits a pixel take three times as long.
LOW_LEVEL, PHOTO_LEVEL, DRAWING_LEVEL, BEST_LEVEL = 4, 6, 8, 9
LONG_PIECE = 1 << 18  # Only large pictures have these, and on them level 7 halves a long wait.
SAMPLE_BYTES = 1 << 12
REPETITIVE = 0.18  # A sample that shrinks to less than this share is taken for a drawing's.


def compress(strips: Iterable[bytes], effort: str, is_packed: bool) -> bytes:
    """Packed rows, of several pixels to a byte, are few enough bytes to afford the best level."""
    if effort == "high":
        return _smallest(b"".join(strips))
    pieces = _pieces(strips)
    first = list(islice(pieces, 2))
    if len(first) == 1:
        return zlib.compress(first[0], LOW_LEVEL if effort == "low" else BEST_LEVEL)
    levels = (PHOTO_LEVEL, BEST_LEVEL if is_packed else DRAWING_LEVEL)
    return _in_threads(chain(first, pieces), (LOW_LEVEL, LOW_LEVEL) if effort == "low" else levels)


def _pieces(strips: Iterable[bytes]) -> Iterator[bytes]:
    """Every piece costs some bytes, so the further we get, the larger they are."""
    waiting, sent = bytearray(), 0
    for strip in strips:
        waiting += strip
        if len(waiting) >= min(max(sent // 4, WINDOW), LARGEST_PIECE):
            yield bytes(waiting)
            waiting, sent = bytearray(), sent + len(waiting)
    if waiting:
        yield bytes(waiting)


def _in_threads(pieces: Iterable[bytes], levels: tuple[int, int]) -> bytes:
    waiting: SimpleQueue[tuple[int, bytes, bytes] | None] = SimpleQueue()
    done: dict[int, bytes] = {}

    def work() -> None:
        with suppress(MemoryError):  # The piece goes missing, which is reported below.
            for number, data, window in iter(waiting.get, None):
                done[number] = _deflate(data, window, levels)

    threads = []
    count, checksum, window = 0, 1, b""
    try:
        with suppress(RuntimeError):  # With no thread to be had, this one does the work.
            for thread in (Thread(target=work, daemon=True) for _ in range(THREADS)):
                thread.start()
                threads.append(thread)
        for data in pieces:
            waiting.put((count, data, window))
            count, checksum, window = count + 1, zlib.adler32(data, checksum), data[-WINDOW:]
    finally:
        for _ in range(len(threads) + 1):
            waiting.put(None)
    work()
    for thread in threads:
        thread.join()
    if len(done) < count:
        raise MemoryError
    return b"".join([_ZLIB_HEADER, *map(done.__getitem__, range(count)), _LAST_BLOCK]) + (
        checksum.to_bytes(4)
    )


def _deflate(data: bytes, window: bytes, levels: tuple[int, int]) -> bytes:
    sample = data[len(data) // 2 :][:SAMPLE_BYTES]
    is_drawing = len(zlib.compress(sample, 1, wbits=10)) < REPETITIVE * len(sample)
    level = levels[is_drawing]
    if level == DRAWING_LEVEL and len(data) >= LONG_PIECE:
        level -= 1
    compressor = zlib.compressobj(level, wbits=-15, zdict=window)
    return compressor.compress(data) + compressor.flush(zlib.Z_SYNC_FLUSH)


def _smallest(data: bytes) -> bytes:
    """The memory level also sets how often the codes are renewed, and no one rate is best."""
    results = []
    for memory in (9, 8, 7, 5):
        for strategy in (zlib.Z_DEFAULT_STRATEGY, zlib.Z_FILTERED):
            compressor = zlib.compressobj(BEST_LEVEL, memLevel=memory, strategy=strategy)
            results.append(compressor.compress(data) + compressor.flush())
    return min(results, key=len)


def tightly(strips: list[bytes], effort: str, strategy: int) -> bytes:
    data = b"".join(strips)
    compressor = zlib.compressobj(9 if len(data) < 2_500_000 else 8, memLevel=6, strategy=strategy)
    return compressor.compress(data) + compressor.flush()
