import os
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from ..support import native, records, refusal, run
from . import platforms
from .platforms import standing_in


def test_wildcards_are_expanded_only_on_windows(sprite):
    os.mkdir("[a]"), os.mkdir("a")
    for name in ("[a]/2.png", "[a]/1.png", "a/3.png"):
        shutil.copy(sprite, name)
    words = "-j", 1, "--dry-run", "[a]/*.png", "sprite.p?g", "*.gif"
    if os.name != "nt":
        assert [r["input"] for r in records(*words, status=1)] == list(words[3:])
    with standing_in(platforms.WINDOWS):
        found = records(*words, status=1)
    assert [r["input"] for r in found] == native(f"[a]/1.png [a]/2.png {sprite} *.gif").split()


def test_nul_is_no_terminal_but_con_is(sprite):
    with standing_in(platforms.WINDOWS + platforms.EVERY_DEVICE_IS_A_TTY):
        assert run(sprite, "-", stdout=subprocess.DEVNULL).stderr == b""
        assert run(sprite, os.devnull).stderr == b""
        assert "is a terminal" in refusal(sprite, "con")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--out-dir new/out a/Logo.png b/logo.png", "would both write"),
        ("--out-dir . IMG.jpg img.png", "would replace the input img.png"),
        ("--out-dir out a/\xe9.png b/e\u0301.png", "would both write"),
        ("--compare IMG.png img.png -o out.png", "would replace the input img.png"),
    ],
)
def test_names_collide_where_case_is_ignored_and_only_there(words, complaint):
    if os.name == "nt" and not words.isascii():
        pytest.skip("Windows tells normal forms apart")
    os.mkdir("a"), os.mkdir("b")
    for name in ("a/Logo.png", "b/logo.png", "IMG.jpg", "img.png", "a/\xe9.png", "b/e\u0301.png"):
        Image.new("RGB", (1, 1)).save(name)
    before = sorted(Path().rglob("*"))
    with standing_in("" if os.name == "nt" else platforms.NAMES_IGNORE_CASE):
        assert complaint in refusal(*words.split(), status=2)
    assert sorted(Path().rglob("*")) == before
    run("-j", 1, *words.split(), status=2 if os.path.exists("A") else 0)
    assert not list(Path().rglob(".*"))
