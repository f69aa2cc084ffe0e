"""Put bytes in a file whole or not at all."""

import errno
import os
import stat
import sys
import time
from contextlib import ExitStack, suppress
from itertools import count

from ..errors import OctquantError
from ..windows import is_broken_pipe

STANDARD_STREAM = "-"
STANDARD_OUTPUT = 1
_BINARY = getattr(os, "O_BINARY", 0)
_MOST_LINKS = 40
_PREFIX, _SUFFIX = ".octquant-", ".tmp"  # Of a temporary file's name.
_STALE_SECONDS = 600  # Far longer than any write takes.
# Windows replaces no file that is open, as it is for a moment in a virus scanner or an indexer.
_PAUSES = (0.05, 0.2, 0.5, 1) if sys.platform == "win32" else ()
_TERMINAL = "is a terminal; redirect it, or name an output file"
_DELETED = "was deleted during the work, and was not written again"


class ChangedError(OctquantError):
    """The file to be replaced is no longer the one that was read."""


def descriptor_of(path: str) -> int | None:
    """The open descriptor that a path such as /dev/stdout stands for, if it does.

    That may be a regular file, opened by the shell to append to, which must not be replaced.
    """
    if path == STANDARD_STREAM:
        return STANDARD_OUTPUT
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def is_file(path: str) -> bool:
    """Whether writing there would replace a file."""
    return os.path.isfile(path) and descriptor_of(path) is None


def is_terminal(descriptor: int) -> bool:
    """On Windows `isatty` holds for any device, NUL too. Only a terminal has a size."""
    if not os.isatty(descriptor):
        return False
    try:
        os.get_terminal_size(descriptor)
    except (OSError, ValueError):
        return False
    return True


def check(path: str) -> None:
    """Refuse an output that clearly cannot be written, before any work is done."""
    descriptor = descriptor_of(path)
    if descriptor is not None:
        _refuse_terminal(descriptor)
    elif os.path.isdir(path) or not os.path.basename(path):
        raise OctquantError("is a folder; to write into it, use --out-dir")
    elif sys.platform == "win32" and path.upper() in ("CON", "CONOUT$"):
        raise OctquantError(_TERMINAL)


def write(path: str, data: bytes, original: bytes | None = None) -> None:
    """With `original`, the file is replaced only if it still holds those bytes."""
    descriptor = descriptor_of(path)
    if descriptor is not None:
        _send(descriptor, data)
        return
    try:
        existing = os.stat(path)
    except FileNotFoundError:
        if original is not None:
            raise ChangedError(_DELETED) from None
        existing = None
    if existing is None or stat.S_ISREG(existing.st_mode):
        if existing is not None and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        _replace(os.path.realpath(path), data, existing, original)
        return
    descriptor = os.open(path, os.O_WRONLY | _BINARY)  # A device or a named pipe.
    try:
        _send(descriptor, data)
    finally:
        os.close(descriptor)


def back_up(path: str) -> str:
    """Copy a file to the first free name of NAME~, NAME~2 and so on, and return that."""
    names = (f"{path}~{number if number > 1 else ''}" for number in count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    with open(path, "rb") as stream:
        existing = os.fstat(stream.fileno())
        _replace(backup, stream.read(), existing)
    with suppress(OSError):
        os.utime(backup, ns=(existing.st_atime_ns, existing.st_mtime_ns))
    return backup


def clear_stale(folder: str) -> None:
    """Remove the temporary files that a killed run left there. It never raises.

    Writers share a lock on the folder. If it is free after the listing, all that were listed have
    ended. Where a folder cannot be locked, as on Windows, a file's age has to tell.
    """
    with suppress(OSError):  # If a writer holds the lock, a later run clears them.
        names = os.listdir(folder or os.curdir)
        for name in (name for name in names if name.startswith(_PREFIX) and name.endswith(_SUFFIX)):
            with ExitStack() as held:
                is_free = _lock(folder, "LOCK_EX", held)
            path = os.path.join(folder, name)
            if is_free or time.time() - os.stat(path).st_mtime > _STALE_SECONDS:
                _remove(path)


def _lock(folder: str, kind: str, held: ExitStack) -> bool:
    """It never waits, since the user may hold the lock. An exclusive one raises if it is taken."""
    if sys.platform != "win32":
        import fcntl

        try:
            held.callback(os.close, descriptor := os.open(folder or os.curdir, os.O_RDONLY))
            fcntl.flock(descriptor, getattr(fcntl, kind) | fcntl.LOCK_NB)
            return True
        except OSError as problem:
            if kind == "LOCK_EX" and isinstance(problem, BlockingIOError):
                raise
    return False


def _replace(
    path: str, data: bytes, existing: os.stat_result | None, original: bytes | None = None
) -> None:
    temporary = os.path.join(os.path.dirname(path), _PREFIX + os.urandom(8).hex() + _SUFFIX)
    mode = 0o666 if existing is None else stat.S_IMODE(existing.st_mode)
    with ExitStack() as cleanup:
        _lock(os.path.dirname(path), "LOCK_SH", cleanup)
        cleanup.callback(_remove, temporary)  # First, so that no signal can leave it behind.
        descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL | _BINARY, mode)
        try:
            _send(descriptor, data)
            if existing is not None:
                _copy_owner(existing, descriptor)
                _copy_attributes(path, descriptor)
                with suppress(OSError):
                    os.chmod(temporary, mode)
                os.fsync(descriptor)  # The old content goes only once the new is on the disk.
        finally:
            os.close(descriptor)
        for pause in *_PAUSES, None:
            if original is not None:
                _refuse_if_changed(path, original)
            try:
                os.replace(temporary, path)
                break
            except PermissionError:
                if pause is None:
                    raise
                time.sleep(pause)


def _remove(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)


def _copy_owner(existing: os.stat_result, descriptor: int) -> None:
    """Only root may give a file away, but any member of its group may keep that."""
    if sys.platform != "win32":
        for owner, group in (-1, existing.st_gid), (existing.st_uid, -1):
            with suppress(OSError):
                os.fchown(descriptor, owner, group)


def _copy_attributes(path: str, descriptor: int) -> None:
    """Copy the extended attributes, which hold the access control list too."""
    if sys.platform == "linux":
        with suppress(OSError):
            for name in os.listxattr(path):
                with suppress(OSError):
                    os.setxattr(descriptor, name, os.getxattr(path, name))


def _refuse_if_changed(path: str, original: bytes) -> None:
    """The content decides. Times are too coarse, and move when another hard link is replaced.

    They serve only to notice a save that comes while the content is being compared.
    """

    def stamp() -> tuple[int, ...]:
        found = os.stat(path)
        return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns

    try:
        before = stamp()
        with open(path, "rb") as stream:
            is_same = stream.read(len(original) + 1) == original and stamp() == before
    except FileNotFoundError:
        raise ChangedError(_DELETED) from None
    if not is_same:
        raise ChangedError("was changed during the work, and was left as it is now")


def _send(descriptor: int, data: bytes) -> None:
    _refuse_terminal(descriptor)
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:  # The program at the other end made the pipe non-blocking.
            import select

            select.select([], [descriptor], [])
        except OSError as problem:
            raise (OSError(errno.EPIPE, "") if is_broken_pipe(problem) else problem) from None


def _refuse_terminal(descriptor: int) -> None:
    if is_terminal(descriptor):
        raise OctquantError(_TERMINAL)
