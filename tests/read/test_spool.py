import io
import os
import tempfile

import pytest

from octquant_cli import OctquantError
from octquant_cli.read import spool

DATA = bytes(range(256))


@pytest.fixture
def copier(monkeypatch):
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", 100)
    return spool.Spool(io.BytesIO(DATA[3:]), start=DATA[:3])


@pytest.mark.parametrize("has_pread", [True, False])
def test_a_long_copy_moves_to_a_file(copier, has_pread, monkeypatch):
    if not has_pread:
        monkeypatch.delattr(os, "pread", raising=False)
    assert (copier.extend_to(100), copier.copy.getvalue()) == (True, DATA[:100])
    assert (copier.extend_to(999), os.fstat(copier.copy.fileno()).st_size) == (False, 256)
    assert spool.read_at(copier.copy, 90, 999) == DATA[90:]


def test_a_buffered_pipe_is_read_one_system_call_at_a_time():
    """Only then can a signal be handled before the next call, which may wait forever."""
    lengths = []

    class Pipe(io.RawIOBase):
        def readable(self):
            return True

        def readinto(self, buffer):
            lengths.append(copier.length)
            buffer[:1] = b"a"
            return None if len(lengths) in (2, 3) else 1  # It has no data yet.

    copier = spool.Spool(io.BufferedReader(Pipe()), b"")
    assert (copier.extend_to(3), lengths) == (True, [0, 1, 1, 1, 2])


def test_without_a_temporary_folder_it_stays_in_memory(copier, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "missing")
    copier.extend_to(999)
    assert copier.copy.getvalue() == DATA


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_explained(copier, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: io.FileIO("/dev/full", "r+"))
    with pytest.raises(OctquantError, match=r"temporary file \(No space.*TMPDIR"):
        copier.extend_to(999)
