import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from octquant_cli.repository import cache, job

from ..samples import drawing
from ..support import COMMAND, refusal, run
from .project import (
    changed_by,
    contents,
    git,
    put,
    reasons,
    screenshot,
    shrink,
    shrink_records,
    shrinkable,
)


@pytest.fixture
def folder():
    return Path(os.environ["XDG_CACHE_HOME"], "octquant")


def entries(folder):
    return list(folder.glob("v1/*/*"))


def test_the_cache_is_private_and_nothing_is_left_in_the_project(folder):
    put("a.png")
    shrink()
    assert os.listdir() == ["a.png"]
    assert shrinkable() in map(Path.read_bytes, entries(folder))
    modes = {path.stat().st_mode & 0o077 for path in (folder, *entries(folder))}
    assert modes == {0} or os.name == "nt"  # There, the user's profile is private as a whole.


def test_a_relative_cache_folder_is_not_used(monkeypatch, tmp_path_factory):
    put("a.png")
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    monkeypatch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
    assert changed_by() == changed_by("--undo") == {"a.png"}


def test_a_file_is_not_changed_if_its_original_cannot_be_kept(folder):
    put("a.png", folder)
    assert "--no-backup" in refusal("shrink", "-q")
    assert contents() == {"a.png": shrinkable()}
    assert changed_by("--no-backup") == {"a.png"}
    assert changed_by("--undo") == set()


@pytest.mark.parametrize("damage", [b"", b"\xff\0", b"excluded"])
def test_a_damaged_cache_gives_no_wrong_result(folder, damage):
    put("a.png")
    put("tight.png", data=shrinkable(9))
    shrink("--min-saving", "50%")
    put(*entries(folder), data=damage)
    assert reasons("--min-saving", "50%")["tight.png"] != "excluded"
    assert changed_by("--undo", status=1) == set()
    shutil.rmtree(folder)
    assert changed_by("--undo") == changed_by("--min-saving", "50%") == set()


@pytest.mark.parametrize(("days", "restored"), [(29, {"a.png"}), (31, set())])
def test_originals_are_kept_for_30_days(folder, days, restored):
    put("a.png")
    shrink()
    for path in entries(folder):
        os.utime(path, (time.time() - days * 86400,) * 2)
    shrink()
    assert changed_by("--undo") == restored


def test_a_file_that_is_saved_during_the_run_is_not_overwritten(monkeypatch):
    real_store = cache.Cache.put_original
    monkeypatch.setattr(
        cache.Cache, "put_original", lambda *a: put("a.png", data="new") or real_store(*a)
    )
    put("a.png")
    assert "1  changed by something else during the run" in shrink()
    assert contents() == {"a.png": b"new"}


def test_runs_at_once_and_a_kill_lose_nothing():
    for number in range(30):
        drawing.film(1)[0].resize((20 + number, 20)).save(f"{number}.png", compress_level=0)
    before = contents()
    line = [*COMMAND, "shrink", "-j1"]
    killed, *others = (subprocess.Popen(line, stdout=subprocess.PIPE) for _ in range(3))
    killed.stdout.readline()
    killed.kill()
    for process in killed, *others:
        process.communicate()
    assert [process.returncode for process in others] == [0, 0]
    assert changed_by("--undo") == before.keys()
    assert before.items() <= contents().items()


@pytest.fixture
def decoded(monkeypatch):
    """Runs the command, and says how many pictures it decoded."""
    real, calls = job._outcome, []
    monkeypatch.setattr(job, "_outcome", lambda *a: calls.append(1) or real(*a))

    def count(*arguments, **settings):
        calls.clear()
        shrink(*arguments, **settings)
        return len(calls)

    return count


def test_nothing_is_decoded_again_until_it_the_settings_or_the_code_change(decoded, monkeypatch):
    put("a.png", "copy.png")
    put("b.png", data=shrinkable() + b"a record")
    drawing.landscape(24, 16).quantize(8).save("repacked.png", compress_level=0)
    assert [decoded("--min-saving", "1M"), decoded("--min-saving", "1M")] == [3, 0]
    assert [decoded("--dry-run"), decoded(), decoded("--check")] == [3, 0, 0]
    put("rebuilt.png")
    assert decoded() == 0
    assert contents()["rebuilt.png"] == contents()["a.png"] != shrinkable()
    put("b.png", data=shrinkable() + b"another")
    assert [decoded("b.png"), decoded("b.png"), decoded("b.png", "--include", "b.png")] == [1, 0, 1]
    put("c.png")
    monkeypatch.setattr(cache.PIL, "__version__", "99")
    assert decoded("c.png") == 1


@pytest.mark.parametrize("options", [(), ("--json",), ("-v", "--min-saving", "99%")])
def test_a_cached_run_says_and_writes_what_a_cold_one_does(options):
    def outcome():
        put("a.png", "b.png", data=screenshot())
        put("c.png", data=screenshot() + b"a record")
        put("d.png", data=screenshot()[:99])
        result = run("shrink", *options, status=1)
        return result.stdout, result.stderr, contents()

    assert outcome() == outcome()


@pytest.mark.parametrize("kind", ["results", "notes"])
def test_a_damaged_entry_is_made_again(folder, kind):
    put("a.png")
    shrink()
    wanted = contents()
    for path in folder.glob(f"v1/{kind}/*"):
        path.write_bytes(path.read_bytes().replace(b"D", b"E").replace(b"png", b"gif"))
    put("a.png")
    assert shrink_records()["a.png"]["format"] == "png"
    assert contents() == wanted


def test_a_warm_cache_does_not_hide_the_limit_on_pixels():
    put("a.png")
    shrink("--min-saving", "1M")
    assert "--max-pixels" in refusal("shrink", "-q", "--min-saving", "1M", "--max-pixels", "9")


def test_results_are_evicted_and_originals_are_not(folder, monkeypatch):
    put("a.png")
    monkeypatch.setattr(cache, "MOST_BYTES", 1)
    shrink()
    assert [path.parent.name for path in entries(folder)] == ["originals"]


def test_only_entries_are_deleted():
    put("a.png", "v1/results/run.csv")
    os.utime("v1/results/run.csv", (9, 9))
    shrink("--cache-dir", ".")
    assert os.path.exists("v1/results/run.csv")
    assert not os.path.exists("v1/.gitignore")


@pytest.mark.parametrize("has_git", [False, True])
def test_a_cache_may_lie_in_the_project(folder, decoded, has_git):
    put("a.png")
    if has_git:
        git("init")
    assert [decoded("--check", "--cache-dir", "kept", status=4) for _ in range(2)] == [1, 0]
    assert "--undo --cache-dir kept FILE" in shrink("--cache-dir", "kept")
    assert not folder.exists()
    assert changed_by("--undo", "--cache-dir", "kept") == {"a.png"}
    assert not has_git or git("status", "--short").stdout.split() == [b"??", b"a.png"]
