import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from PIL import Image, features

from octquant_cli import parallel
from octquant_cli.parallel import usable_cores

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def _alone(monkeypatch):
    """The test runner may have a thread of its own."""
    others = parallel._thread_count() - 1
    count = parallel._thread_count
    monkeypatch.setattr(parallel, "_thread_count", lambda: count() - others)


def process_ids(pieces=6):
    return list(parallel.parallel_map(lambda _: os.getpid(), range(pieces)))


def is_gone(process):
    return not os.path.exists(f"/proc/{process}")


def test_no_process_is_started_unless_allowed():
    with parallel.using_cores(3):
        assert len(set(process_ids())) == 3
    assert set(process_ids()) == {os.getpid()}


@pytest.mark.parametrize("count", [1, 2, 3, 100])
@pytest.mark.parametrize("pieces", [0, 1, 2, 11])
def test_answers_come_in_order(count, pieces):
    def work(number):
        return bytes([number]) * (number * 150_000)  # The last are more than a pipe holds.

    with parallel.using_cores(count):
        assert list(parallel.parallel_map(work, range(pieces))) == list(map(work, range(pieces)))


def test_the_pieces_of_a_process_that_dies_are_still_done():
    first = os.getpid()

    def work(number):
        if number == 3 and os.getpid() != first:
            os.kill(os.getpid(), signal.SIGKILL)
        return number, os.getpid() == first

    with parallel.using_cores(2):
        assert list(parallel.parallel_map(work, range(6))) == [(n, n != 1) for n in range(6)]


def test_an_answer_that_is_cut_short_is_worked_out_again():
    first = os.getpid()

    def work(number):
        if os.getpid() != first:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_REAL, 0.05)  # It is stuck on the full pipe by then.
        elif number == 0:
            time.sleep(0.2)
        return bytes([number]) * 3 * parallel.PIPE_BYTES

    with parallel.using_cores(2):
        answers = list(parallel.parallel_map(work, range(2)))
    assert answers == [bytes([number]) * 3 * parallel.PIPE_BYTES for number in range(2)]


def test_an_exception_is_raised_once_and_in_its_turn(capfd):
    with parallel.using_cores(2):
        answers = parallel.parallel_map(lambda number: 6 // number, [1, 2, 3, 0])
        assert [next(answers) for _ in range(3)] == [6, 3, 2]
        with pytest.raises(ZeroDivisionError):
            next(answers)
    assert capfd.readouterr() == ("", "")


def test_giving_up_ends_the_processes():
    with parallel.using_cores(2):
        answers = parallel.parallel_map(
            lambda wait: time.sleep(wait) or os.getpid(), [0, 0, 0, 600]
        )
        _, other = next(answers), next(answers)
        assert not is_gone(other)
        answers.close()
    assert is_gone(other)


def test_a_forked_process_forks_no_further():
    with parallel.using_cores(2):
        assert list(parallel.parallel_map(lambda _: len(set(process_ids())), range(2)))[1] == 1


def test_nothing_is_forked_beside_another_thread():
    done = threading.Event()
    thread = threading.Thread(target=done.wait)
    thread.start()
    with parallel.using_cores(2):
        found = process_ids()
    done.set()
    thread.join()
    assert set(found) == {os.getpid()}


def test_the_work_is_done_when_no_process_is_to_be_had(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    with parallel.using_cores(2):
        assert process_ids() == [os.getpid()] * 6
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ())


def test_no_process_outlives_a_first_that_is_killed():
    script = (
        "import os, time; from octquant_cli import parallel as cores\n"
        "with cores.using_cores(3):\n"
        "    for _ in cores.parallel_map(time.sleep, [0, 99, 99]): os.kill(os.getpid(), 9)"
    )
    # This returns only when every process has let go of the standard streams.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (-signal.SIGKILL, b"")


def printed_by(script):
    """In a new process, since the test runner has threads of its own."""
    start = "from octquant_cli import parallel as cores\n"
    return subprocess.check_output([sys.executable, "-c", start + script], text=True).split()


def test_a_thread_that_python_does_not_know_rules_out_forking():
    script = (
        "import faulthandler; print(cores.is_fork_safe())\n"
        "faulthandler.dump_traceback_later(600); print(cores.is_fork_safe())"
    )
    assert printed_by(script) == ["True", "False"]


@pytest.mark.skipif(not features.check("avif"), reason="this Pillow lacks AVIF")
@pytest.mark.parametrize("frames", [1, 2])
def test_the_avif_decoder_leaves_no_thread_that_would_rule_out_forking(frames, photo):
    image = Image.open(photo)
    image.save("a.avif", save_all=True, append_images=[image.rotate(9)] * (frames - 1))
    script = (
        "import time; from octquant_cli.read import reading\n"
        "with cores.using_cores(2):\n"
        "    picture, _ = reading.read(open('a.avif', 'rb'), 10**6, print)\n"
        "    for _ in picture.frames(): time.sleep(0.1); print(cores.available_cores())"
    )
    assert printed_by(script) == ["2"] * frames


V1 = "cgroup cgroup rw,cpu,cpuacct", "3:cpuset:/other\n2:cpu,cpuacct:{}\n0::/\n"
V2 = "cgroup2 cgroup2 rw", "0::{}\n"


@pytest.mark.parametrize("version", [V1, V2], ids=["v1", "v2"])
@pytest.mark.parametrize(
    ("root", "group", "quotas", "expected"),
    [
        ("/", "/", {"": 2}, 2),
        ("/", "/", {"": 2.5}, 3),
        ("/", "/", {"": 0.1}, 1),
        ("/", "/", {"": 100}, 64),
        ("/", "/", {"": None}, 64),
        ("/", "/a/b", {"a": 4, "a/b": None, "c": 1}, 4),
        ("/", "/a/b", {"a": 4, "a/b": 3}, 3),
        ("/docker/x", "/docker/x", {"": 2}, 2),
        ("/docker/x", "/docker/x/job", {"": 8, "job": 5}, 5),
    ],
)
def test_the_tightest_quota_counts(version, root, group, quotas, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    Path("cgroup").write_text(version[1].format(group))
    Path("mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda rw\n9 1 0:9 {root} groups rw shared:4 - {version[0]}\n"
    )
    for name, cores in quotas.items():
        (folder := Path("groups", name)).mkdir(parents=True, exist_ok=True)
        quota = cores and round(cores * 50000)
        if version is V2:
            (folder / "cpu.max").write_text(f"{quota or 'max'} 50000\n")
        else:
            (folder / "cpu.cfs_quota_us").write_text(f"{quota or -1}\n")
            (folder / "cpu.cfs_period_us").write_text("50000\n")
    assert usable_cores(".") == expected


@pytest.mark.parametrize(
    ("mount", "groups", "name", "none"),
    [
        ("cgroup cgroup rw,memory", "3:cpu:/c\n2:memory:/a/b", "memory.limit_in_bytes", 1 << 62),
        ("cgroup2 cgroup2 rw", "0::/a/b", "memory.max", "max"),
    ],
)
def test_the_tightest_limit_on_memory_counts(mount, groups, name, none):
    Path("cgroup").write_text(groups)
    Path("mountinfo").write_text(f"9 1 0:9 / groups rw - {mount}\n")
    for folder, limit in ("a", 5000), ("a/b", none), ("c", 1):
        Path("groups", folder).mkdir(parents=True)
        Path("groups", folder, name).write_text(f"{limit}\n")
    assert parallel.usable_memory(".") == 5000


def test_without_control_groups_the_affinity_counts(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    assert usable_cores("missing") == 6
