"""A git.exe for Wine. It runs Linux's git, and spells paths as Git for Windows does.

Wine can start a Linux program, but can neither wait for it nor give it pipes. So files carry both.
"""

import _winapi
import os
import re
import shlex
import sys
import time
from pathlib import Path


def for_linux(word):
    return "/dev/null" if word == "nul" else re.sub(r"(?i)\bZ:(?=/)", "", word.replace("\\", "/"))


def git(words, given):
    """Run it with that standard input, pass on what it prints, and return its status."""
    folder = Path(sys.argv[0]).with_name(os.urandom(8).hex())
    folder.mkdir()
    settings = [
        f"{name}={for_linux(value).replace(';', ':')}"
        for name, value in os.environ.items()
        if name.startswith(("GIT_", "XDG_CONFIG", "LC_"))
    ]
    start = ["env", "-i", "-C", for_linux(os.getcwd()), "PATH=/usr/bin:/bin", *settings, "git"]
    command = shlex.join([*start, *map(for_linux, words)])
    script = f"{command} <in >out 2>err; echo $? >ending; mv ending status"
    (folder / "in").write_bytes(given)
    (folder / "script").write_bytes(script.encode())
    _winapi.CreateProcess("Z:/bin/sh", "sh script", None, None, False, 0, None, str(folder), None)
    while not (folder / "status").exists():
        time.sleep(0.01)
    out = (folder / "out").read_bytes()
    sys.stdout.buffer.write(re.sub(rb"(?m)^/", b"Z:/", out) if "rev-parse" in words else out)
    sys.stdout.buffer.flush()
    sys.stderr.buffer.write((folder / "err").read_bytes())
    return int((folder / "status").read_text())


words = sys.argv[1:]
if "--batch" in words:  # Its caller waits for each answer.
    for line in sys.stdin.buffer:
        git(words, line)
else:
    reads = {"--stdin", "--batch-check", "--index-info"}.intersection(words)
    sys.exit(git(words, sys.stdin.buffer.read() if reads else b""))
