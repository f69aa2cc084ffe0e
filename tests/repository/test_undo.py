import hashlib
import os
import shutil
import stat
from pathlib import Path

import pytest

from octquant_cli.repository import originals, undo

from ..samples import drawing
from ..support import png_chunks, run, write_png
from .project import (
    changed_by,
    commented,
    commit_all,
    complaints,
    contents,
    encoded,
    git,
    put,
    reasons,
    screenshot,
    shrink,
    shrinkable,
)


def forget():
    shutil.rmtree(os.environ["XDG_CACHE_HOME"])


def put_as_version_1_3(path, original, result):
    """The entry that 1.3 made in the cache for a file that it shrank."""
    texts = original, os.fsencode(os.path.realpath(path)), os.fsencode(os.path.basename(path))
    hashes = [hashlib.sha256(text).hexdigest()[:16] for text in texts]
    name = "-".join([hashlib.sha256(result).hexdigest(), *hashes])
    put(Path(os.environ["XDG_CACHE_HOME"], "octquant/v1/originals", name), data=original)
    put(path, data=result)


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
    assert stat.S_IMODE(os.stat(photo).st_mode) == 0o640 or os.name == "nt"
    assert b"edited.png: was not restored" in run("shrink", "--undo", "edited.png").stderr


def test_the_mark_has_the_originals_size_and_hash():
    put("a.png")
    shrink()
    wanted = len(shrinkable()).to_bytes(4) + hashlib.sha256(shrinkable()).digest()[:4]
    assert dict(png_chunks("a.png"))[b"ocOR"][:8] == wanted


def test_a_file_that_shrink_never_touched_stays():
    put("a.png", data=screenshot())
    run("--look", "70-85", "a.png", "-o", "made.png")
    shrink()
    shutil.copy("a.png", "copy.png")
    assert changed_by("--undo") == {"a.png"}
    assert changed_by("--undo") == changed_by("--undo", "made.png") == set()


def test_each_file_gets_its_own_comment_back():
    first, second = (commented(shrinkable(), f"for client {name}") for name in "AB")
    results = []
    for original in first, second:  # As on two branches.
        put("a.png", data=original)
        shrink("--strip")
        results.append(contents()["a.png"])
    for result, original in zip(results, (first, second), strict=True):
        put("a.png", data=result)
        shrink("--undo")
        assert contents()["a.png"] == original


def test_another_projects_result_is_not_taken_for_a_moved_file():
    plain = encoded(drawing.landscape(48, 32), compress_level=0)
    put("one/a.png", data=commented(plain, "A"))
    shrink("--strip", "--lossless", cwd="one")
    put("two/a.png", data=contents()["one/a.png"])
    before = contents()
    assert changed_by("--undo", cwd="two") == set()
    assert changed_by(cwd="two") == changed_by("--undo", cwd="two") == {"two/a.png"}
    assert contents() == before


def test_one_undo_goes_back_through_several_runs():
    first, *rest = drawing.film(3, drawing.landscape(48, 32))
    first.save("a.gif", save_all=True, append_images=rest, disposal=2)
    before = contents()
    assert changed_by("--lossless") == changed_by("--look", "40") == {"a.gif"}
    between = Path(os.environ["XDG_CACHE_HOME"], "octquant/v1/originals")
    shrink("--undo", "--dry-run")
    result = contents()["a.gif"]
    shrink("--undo")
    assert contents() == before
    put("a.gif", data=result)
    os.remove(max(between.iterdir(), key=os.path.getsize))
    assert "that run's original was not found" in complaints("--undo")


def test_what_version_1_3_kept_comes_back():
    put_as_version_1_3("a.png", b"original", b"between")
    put_as_version_1_3("a.png", b"between", b"result")
    put_as_version_1_3("old.png", b"another", b"moved")
    os.rename("old.png", "new.png")
    put("made.png", data=b"result")
    shrink("--undo")
    assert contents() == {"a.png": b"original", "new.png": b"another", "made.png": b"result"}


