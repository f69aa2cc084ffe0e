import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from PIL import Image, features

from octquant_cli.pixels import cores

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def _alone(monkeypatch):
    """The test runner may have a thread of its own."""
    others = cores._thread_count() - 1
    count = cores._thread_count
    monkeypatch.setattr(cores, "_thread_count", lambda: count() - others)


def process_ids(pieces=6):
    return list(cores.parallel_map(lambda _: os.getpid(), range(pieces)))


def is_gone(process):
    return not os.path.exists(f"/proc/{process}")


def test_no_process_is_started_unless_allowed():
    with cores.using(3):
        assert len(set(process_ids())) == 3
    assert set(process_ids()) == {os.getpid()}


@pytest.mark.parametrize("count", [1, 2, 3, 100])
@pytest.mark.parametrize("pieces", [0, 1, 2, 11])
def test_answers_come_in_order(count, pieces):
    def work(number):
        return bytes([number]) * (number * 150_000)  # The last are more than a pipe holds.

    with cores.using(count):
        assert list(cores.parallel_map(work, range(pieces))) == list(map(work, range(pieces)))


def test_the_pieces_of_a_process_that_dies_are_still_done():
    first = os.getpid()

    def work(number):
        if number == 3 and os.getpid() != first:
            os.kill(os.getpid(), signal.SIGKILL)
        return number, os.getpid() == first

    with cores.using(2):
        assert list(cores.parallel_map(work, range(6))) == [(n, n != 1) for n in range(6)]


def test_an_answer_that_is_cut_short_is_worked_out_again():
    first = os.getpid()

    def work(number):
        if os.getpid() != first:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_REAL, 0.05)  # It is stuck on the full pipe by then.
        elif number == 0:
            time.sleep(0.2)
        return bytes([number]) * 3 * cores.PIPE_BYTES

    with cores.using(2):
        answers = list(cores.parallel_map(work, range(2)))
    assert answers == [bytes([number]) * 3 * cores.PIPE_BYTES for number in range(2)]


def test_an_exception_is_raised_once_and_in_its_turn(capfd):
    with cores.using(2):
        answers = cores.parallel_map(lambda number: 6 // number, [1, 2, 3, 0])
        assert [next(answers) for _ in range(3)] == [6, 3, 2]
        with pytest.raises(ZeroDivisionError):
            next(answers)
    assert capfd.readouterr() == ("", "")


def test_giving_up_ends_the_processes():
    with cores.using(2):
        answers = cores.parallel_map(lambda wait: time.sleep(wait) or os.getpid(), [0, 0, 0, 600])
        _, other = next(answers), next(answers)
        assert not is_gone(other)
        answers.close()
    assert is_gone(other)


def test_a_forked_process_forks_no_further():
    with cores.using(2):
        assert list(cores.parallel_map(lambda _: len(set(process_ids())), range(2)))[1] == 1


def test_nothing_is_forked_beside_another_thread():
    done = threading.Event()
    thread = threading.Thread(target=done.wait)
    thread.start()
    with cores.using(2):
        found = process_ids()
    done.set()
    thread.join()
    assert set(found) == {os.getpid()}


def test_the_work_is_done_when_no_process_is_to_be_had(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    with cores.using(2):
        assert process_ids() == [os.getpid()] * 6
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ())


def test_no_process_outlives_a_first_that_is_killed():
    script = (
        "import os; from octquant_cli.pixels import cores\n"
        "with cores.using(3):\n"
        "    for _ in cores.parallel_map(bytes, [1 << 22] * 9): os.kill(os.getpid(), 9)"
    )
    # This returns only when every process has let go of the standard streams.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (-signal.SIGKILL, b"")


def printed_by(script):
    """In a new process, since the test runner has threads of its own."""
    start = "from octquant_cli.pixels import cores\n"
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
        "with cores.using(2):\n"
        "    picture, _ = reading.read(open('a.avif', 'rb'), 10**6, print)\n"
        "    for _ in picture.frames(): time.sleep(0.1); print(cores.available())"
    )
    assert printed_by(script) == ["2"] * frames
