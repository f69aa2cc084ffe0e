import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from ..samples import drawing
from ..support import (
    COMMAND,
    limit,
    listing,
    native,
    pixels,
    posix_only,
    record,
    records,
    refusal,
    run,
)
from .platforms import standing_in


@pytest.fixture(params=["fork", "spawn"])
def start_method(request):
    """Workers as they are started on Linux, and as on macOS and Windows."""
    fork = request.param == "fork"
    if fork and sys.platform == "win32":
        pytest.skip("Windows cannot fork")
    setup = f"from octquant_cli import parallel as cores; cores.is_fork_safe = lambda: {fork}"
    with standing_in(setup):
        yield request.param


def copies(source, count):
    return [shutil.copy(source, f"{number:04}.png") for number in range(count)]


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in listing(folder)}


@pytest.mark.usefixtures("start_method")
def test_order_and_bytes_do_not_depend_on_jobs_and_a_bad_file_stops_nothing(photo, sprite):
    Image.open(photo).resize((360, 240)).save("large.jpg")
    Image.open(photo).save("really-gif.dat", "GIF")
    files = ["large.jpg", "missing.png", photo, sprite, "really-gif.dat"]
    for jobs in (1, 3):
        found = records("-j", jobs, "--out-dir", f"a/{jobs}", *files, status=1)
        assert [r["input"] for r in found] == files
    assert contents("a/1") == contents("a/3")
    assert listing("a/1") == ["large.png", photo, "really-gif.gif", sprite]


@pytest.mark.parametrize(
    "arguments",
    ["--out-dir out photo.png photo.jpg", "--in-place photo.png link.png", "--out-dir out -",
     "--out-dir . photo.jpg photo.png", "--out-dir . link.jpg photo.png",
     "photo.png out.png --compare photo.png", "photo.png out.png --save-palette out.png"],
)  # fmt: skip
def test_collisions_are_refused_before_anything_is_written(photo, arguments):
    os.symlink(photo, "link.png")
    for name in ("photo.jpg", "link.jpg"):
        Image.open(photo).save(name)
    before = contents(".")
    refusal(*arguments.split(), status=2)
    assert contents(".") == before


def test_in_place_refuses_what_is_not_png_or_gif(photo):
    Image.open(photo).save("really-jpeg.png", "JPEG")
    before = Path("really-jpeg.png").read_bytes()
    assert "only PNG or GIF" in refusal("-c", 2, "--in-place", "really-jpeg.png", photo)
    assert (Path("really-jpeg.png").read_bytes(), len(set(pixels(photo)))) == (before, 2)


def test_a_dry_run_measures_and_writes_nothing(photo):
    found = record("--dry-run", "--out-dir", "out", photo)
    assert b"mean error per pixel" in run("--dry-run", photo).stdout
    assert listing() == [photo]
    assert (found["status"], found["output_bytes"]) == ("measured", len(run(photo, "-").stdout))


@pytest.mark.parametrize(("jobs", "is_limited"), [((), True), (("-j", 2), False)])
def test_memory_limits_only_the_default_jobs(photo, sprite, jobs, is_limited):
    setup = """
from octquant_cli import parallel
parallel.usable_cores, parallel.usable_memory, start = lambda: 2, lambda: 1, parallel._start
parallel._start = lambda *rest: print("worker", flush=True) or start(*rest)
"""
    with standing_in(setup):
        said = run(*jobs, "--out-dir", "out", photo, sprite).stdout
    assert (said.count(b"worker"), listing("out")) == (1 if is_limited else 2, [photo, sprite])


def test_no_clobber(photo):
    Path("out.png").write_text("old")
    assert record("-n", photo, "out.png")["status"] == "skipped"
    assert Path("out.png").read_text() == "old"


@pytest.mark.parametrize(
    ("method", "start_method"),
    [("classic", "fork"), ("refined", "spawn")],
    indirect=["start_method"],
)
def test_a_shared_palette(photo, sprite, method, start_method):
    options = "--shared-palette", "--method", method, "-c", 24, "--save-palette", "all.hex"
    first, bad, second = records(*options, "--out-dir", "out", photo, "missing", sprite, status=1)
    saved = ["#" + line for line in Path("all.hex").read_text().split()]
    assert (first["palette"], second["palette"], bad["status"]) == (saved, saved, "failed")
    assert Image.open(first["output"]).getpalette() == Image.open(second["output"]).getpalette()