def test_version_1_3_may_leave_a_doubt():
    put_as_version_1_3("a.png", b"for client A", b"result")
    put_as_version_1_3("a.png", b"for client B", b"result")
    assert "different originals gave this result" in complaints("--undo", status=1)
    assert contents() == {"a.png": b"result"}


def test_a_file_that_changes_during_the_undo_is_not_overwritten(monkeypatch):
    put("a.png")
    shrink()
    real = originals.Originals.of

    def saved_meanwhile(*arguments, **keywords):
        put("a.png", data="new")
        return real(*arguments, **keywords)

    monkeypatch.setattr(originals.Originals, "of", saved_meanwhile)
    assert "changed by something else" in complaints("--undo", "a.png")
    assert contents() == {"a.png": b"new"}


def test_a_file_that_is_too_large_does_not_end_the_undo(monkeypatch):
    put("b.png")
    shrink()
    with open("a.png", "wb") as huge:
        huge.truncate(1 << 27)
    assert "1 file would be restored" in shrink("--undo", "--dry-run")
    real = undo.content_of
    monkeypatch.setattr(
        undo, "content_of", lambda p, n: bytes(1 << 60) if "a." in p else real(p, n)
    )
    assert complaints("--undo", status=1) == "octquant: a.png: out of memory\n"
    assert Path("b.png").read_bytes() == shrinkable()


def test_a_bare_undo_finds_an_ignored_folder():
    put("dist/a.png")
    put("dist/other.png", data=screenshot())
    put(".gitignore", data="dist/")
    commit_all()
    shrink("dist/a.png")
    assert list(reasons("--undo")) == ["dist/a.png"]
    shutil.copy("dist/a.png", "teammates.png")
    assert changed_by("--undo") == {"dist/a.png"}


@pytest.fixture
def team():
    """A repository whose picture was committed, shrunk, and renamed; and no cache."""
    put("team/docs/old.png", "team/a.backup", data=screenshot())
    commit_all("team")
    shrink("team")
    os.remove("team/a.backup")  # Git lists the original under that name alone.
    git("mv", "docs/old.png", "docs/logo.png", cwd="team")
    commit_all("team")
    forget()
    return Path("team").resolve().as_uri()


def test_a_named_file_comes_back_from_git(team):
    git("clone", team, "clone")
    put("clone/docs/decoy.png", data=screenshot()[:-1] + b"!")
    commit_all("clone")
    assert "to look in git, name them" in shrink("--undo", cwd="clone")
    assert changed_by("--undo", "docs/logo.png", cwd="clone") == {"clone/docs/logo.png"}
    assert Path("clone/docs/logo.png").read_bytes() == screenshot()


def test_redo_looks_in_git(team):
    assert changed_by("--redo", "--look", "60", "team") == {"team/docs/logo.png"}
    assert dict(png_chunks("team/docs/logo.png"))[b"ocLK"][0] == 60


def test_it_says_why_git_has_no_original(team):
    git("clone", "--depth=1", team, "shallow")
    assert "git fetch --unshallow" in complaints("--undo", "shallow/docs/logo.png")
    put("team/new.png")
    shrink("--no-backup", "team")
    run("--look", "85", "team/docs/logo.png", "team/old.png")
    header, *rest = png_chunks("team/docs/logo.png")
    write_png("team/docs/logo.png", [header, (b"tEXt", b"Author\0me"), *rest])
    commit_all("team")
    before = contents()
    edited, new, old = complaints("--undo", "team").splitlines()
    assert "was edited after it was shrunk" in edited
    assert "before its original was ever committed" in new
    assert "version 1.3" in old
    assert contents() == before


@pytest.mark.parametrize("option", ["--look 85 --strip", "--lossless"])
def test_the_main_command_leaves_the_origin_where_it_leaves_the_pixels(team, option):
    run("--in-place", *option.split(), "team/docs/logo.png")
    assert changed_by("--undo", "team") == {"team/docs/logo.png"}
