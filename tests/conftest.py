import os
import signal
from pathlib import Path

import pytest

from .samples import drawing

MOST_SECONDS = 120


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Every test has a folder and a cache of its own, so that none sees what another left."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", f"{tmp_path}.cache")


@pytest.fixture(autouse=True)
def _fails_if_it_hangs():
    before = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the test hangs"))
    signal.alarm(MOST_SECONDS)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, before)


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