def test_a_gif_that_cannot_share_the_palette_does_not_wear_the_others_down(photo, sprite):
    Image.open(photo).save("still.gif")
    words = "-j1", "--shared-palette", "-c", 40, "--in-place", "."
    assert "still.gif: a palette with translucent" in refusal(*words)
    once = contents(".")
    assert Image.open(photo).getpalette() == Image.open(sprite).getpalette()
    refusal(*words)
    assert contents(".") == once


@pytest.mark.usefixtures("start_method")
def test_a_shared_palette_that_fits_changes_nothing():
    for name, color in ("a.png", "red"), ("b.png", "blue"):
        Image.new("RGB", (2, 2), color).save(name)
    found = records("--shared-palette", "--dry-run", "a.png", "-", input=Path("b.png").read_bytes())
    assert [(r["palette"], r["quality"]) for r in found] == [(["#0000ff", "#ff0000"], 100)] * 2


@pytest.mark.usefixtures("start_method")
@posix_only
def test_workers_can_read_the_commands_own_descriptors(photo, sprite):
    with open(sprite, "rb") as stream:
        found = records(
            *("-j", 2, "--dry-run", "-", f"/dev/fd/{stream.fileno()}"),
            input=Path(photo).read_bytes(),
            pass_fds=[stream.fileno()],
        )
    assert [r["width"] for r in found] == [96, 48]


@pytest.mark.usefixtures("start_method")
def test_many_icons_in_few_descriptors():
    drawing.sprite(12).save("icon.png")
    files = copies("icon.png", 120)
    run(
        "-j",
        2,
        "--out-dir",
        "out",
        *files,
        preexec_fn=limit("NOFILE", 48),
    )
    assert len(set(contents("out").values())) == 1
    assert listing("out") == files


@contextlib.contextmanager
def stuck_batch(photo):
    """A batch that has written one file, and whose two workers wait on named pipes."""
    os.mkfifo("one"), os.mkfifo("two")
    files = [photo, "one", "two", *copies(photo, 3)]
    with subprocess.Popen(
        [*COMMAND, "-v", "-j", "2", "--out-dir", "out", *files],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stdout.readline()  # Otherwise it died, and nobody would open the pipes.
        with open("one", "wb"), open("two", "wb"):  # These return once the workers are reading.
            yield process


@pytest.mark.parametrize(("number", "send"), [(signal.SIGINT, "killpg"), (signal.SIGTERM, "kill")])
def test_a_signal_ends_every_worker_and_leaves_no_partial_file(photo, number, send, start_method):
    with stuck_batch(photo) as process:
        getattr(os, send)(process.pid, number)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 128 + number)
        with pytest.raises(ProcessLookupError):
            os.killpg(process.pid, 0)
    assert listing("out") == [photo]


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="finds the workers through /proc")
@pytest.mark.usefixtures("start_method")
def test_workers_that_die_lose_only_their_own_files(photo):
    with stuck_batch(photo) as process:
        for status in Path("/proc").glob("[0-9]*/status"):
            with contextlib.suppress(OSError):
                if f"PPid:\t{process.pid}\n" in status.read_text():
                    os.kill(int(status.parent.name), signal.SIGKILL)
        errors = process.communicate(timeout=60)[1].decode().splitlines()
    assert errors == [f"octquant: {n}: its worker process died (signal 9)" for n in ("one", "two")]
    assert (process.returncode, len(listing("out"))) == (1, 4)


def on_a_terminal(*arguments):
    ours, theirs = os.openpty()
    shown = b""
    with subprocess.Popen([*COMMAND, *arguments], stderr=theirs), contextlib.suppress(OSError):
        os.close(theirs)
        while text := os.read(ours, 4096):
            shown += text
    os.close(ours)
    return shown


