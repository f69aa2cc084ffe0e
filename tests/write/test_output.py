import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from octquant_cli.parallel import STOPPING_SIGNALS
from octquant_cli.write.output import clear_stale, write

from ..support import COMMAND, limit, listing, pixels, posix_only, refusal, run


@posix_only
def test_a_failed_write_leaves_the_old_output(photo):
    Path("out.png").write_text("old")
    line = refusal(photo, "out.png", preexec_fn=limit("FSIZE", 999))
    assert line == "octquant: out.png: File too large"
    assert (Path("out.png").read_text(), listing()) == ("old", ["out.png", photo])


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk(photo):
    assert refusal(photo, "/dev/full") == "octquant: /dev/full: No space left on device"
    with open("/dev/full", "w") as full:
        assert "standard output: No space" in refusal("-v", photo, "out.png", stdout=full)


@pytest.mark.parametrize("number", STOPPING_SIGNALS)
def test_a_signal_while_the_temporary_file_exists(photo, number):
    Path("out.png").write_text("old")
    script = (
        f"import os, signal; signal.signal({number}, signal.SIG_DFL); "
        f"os.fsync = lambda _: signal.raise_signal({number}); "
        "from octquant_cli.__main__ import main; main()"
    )
    result = subprocess.run([sys.executable, "-c", script, photo, "out.png"], capture_output=True)
    assert (result.returncode, result.stderr) == (128 + number, b"")
    assert (Path("out.png").read_text(), listing()) == ("old", ["out.png", photo])


def test_the_input_as_its_own_output_through_a_link_keeps_its_permissions(photo):
    os.chmod(photo, 0o640)
    os.symlink(photo, "link.png")
    run("-c", 4, "link.png", "link.png", umask=0o077)
    assert os.readlink("link.png") == photo
    assert (len(set(pixels(photo))), stat.S_IMODE(os.stat(photo).st_mode)) == (4, 0o640)


@posix_only
def test_a_new_file_follows_the_umask_and_may_have_the_longest_name(photo):
    run(photo, "x" * 251 + ".png", umask=0o027)
    assert stat.S_IMODE(os.stat("x" * 251 + ".png").st_mode) == 0o640


@pytest.mark.parametrize(("folder_mode", "file_mode"), [(0o555, 0o666), (0o777, 0o444)])
@posix_only
def test_what_is_read_only_is_left_alone(folder_mode, file_mode):
    os.mkdir("folder")
    Path("folder/out.png").write_text("old")
    os.chmod("folder/out.png", file_mode), os.chmod("folder", folder_mode)
    script = (  # Root may write anywhere, so it steps down first.
        "import fcntl, os; from octquant_cli.write.output import write; os.chdir('folder'); "
        "os.getuid() or (os.chroot('.'), os.setuid(65534)); write('out.png', b'new')"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert b"Permission denied" in result.stderr
    assert (Path("folder/out.png").read_text(), listing("folder")) == ("old", ["out.png"])


@posix_only
def test_dev_stdout_is_written_to_and_not_replaced(photo):
    expected = run(photo, "-").stdout
    Path("log").write_bytes(b"before")
    with open("log", "ab") as log:
        assert b"PseudoClass" in run("-v", photo, "/dev/stdout", stdout=log).stderr
    assert Path("log").read_bytes() == b"before" + expected


def test_a_named_pipe_stays_one(photo):
    os.mkfifo("pipe")
    with subprocess.Popen([*COMMAND, photo, "pipe"]) as process:
        received = Path("pipe").read_bytes()
    assert (process.returncode, received) == (0, run(photo, "-").stdout)
    assert Path("pipe").is_fifo()


@pytest.mark.parametrize("arguments", [["-"], ["out.png", "-v"]])
def test_a_closed_pipe_ends_the_run_quietly(photo, arguments):
    reading, writing = os.pipe()
    os.close(reading)
    assert run(photo, *arguments, stdout=writing, status=141).stderr == b""
    os.close(writing)


@pytest.mark.parametrize("output", ["-", "/dev/stdout"])
@posix_only
def test_a_terminal_gets_no_picture(photo, output):
    ours, theirs = os.openpty()
    assert "is a terminal" in refusal(photo, output, stdout=theirs)
    os.close(ours), os.close(theirs)


@posix_only
def test_the_group_is_kept_where_the_owner_cannot_be(monkeypatch):
    """Anyone but root is refused a call that names another owner."""
    groups = []

    def fchown(_descriptor, owner, group):
        if owner != -1:
            raise PermissionError
        groups.append(group)

    Path("out.png").write_text("old")
    group = os.stat("out.png").st_gid
    monkeypatch.setattr(os, "fchown", fchown)
    write("out.png", b"new")
    assert (groups, Path("out.png").read_text()) == ([group], "new")


def test_a_killed_run_s_temporary_file_is_cleared_by_the_next(photo):
    for name in ".octquant-0123456789abcdef.tmp", "mine.tmp":
        Path(name).write_text("half")
        os.utime(name, (0, 0) if sys.platform == "win32" else None)
    run("--dry-run", "--in-place", photo)
    assert len(listing()) == 3
    run("--in-place", photo)
    assert listing() == ["mine.tmp", photo]


def test_a_temporary_file_that_is_being_written_is_not_stale(monkeypatch):
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: clear_stale("") or replace(*paths))
    write("out.png", b"new")
    assert Path("out.png").read_text() == "new"


def test_extended_attributes_are_kept(photo):
    try:
        os.setxattr(photo, "user.origin", b"the studio")
    except (AttributeError, OSError):
        pytest.skip("this file system has no extended attributes")
    run("-c", 4, "--in-place", photo)
    assert (len(set(pixels(photo))), os.getxattr(photo, "user.origin")) == (4, b"the studio")
