"""The hooks, run by the real pre-commit."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from .support import COMMAND, ROOT, run, tool


def commit_all(folder):
    for words in "init -q", "add -A", "-c user.name=test -c user.email=test commit -qm test":
        subprocess.run([tool("git"), *words.split()], cwd=folder, check=True)
    return subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=folder, text=True).strip()


@pytest.fixture
def hook_status(tmp_path_factory, monkeypatch):
    """Runs a hook on the working folder. To spare an installation, it is this very octquant."""
    pytest.importorskip("pre_commit")
    home = tmp_path_factory.mktemp("hook")
    manifest = (ROOT / ".pre-commit-hooks.yaml").read_text()
    assert "language: python" in manifest
    (home / ".pre-commit-hooks.yaml").write_text(manifest.replace(": python", ": system"))
    if sys.platform == "win32":
        (home / "octquant.bat").write_text(f"@{subprocess.list2cmdline(COMMAND)} %*\n")
    else:
        (home / "octquant").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
        (home / "octquant").chmod(0o755)
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)  # Set if the tests themselves are run by a hook.
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("PATH", str(home), prepend=os.pathsep)
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path_factory.mktemp("cache")))
    revision = commit_all(home)

    def status(hook="octquant"):
        config = f"repos: [{{repo: '{home}', rev: '{revision}', hooks: [{{id: {hook}}}]}}]"
        Path(".pre-commit-config.yaml").write_text(config)
        return subprocess.run([sys.executable, "-m", "pre_commit", "run", "-a"]).returncode

    return status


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


def test_after_the_shrink_hook_the_check_passes(hook_status, photo, capfd):
    left = ["old/a.png", "__snapshots__/a.png", "shrink/rock_normal.png"]
    for path in map(Path, [*left, "-b c.PNG"]):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(Path(photo).read_bytes())
    Path(".octquant.toml").write_text('exclude = ["old/"]')
    original = Path(photo).read_bytes()
    commit_all(".")
    run("--as", "shrink", "--check", status=4)
    assert hook_status("octquant-shrink") == 1
    assert "2 files shrunk" in capfd.readouterr().out
    assert [Path(name).read_bytes() for name in left] == [original] * 3
    run("--as", "shrink", "--check")
    assert hook_status("octquant-shrink") == 0