@posix_only
def test_progress_is_shown_only_for_long_work_on_a_terminal(sprite):
    many = ["--out-dir", "out", *copies(sprite, 8)]
    Image.new("RGB", (2500, 2000)).save("large.png")
    assert b"100%" in on_a_terminal(*many)
    lone = on_a_terminal("large.png", "out.png")
    assert (b"100%" in lone, b"bytes" in lone) == (True, False)
    assert on_a_terminal("-q", *many) == run(*many).stderr == b""


@posix_only
def test_a_batch_that_showed_a_bar_ends_with_its_sum(photo):
    def last_line(*arguments):
        return on_a_terminal("-c", "4", "--out-dir", "out", *arguments).decode().splitlines()[-1]

    files = copies(photo, 5)
    shown = last_line(*files, "missing")
    before, after = 5 * os.path.getsize(photo), 5 * os.path.getsize(f"out/{files[0]}")
    saved = f"{before} bytes before and {after} after: {round(100 - 100 * after / before)}%"
    assert shown == f"octquant: 5 files, {saved} saved; 1 failed"
    assert last_line("--dry-run", *files) == f"octquant: 5 files, {saved} would be saved"
    assert on_a_terminal("-u", "--out-dir", "out", *files) == b""
    more = [shutil.copy(photo, f"more-{name}") for name in files]
    assert last_line("-u", *files, *more).endswith("; 5 skipped")


def test_check_lists_what_in_place_would_shrink_and_then_passes(photo, sprite):
    Image.new("1", (1, 1)).save("grows.png")
    options = "-c", 16, "-j", 1, "."
    before = contents(".")
    result = run("--check", *options, status=4)
    assert (contents("."), result.stderr) == (before, b"")
    run("--in-place", *options)
    shrunk = [
        native(f"./{name}") for name, data in contents(".").items() if len(data) < len(before[name])
    ]
    assert result.stdout.decode().splitlines() == shrunk == native(f"./{photo} ./{sprite}").split()
    assert run("--check", *options).stdout == b""


def test_the_rank_of_checks_status(photo):
    Image.new("1", (1, 1)).save("grows.png")
    run("--check", photo, "missing", status=1)
    run("--check", "--strict", "--skip-if-larger", "grows.png", status=3)
    result = run("--check", "--strict", "--skip-if-larger", "--json", "grows.png", photo, status=4)
    assert (len(result.stdout.splitlines()), result.stderr.splitlines()[-1]) == (2, photo.encode())


@posix_only
def test_workers_are_spawned_while_a_native_thread_runs(photo, sprite):
    setup = "import faulthandler, os; faulthandler.dump_traceback_later(600); os.fork = None"
    with standing_in(setup):
        run("-j", 2, "--out-dir", "out", photo, sprite)
    assert sorted(os.listdir("out")) == [photo, sprite]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@posix_only
def test_a_signal_ends_the_wait_for_a_pipe_that_stalls(number):
    frame = b"P6 64 64 255\n" + bytes(3 * 64 * 64)
    with subprocess.Popen(
        [*COMMAND, "--fps", "10", "-", "-o", "out.gif"],
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(frame * 40)  # More than a pipe holds, so the command is reading.
        process.stdin.flush()
        process.send_signal(number)
        assert (process.wait(timeout=30), listing()) == (128 + number, [])


def test_a_pipe_that_is_refused_is_not_read_again_from_its_middle():
    frames = (b"P6 512 512 255\n" + bytes(3 * 512 * 512)) * 3
    Image.new("RGB", (4, 4)).save("a.png")
    for words in "--shared-palette - out.png", "--fps 5 a.png - -o out.png":
        said = run("--max-pixels", 99, *words.split(), input=frames, status=1).stderr
        assert b"standard input: is 512x512" in said


@pytest.mark.parametrize("place", ["__del__", "__set_name__"])
def test_a_signal_that_lands_where_python_drops_exceptions_is_not_lost(photo, place):
    setup = f"""
import os, signal, time
class Unlucky:
    def {place}(*_):
        signal.raise_signal(signal.SIGTERM)
def replace(*_):
    type("Owner", (), dict(field=Unlucky()))().__class__.field = None
    time.sleep(30)
os.replace = replace
"""
    with standing_in(setup):
        assert run(photo, "out.png", status=128 + signal.SIGTERM).stderr == b""
    assert listing() == [photo]
