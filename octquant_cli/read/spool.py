"""A copy of a stream that cannot seek, and a way to read any file from forked processes."""

import io
import os
import time
from contextlib import suppress
from typing import BinaryIO, cast

from ..errors import OctquantError

MOST_IN_MEMORY = 8 << 20  # A longer copy moves to a temporary file.
BLOCK_BYTES = 1 << 20
PAUSE_SECONDS = 0.005


def read_at(stream: BinaryIO, start: int, end: int) -> bytes:
    """The bytes between two offsets. It avoids a file's position, which forked processes share."""
    if isinstance(stream, io.BytesIO) or not hasattr(os, "pread"):  # Windows does not fork.
        stream.seek(start)
        return stream.read(end - start)
    parts = []
    while start < end and (part := os.pread(stream.fileno(), end - start, start)):
        parts.append(part)
        start += len(part)
    return b"".join(parts)


def is_spilled(stream: BinaryIO) -> bool:
    """Whether this is the copy of a stream that was too long to hold in memory."""
    return isinstance(stream, _TemporaryFile)


class Spool:
    """Copies a stream to `copy`, as far as it is asked to."""

    def __init__(self, stream: BinaryIO, start: bytes) -> None:
        self._stream = stream
        self.copy: BinaryIO = io.BytesIO(start)
        self.length = len(start)

    def extend_to(self, length: int) -> bool:
        """Read until the copy has this length. Return False if the stream ends first."""
        while (missing := length - self.length) > 0:
            data = self._read(min(missing, BLOCK_BYTES))
            if data is None:  # A non-blocking stream has no data yet.
                time.sleep(PAUSE_SECONDS)
            elif data:
                self._append(data)
            else:
                return False
        return True

    def _read(self, most: int) -> bytes | None:
        """Make one system call at a time, since Python handles a signal only between its own steps.

        A buffered `read` loops in C, and would go on to wait for a stalled pipe with a signal
        pending. `read1` does not loop, but gives b"" for "no data yet" as well as for the end.
        """
        if isinstance(self._stream, io.BufferedReader):
            return self._stream.read1(most) or self._stream.read(1)
        return self._stream.read(most)

    def _append(self, data: bytes) -> None:
        try:
            if self.length <= MOST_IN_MEMORY < self.length + len(data):
                self._move_to_file()
            self.copy.seek(0, io.SEEK_END)
            self.length += self.copy.write(data)
            self.copy.flush()  # `read_at` bypasses the buffer.
        except OSError as problem:
            raise OctquantError(
                f"cannot be copied to a temporary file ({problem.strerror}); "
                "TMPDIR chooses the folder"
            ) from None

    def _move_to_file(self) -> None:
        import tempfile

        try:
            raw = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        except OSError:  # Without a writable folder, the copy stays in memory.
            return
        file = _TemporaryFile(cast("io.RawIOBase", raw))  # On Windows it is a wrapper of one.
        file.write(read_at(self.copy, 0, self.length))
        self.copy = file


class _TemporaryFile(io.BufferedRandom):
    """It is closed with its last reference, like the copy in memory that it replaces."""

    def __del__(self) -> None:
        with suppress(OSError):
            self.close()
