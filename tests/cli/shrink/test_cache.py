import hashlib
import os
import shutil
import stat
import subprocess
import time
from pathlib import Path

import pytest

from octquant_cli.cli import job
from octquant_cli.cli.shrink import cache

from ...samples import drawing
from ...support import COMMAND, refusal, run
from .project import changed_by, contents, encoded, put, reasons, shrink, shrinkable


@pytest.fixture
def folder():
    return Path(os.environ["XDG_CACHE_HOME"], "octquant")


def entries(folder):
    return list(folder.glob("v1/*/*"))


def test_undo_restores_what_still_is_a_result(photo):
    put("a.png", "edited.png", "excluded.png")
    os.chmod(photo, 0o640)
    before = contents()
    shrink()
    os.rename("a.png", "renamed.png")
    put("edited.png", data=shrinkable(1))
    put(".octquant.toml", data='exclude = ["excluded.png"]')
    assert changed_by("--undo", "--dry-run") == set()
    assert changed_by("--undo", photo) == {photo}
    assert changed_by("--undo") == {"renamed.png", "excluded.png"}
    assert Path("renamed.png").read_bytes() == before["a.png"]
    assert Path(photo).read_bytes() == before[photo]
    assert stat.S_IMODE(os.stat(photo).st_mode) == 0o640
    assert b"edited.png: was not restored" in run("shrink", "--undo", "edited.png").stderr


def test_different_originals_of_one_result_are_not_mixed_up():
    put("art/a.png")
    put(
        "art/b.png",
        data=encoded(drawing.film(1)[0].convert("RGB").convert("RGBA"), compress_level=0),
    )
    before = contents()
    shrink()
    assert len(set(contents().values())) == 1 < len(set(before.values()))
    os.rename("art", "moved")
    os.rename("moved/b.png", "moved/c.png")
    assert b"c.png: was renamed" in run("shrink", "--undo", status=1).stderr
    os.rename("moved/c.png", "moved/b.png")
    os.rename("moved", "art")
    shrink("--undo")
    assert contents() == before


def test_an_original_stored_in_the_first_format_comes_back(folder):
    result, original = (hashlib.sha256(data).hexdigest() for data in (b"result", b"original"))
    put(folder / f"v1/originals/{result}-{original[:16]}-{'0' * 16}-{'0' * 16}", data="original")
    put("a.png", data="result")
    shrink("--undo")
    assert contents() == {"a.png": b"original"}


def test_the_cache_is_private_and_nothing_is_left_in_the_project(folder):
    put("a.png")
    shrink()
    assert os.listdir() == ["a.png"]
    assert shrinkable() in map(Path.read_bytes, entries(folder))
    assert [path.stat().st_mode & 0o077 for path in (folder, *entries(folder))] == [0, 0, 0]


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


def test_a_file_is_not_decoded_again_until_it_the_settings_or_the_version_change(monkeypatch):
    real_run, decoded = job.run, []
    monkeypatch.setattr(job, "run", lambda *a, **k: decoded.append(1) or real_run(*a, **k))

    def count(*arguments):
        decoded.clear()
        shrink(*arguments)
        return len(decoded)

    put("a.png")
    put("b.png", data=shrinkable() + b"a record")
    drawing.landscape(24, 16).quantize(8).save("repacked.png", compress_level=0)
    assert [count("--min-saving", "1M"), count("--min-saving", "1M")] == [3, 0]
    assert [count(), count(), count("--check")] == [3, 0, 0]
    put("b.png", data=shrinkable() + b"another")
    assert count("b.png") == 1
    monkeypatch.setattr(cache, "__version__", "99")
    assert [count("b.png"), count("b.png"), count("b.png", "--include", "b.png")] == [1, 0, 1]


def test_a_file_that_is_saved_during_the_run_is_not_overwritten(monkeypatch):
    real_store = cache.Cache.store
    monkeypatch.setattr(cache.Cache, "store", lambda *a: real_store(*a) or put("a.png", data="new"))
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
