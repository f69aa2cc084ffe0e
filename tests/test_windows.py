import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from octquant_cli import windows
from octquant_cli.messages import shell_quoted

from .support import COMMAND, launch, listing, records, run

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
QUOTED = {
    "docs\\icon@2x.png": "docs\\icon@2x.png",
    "--resize=50%": "--resize=50%",
    "図.png": "図.png",
    "": '""',
    "it's (1), a&b;^.png": '"it\'s (1), a&b;^.png"',
    "@a.png": '"@a.png"',
    "-fs8.png": '"-fs8.png"',
    "$HOME`.png": '"?u0024HOME?u0060.png"',
    "%PATH%.png": '"?u0025PATH?u0025.png"',
    "\u201ca\u200b.png": '"?u201ca?u200b.png"',
    "my art\\": '"my art?u005c"',
}


@pytest.mark.parametrize(("word", "expected"), QUOTED.items())
def test_a_word_is_quoted_for_both_shells_and_read_back(word, expected):
    assert windows.quoted(word) == expected
    assert windows.unescaped(expected.strip('"')) == word


@on_windows
@pytest.mark.parametrize("shell", ["cmd /c", "powershell -NoProfile -File"])
def test_the_shells_hand_on_what_is_quoted(shell):
    if "power" in shell and "WINEPREFIX" in os.environ:
        pytest.skip("Wine's PowerShell is a stub")
    words = [word for word in QUOTED if word and word.isascii()]
    Path("show.py").write_text("import sys; print(*sys.argv[1:], sep='\\n')")
    script, start = ("line.ps1", "& ") if "power" in shell else ("line.bat", "@")
    # A batch file, unlike the prompt, drops a lone percent sign.
    words = [word for word in words if "power" in shell or word.count("%") != 1]
    Path(script).write_text(
        f'{start}"{sys.executable}" show.py ' + " ".join(map(shell_quoted, words))
    )
    bypass = os.environ | {"PSExecutionPolicyPreference": "Bypass"}
    printed = subprocess.check_output([*shell.split(), script], text=True, env=bypass)
    assert list(map(windows.unescaped, printed.splitlines())) == words


@on_windows
def test_a_suggested_command_works_after_a_cp1252_pipe(sprite):
    for name in "図😀 é.png", "絵😀 é.png":
        shutil.copy(sprite, name)
    said = launch("図😀 é.png", status=2, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stderr
    line = next(line for line in said.decode("cp1252").splitlines() if "--in-place" in line)
    command = subprocess.list2cmdline(COMMAND) + line.partition("octquant")[2]
    subprocess.run(command, check=True)
    original = Path(sprite).read_bytes()
    assert [name for name in listing() if Path(name).read_bytes() != original] == ["図😀 é.png"]


@on_windows
def test_every_command_expands_wildcards_in_names_but_not_in_values(photo):
    os.mkdir("art"), shutil.copy(photo, "art/a.png"), shutil.copy(photo, "-b.png")
    run("--as", "pngquant", "?b.*", "art\\*.png")
    assert (listing("art"), listing()[0]) == (["a-fs8.png", "a.png"], "-b-fs8.png")
    run("shrink", "--check", "art\\?.png", status=4)
    run("shrink", "--check", "--exclude", "*.png", "art\\?.png")


@on_windows
def test_a_walk_does_not_follow_a_junction(sprite):
    import _winapi

    os.mkdir("art"), os.mkdir("outside")
    shutil.copy(sprite, "art"), shutil.copy(sprite, "outside")
    try:
        _winapi.CreateJunction(os.path.abspath("outside"), os.path.abspath("art/link"))
    except OSError:  # Wine makes none, but there too a link of Linux's looks like a folder.
        os.rmdir("art/link")
        link = "ln -s ../outside art/link"
        _winapi.CreateProcess("Z:\\bin\\ln", link, None, None, False, 0, None, None, None)
        while not os.path.exists(f"art/link/{sprite}"):
            time.sleep(0.01)
    assert [r["input"] for r in records("--dry-run", "art")] == [os.path.join("art", sprite)]
    assert b"link" not in run("shrink", "--dry-run", "-v", "art").stdout
