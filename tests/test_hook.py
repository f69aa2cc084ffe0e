"""The hook, run by the real pre-commit."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from .support import COMMAND, ROOT, tool


def commit_all(folder):
    for words in "init -q", "add -A", "-c user.name=test -c user.email=test commit -qm test":
        subprocess.run([tool("git"), *words.split()], cwd=folder, check=True)
    return subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=folder, text=True).strip()


@pytest.fixture
def hook_status(tmp_path_factory, monkeypatch):
    """Runs the hook on the working folder. To spare an installation, it is this very octquant."""
    pytest.importorskip("pre_commit")
    home = tmp_path_factory.mktemp("hook")
    manifest = (ROOT / ".pre-commit-hooks.yaml").read_text()
    assert "language: python" in manifest
    (home / ".pre-commit-hooks.yaml").write_text(manifest.replace(": python", ": system"))
    (home / "octquant").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    (home / "octquant").chmod(0o755)
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)  # Set if the tests themselves are run by a hook.
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("PATH", str(home), prepend=os.pathsep)
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path_factory.mktemp("cache")))
    config = f"repos: [{{repo: '{home}', rev: '{commit_all(home)}', hooks: [{{id: octquant}}]}}]"
    Path(".pre-commit-config.yaml").write_text(config)
    return lambda: subprocess.run([sys.executable, "-m", "pre_commit", "run", "-a"]).returncode


def test_the_first_run_shrinks_the_pictures_and_the_second_passes(hook_status, photo):
    Image.open(photo).resize((192, 128), Image.Resampling.NEAREST).save("-b c.gif")
    Image.open(photo).save("other.jpg")
    Image.new("1", (1, 1)).save("tiny.png")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    commit_all(".")
    assert hook_status() == 1
    changed = {str(path) for path, data in before.items() if path.read_bytes() != data}
    assert changed == {photo, "-b c.gif"}
    assert all(os.path.getsize(name) < len(before[Path(name)]) for name in changed)
    assert hook_status() == 0
