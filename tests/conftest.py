import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from .samples import drawing

MOST_SECONDS = 120

gc.set_threshold(100_000)  # Lists of pixels would set the collector off all the time.


@pytest.fixture(autouse=True, scope="session")
def _compiles_once(tmp_path_factory):
    """Where bytecode is turned off, every process that a test starts would compile the package."""
    if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
        os.environ["PYTHONPYCACHEPREFIX"] = str(tmp_path_factory.mktemp("bytecode"))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Every test has a folder and a cache of its own, so that none sees what another left."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", f"{tmp_path}.cache")


@pytest.fixture(autouse=True)
def _fails_if_it_hangs():
    number = signal.SIGBREAK if sys.platform == "win32" else signal.SIGALRM
    before = signal.signal(number, lambda *_: pytest.fail("the test hangs"))
    if sys.platform == "win32":
        (timer := threading.Timer(MOST_SECONDS, signal.raise_signal, [number])).start()
        yield
        timer.cancel()
    else:  # A thread would rule out forking.
        signal.alarm(MOST_SECONDS)
        yield
        signal.alarm(0)
    signal.signal(number, before)


@pytest.fixture(autouse=sys.platform == "win32")
def _skips_what_windows_cannot_make(monkeypatch):
    """It has no named pipes in folders, and symbolic links only for some users."""

    def symlink(target, path, *rest, real=os.symlink, **named):
        with suppress(OSError):
            real(target, path, *rest, **named)
        is_pytests = str(path).endswith("current")  # It links to its newest folder.
        if not (is_pytests or os.path.islink(path)):
            pytest.skip("no symbolic link can be made")

    monkeypatch.setattr(os, "symlink", symlink)
    monkeypatch.setattr(os, "mkfifo", lambda _: pytest.skip("needs a FIFO"), raising=False)


@pytest.fixture
def corpus():
    folder = os.environ.get("OCTQUANT_CORPUS")
    if not folder:
        pytest.skip("OCTQUANT_CORPUS is not set")
    return Path(__file__).parent.parent / folder  # An absolute one stands as it is.


@pytest.fixture
def photo():
    """The name of a small PNG of many colours."""
    drawing.landscape(96, 64).save("photo.png")
    return "photo.png"


@pytest.fixture
def sprite():
    """The name of a small PNG with soft edges."""
    drawing.sprite(48).save("sprite.png")
    return "sprite.png"
