"""`parallel.map_in_workers`, which unlike the rest of that module works on every system."""

import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from octquant_cli import parallel

FORKS = [False, True] if sys.platform == "linux" else [False]


def script(text):
    Path("script.py").write_text(f"from octquant_cli.parallel import map_in_workers\n{text}")
    return [sys.executable, "script.py"]


def test_a_caller_without_a_guard_runs_once_and_is_left_as_it_was():
    Path("pickle.py").write_text("raise SystemExit")  # The current folder is not the caller's path.
    command = script("""
import signal, threading, time
threading.Thread(target=time.sleep, args=[99], daemon=True).start()
print(*map_in_workers(print, ["a", "b"], 2, max, fork=False), signal.getsignal(signal.SIGTERM))
""")
    Path("own").mkdir()
    command[1] = Path(command[1]).rename("own/script.py")
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"None None {signal.SIG_DFL}\n", "")


@pytest.mark.parametrize("fork", FORKS)
def test_a_busy_worker_ends_with_a_parent_that_is_killed(fork):
    with socket.create_server(("127.0.0.1", 0)) as server:
        work = f"import socket; s = socket.create_connection({server.getsockname()})\n"
        work += "import time\nfor _ in range(600): time.sleep(0.1)"
        command = script(f"next(map_in_workers(exec, [{work!r}], 2, max, fork={fork}))")
        server.settimeout(60)
        with subprocess.Popen(command) as parent, server.accept()[0] as worker:
            parent.kill()
            worker.settimeout(10)
            with suppress(ConnectionResetError):
                assert worker.recv(1) == b""


def test_items_run_together_only_while_memory_holds_them(monkeypatch):
    """The first two wait for each other, and the others note who else runs."""
    monkeypatch.setattr(parallel, "usable_memory", lambda: 10 / parallel.MEMORY_SHARE)
    work = """
import os, time
open(f"{n}.runs", "w").close(), open(f"{n}.began", "w").close()
while n < 2 and not os.path.exists(f"{1 - n}.began"): time.sleep(0.01)
time.sleep(0.05)
assert n < 2 or sum(name.endswith(".runs") for name in os.listdir()) == 1
os.unlink(f"{n}.runs")
"""
    needs = {f"n = {n}{work}": need for n, need in enumerate([4, 5, 99, 6, 6])}
    results = parallel.map_in_workers(exec, [*needs], 3, max, fork=FORKS[-1], memory=needs.get)
    assert list(results) == [None] * 5


def test_the_machine_has_a_plausible_memory():
    assert 1 << 26 < parallel.usable_memory() < 1 << 46
