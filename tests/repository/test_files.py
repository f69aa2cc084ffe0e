import os
from pathlib import Path

import pytest

from ..support import run
from .project import (
    changed_by,
    commit_all,
    complaints,
    contents,
    git,
    put,
    reasons,
    screenshot,
    shrink,
    shrink_records,
    shrinkable,
)


def test_git_says_which_files_are_ignored():
    put(
        "a.png", "art/B.PNG", "build/c.png", "art/scratch.png", "forced.png", "gone.png", ".x/d.png"
    )
    put(".gitignore", data="build/\nscratch.png\nforced.png\n")
    commit_all()
    git("add", "-f", "forced.png")
    os.remove("gone.png")
    put("new.png", "._new.png")
    assert changed_by() == {"a.png", "art/B.PNG", "forced.png", "new.png", ".x/d.png"}
    assert changed_by("art") == set()
    assert changed_by("art/scratch.png") == {"art/scratch.png"}


@pytest.mark.parametrize(
    ("file", "pattern"),
    [(".gitignore", "build/"), (".gitignore", "/build/*"), ("build/.gitignore", "*")],
)
def test_an_ignored_folder_is_walked_if_it_is_named(file, pattern):
    put("build/a.png", "build/deep/b.png")
    put(file, data=pattern)
    git("init")
    assert shrink() == "No pictures were found.\n"
    assert changed_by("build/deep") == {"build/deep/b.png"}
    assert changed_by("build") == {"build/a.png"}


def test_a_folder_that_is_only_partly_ignored_is_not_walked():
    put("art/keep.png", "art/a.png", "docs/_build/b.png")
    put(".gitignore", data="art/*\n!art/keep.png\n_build/\n")
    git("init")
    assert changed_by("art", "docs") == {"art/keep.png"}


def test_without_a_work_tree_folders_are_walked_and_each_repository_is_asked():
    put("a.png", ".hidden/b.png", "one/c.png", "one/ignored.png")
    put("one/.gitignore", data="ignored.png")
    git("init", cwd="one")
    assert changed_by() == {"a.png", "one/c.png"}


def test_other_repositories_are_entered_only_if_they_are_named():
    put("a.png", "module/b.png")
    commit_all("module")
    commit_all()
    put("nested/c.png")
    git("init", cwd="nested")
    other = "a submodule or another repository"
    assert reasons() == {"a.png": None, "module": other, "nested": other}
    assert changed_by("module", "nested") == {"module/b.png", "nested/c.png"}


def test_the_variables_that_git_gives_a_hook_do_not_mislead(monkeypatch):
    put("art/a.png", "art/ignored.png")
    put(".gitignore", data="/art/ignored.png")
    commit_all()
    monkeypatch.setenv("GIT_DIR", os.path.abspath(".git"))
    monkeypatch.setenv("GIT_INDEX_FILE", ".git/index")
    assert changed_by("art") == {"art/a.png"}


def test_a_missing_git_is_a_warning(monkeypatch):
    put("a.png")
    git("init")
    monkeypatch.setenv("PATH", os.path.abspath("nowhere"))
    assert b"git is not installed" in run("shrink").stderr
    assert Path("a.png").read_bytes() != shrinkable()


def test_a_git_in_the_repository_is_not_run():
    put("a.png")
    git("init")
    put("git.exe", "git", data="no program")
    assert changed_by() == {"a.png"}


def test_nothing_is_changed_if_git_refuses():
    put("a.png")
    commit_all()
    put(".git/index", data="damaged")
    assert b"git cannot say which files are ignored" in run("shrink", status=1).stderr
    assert contents() == {"a.png": shrinkable()}


@pytest.mark.parametrize("has_git", [False, True])
def test_links_are_not_followed_out_of_the_folder(has_git):
    put("outside/a.png", "outside/b.png", "project/c.png")
    os.symlink("../outside/a.png", "project/link.png")
    os.symlink("../outside", "project/folder")
    os.symlink("nowhere", "project/broken.png")
    os.link("outside/b.png", "project/hard.png")
    if has_git:
        commit_all("project")
    assert changed_by("project", "project/link.png") == {"project/c.png", "project/hard.png"}
    assert os.path.islink("project/link.png")


def test_a_linked_folder_follows_the_rules_of_its_real_place():
    put("node_modules/a.png")
    os.symlink("node_modules", "art")
    assert reasons("art") == {"art/a.png": "a dependency"}


def test_a_file_is_done_once_however_often_it_is_named():
    put("art/a.png")
    assert list(reasons("art", ".", "./art/a.png", os.path.abspath("art"))) == ["art/a.png"]


