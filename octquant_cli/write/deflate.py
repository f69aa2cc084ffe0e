"""Compress a PNG's rows: by zlib, or by libdeflate where it is installed and size is worth time.

zlib runs on other cores while the next rows are being made. As in pigz, each piece is deflated by
itself, primed with the end of the piece before, and the results join into one stream. The pieces do
not depend on the machine, so neither do the bytes.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from itertools import chain, islice, product
from queue import SimpleQueue
from threading import Thread
from typing import NamedTuple

WINDOW = 1 << 15
LARGEST_PIECE = 1 << 19
MOST_WHOLE = 1 << 21  # One piece is 1% smaller than many. Past this, the wait is too long.
THREADS = 2
_ZLIB_HEADER = b"\x78\xda"
_LAST_BLOCK = b"\x03\x00"  # An empty one.

# On a screenshot, level 8 gains 3% on level 6, and level 9 a further 2% in twice the time. On a
# photo they gain less than 1%, but at four bits a pixel take three times as long.
LOW_LEVEL, PHOTO_LEVEL, DRAWING_LEVEL, BEST_LEVEL = 4, 6, 8, 9
LONG_PIECE = 1 << 18  # Only large pictures have these, and on them level 7 halves a long wait.
SAMPLE_BYTES = 1 << 12
REPETITIVE = 0.18  # A sample that shrinks to less than this share is taken for a drawing's.
# The memory level also sets how often the codes are renewed, which pays where the content changes.
DRAWING_MEMORY, MOST_MEMORY = 5, 9

LIBDEFLATE_QUICK, LIBDEFLATE_LONG, LIBDEFLATE_BEST = 7, 10, 12
LONG_BYTES = 1 << 22  # The best level takes 0.4 s a megabyte, which is too long past this.


class _Method(NamedTuple):
    levels: tuple[int, int]  # For a photo, and for a drawing.
    strategy: int


def compress_best(
    strips: Iterable[bytes], effort: str, strategy: int, by_zlib: bool = False
) -> bytes:
    """A thorough `compress`, by libdeflate if it is installed and not `by_zlib`."""
    if by_zlib or (libdeflate := _libdeflate()) is None:
        return _best_by_zlib(list(strips), effort, strategy)
    rows = b"".join(strips)
    is_long = len(rows) > LONG_BYTES and effort != "high"
    level = LIBDEFLATE_QUICK if effort == "low" else LIBDEFLATE_LONG if is_long else LIBDEFLATE_BEST
    trials = [bytes(libdeflate(rows, level))]
    if effort == "high" or strategy == zlib.Z_RLE:  # These can still win.
        trials.append(compress([rows], effort, True, strategy))
    return min(trials, key=len)


def _best_by_zlib(strips: list[bytes], effort: str, strategy: int) -> bytes:
    if effort != "normal" or strategy == zlib.Z_RLE:
        return compress(strips, effort, True, strategy)
    # Text often packs better without the short matches, which Z_FILTERED leaves out.
    trial = partial(_whole, strips[len(strips) // 2], PHOTO_LEVEL, DRAWING_MEMORY)
    strategy = min(strategy, zlib.Z_FILTERED, key=lambda each: len(trial(each)))
    if sum(map(len, strips)) > MOST_WHOLE:
        return compress(strips, effort, True, strategy)
    return _whole(b"".join(strips), BEST_LEVEL, DRAWING_MEMORY, strategy)


def compress(
    strips: Iterable[bytes],
    effort: str,
    is_thorough: bool = False,
    strategy: int = zlib.Z_DEFAULT_STRATEGY,
) -> bytes:
    """A zlib stream, by zlib alone. If `is_thorough`, even a large drawing gets the best level."""
    if effort == "high":
        return _smallest(b"".join(strips), strategy)
    if strategy == zlib.Z_RLE:  # It is too quick to gain from threads, and has no levels.
        compressor = zlib.compressobj(memLevel=MOST_MEMORY, strategy=strategy)
        return b"".join(map(compressor.compress, strips)) + compressor.flush()
    levels = PHOTO_LEVEL, BEST_LEVEL if is_thorough else DRAWING_LEVEL
    method = _Method((LOW_LEVEL, LOW_LEVEL) if effort == "low" else levels, strategy)
    pieces = _pieces(strips)
    first = list(islice(pieces, 2))
    if len(first) > 1:
        return _in_threads(chain(first, pieces), method)
    memory = DRAWING_MEMORY if is_thorough else zlib.DEF_MEM_LEVEL
    return _whole(first[0], LOW_LEVEL if effort == "low" else BEST_LEVEL, memory, strategy)


def _pieces(strips: Iterable[bytes]) -> Iterator[bytes]:
    """Every piece costs some bytes, so later pieces are larger."""
    waiting, sent = bytearray(), 0
    for strip in strips:
        waiting += strip
        if len(waiting) >= min(max(sent // 4, WINDOW), LARGEST_PIECE):
            yield bytes(waiting)
            waiting, sent = bytearray(), sent + len(waiting)
    if waiting:
        yield bytes(waiting)


def _in_threads(pieces: Iterable[bytes], method: _Method) -> bytes:
    waiting: SimpleQueue[tuple[int, bytes, bytes] | None] = SimpleQueue()
    done: dict[int, bytes] = {}

    def work() -> None:
        with suppress(MemoryError):  # The piece goes missing, which is reported below.
            for number, data, window in iter(waiting.get, None):
                done[number] = _deflate(data, window, method)

    threads = []
    count, checksum, window = 0, 1, b""
    try:
        with suppress(RuntimeError):  # If no thread can be started, this one does the work.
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
    return b"".join([_ZLIB_HEADER, *map(done.pop, range(count)), _LAST_BLOCK, checksum.to_bytes(4)])


def _deflate(data: bytes, window: bytes, method: _Method) -> bytes:
    sample = data[len(data) // 2 :][:SAMPLE_BYTES]
    is_drawing = len(zlib.compress(sample, 1, wbits=10)) < REPETITIVE * len(sample)
    level = method.levels[is_drawing]
    if level == DRAWING_LEVEL and len(data) >= LONG_PIECE:
        level -= 1
    memory = DRAWING_MEMORY if is_drawing else zlib.DEF_MEM_LEVEL
    compressor = zlib.compressobj(level, zlib.DEFLATED, -15, memory, method.strategy, window)
    return compressor.compress(data) + compressor.flush(zlib.Z_SYNC_FLUSH)


def _whole(data: bytes, level: int, memory: int, strategy: int) -> bytes:
    compressor = zlib.compressobj(level, memLevel=memory, strategy=strategy)
    return compressor.compress(data) + compressor.flush()


def _smallest(data: bytes, strategy: int) -> bytes:
    """Try several memory levels, since none is always best."""
    strategies = (
        [strategy] if strategy == zlib.Z_RLE else [zlib.Z_DEFAULT_STRATEGY, zlib.Z_FILTERED]
    )
    trials = product((MOST_MEMORY, 8, 7, DRAWING_MEMORY), strategies)
    return min((_whole(data, BEST_LEVEL, *trial) for trial in trials), key=len)


@cache
def _libdeflate() -> Callable[[bytes, int], bytes] | None:
    try:
        return getattr(import_module("deflate"), "zlib_compress", None)
    except ImportError:
        return None


def has_libdeflate() -> bool:
    return _libdeflate() is not None