@pytest.mark.parametrize("has_git", [False, True])
def test_odd_names(has_git):
    folder, names = "[top]", {"-a.png", "b c.png", "é図.png", "[top]/$a.png"}
    if os.name != "nt":
        folder = ":(top)"
        names |= {"d\n\t.png", '"é".png', ":(top)/*.png", os.fsdecode(b"\xff.png")}
    put(*names)
    if has_git:
        commit_all()
    assert len(shrink("--dry-run").splitlines()) == len(names) + 1
    assert changed_by(folder) | changed_by() == names
    assert changed_by("--undo") == names


def test_what_is_no_picture_is_not_opened():
    put("notes.txt", data="text")
    os.mkfifo("pipe.png")
    assert set(reasons("notes.txt", "pipe.png").values()) == {"not a standard PNG or GIF"}


@pytest.mark.parametrize("lines", ["*\n!*.*\n!*/\nsecret.png", "*\n!*/\n!*.md", "*.png"])
def test_ignoring_names_everywhere_does_not_ignore_a_folder(lines):
    put("docs/secret.png", "docs/a.md")
    put(".gitignore", data=lines)
    git("init")
    assert changed_by(cwd="docs") == changed_by("docs") == set()
    os.rename(".gitignore", "docs/.gitignore")
    assert changed_by(cwd="docs") == set()


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_a_tracked_folder_that_has_become_a_link_is_not_followed():
    put("project/art/a.png")
    commit_all("project")
    os.rename("project/art", "outside")
    os.symlink("../outside", "project/art")
    wanted = {"art/a.png": "a symbolic link"}
    assert reasons(cwd="project") == reasons("art/a.png", cwd="project") == wanted


def test_what_git_has_set_aside_is_left_alone():
    put("conflict.png", "skip.png", "assumed.png", "lib/a.png", "lib/own.png")
    put("link.png", data="skip.png")
    put(".gitattributes", data="lib/** linguist-vendored\nown.png -linguist-vendored")
    commit_all()
    git("update-index", "--skip-worktree", "skip.png")
    git("update-index", "--assume-unchanged", "assumed.png")
    blob = git("rev-parse", "HEAD:link.png").stdout.decode().strip()
    entries = [f"120000 {blob} 0\tlink.png", f"0 {blob} 0\tconflict.png"]
    entries += [f"100644 {blob} {stage}\tconflict.png" for stage in (2, 3)]
    git("update-index", "--index-info", input="\n".join([*entries, ""]).encode())
    wanted = {
        "assumed.png": "marked skip-worktree or assume-unchanged",
        "conflict.png": "in a merge conflict",
        "lib/a.png": "a dependency",
        "lib/own.png": None,
        "link.png": "a symbolic link",
        "skip.png": "marked skip-worktree or assume-unchanged",
    }
    assert reasons() == reasons(*wanted) == wanted


def test_other_formats_are_counted():
    put("a.jpg", "b/c.JPEG", "d.svg", "node_modules/e.webp", data="")
    assert "no PNG or GIF: 2 JPEG, 1 SVG." in shrink()


def test_since_takes_what_this_branch_changed():
    put("same.png", "edited.png", "theirs.png")
    commit_all()
    git("checkout", "-b", "trunk")
    put("theirs.png", data=shrinkable(1))
    commit_all()
    git("checkout", "-b", "mine", "HEAD~")
    assert shrink("--since", "trunk").startswith("No pictures have changed since trunk.")
    put("committed.png")
    commit_all()
    put("edited.png", "new.png", data=screenshot())
    assert changed_by("--since", "trunk") == {"committed.png", "edited.png", "new.png"}
    found = shrink_records("--since", "trunk", "--report", "a.md")
    assert found["committed.png"]["original_bytes"] == len(shrinkable())
    assert "3 files shrunk" in (summary := Path("a.md").read_text("utf-8"))
    put("again.png", data=screenshot())
    assert f"{shrink_records('again.png')['again.png']['look']:.1f}" in summary


def test_since_names_the_remedy():
    put("team/a.png")
    assert "needs git" in complaints("--since", "HEAD", status=2)
    commit_all("team")
    git("branch", "trunk", cwd="team")
    put("team/b.png")
    commit_all("team")
    assert "git fetch" in complaints("--since", "--nothing", "team", status=2)
    git("clone", "--depth=1", "--no-single-branch", Path("team").resolve().as_uri(), "shallow")
    assert "--unshallow" in complaints("--since", "origin/trunk", "shallow", status=2)
