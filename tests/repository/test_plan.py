import hashlib
import os
import random
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.pipeline import marks
from octquant_cli.repository import plan

from ..samples import drawing
from ..support import native, pixels, run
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
    shrink_records,
    shrinkable,
)


def test_places_count_from_the_top_of_the_project():
    put("vendor/site/a.png", "vendor/site/fixtures/deep/b.png")
    assert reasons(cwd="vendor/site")["a.png"] is None
    git("init", cwd="vendor/site")
    assert reasons("vendor/site/a.png") == {"vendor/site/a.png": None}
    assert reasons(cwd="vendor/site/fixtures/deep") == {"b.png": "a test's reference or fixture"}


def test_a_paletted_png_keeps_its_indices_and_palette():
    before = drawing.landscape(48, 32).quantize(200)
    before.save("a.png", compress_level=0)
    assert changed_by() == {"a.png"}
    after = Image.open("a.png")
    assert (after.tobytes(), after.getpalette()) == (before.tobytes(), before.getpalette())


@pytest.mark.parametrize("name", ["a.png", "a.gif"])
def test_a_picture_that_was_done_by_hand_is_finished(photo, name):
    run("--look", "95", photo, name)
    assert reasons(name, "--include", name, "--look", "60") == {name: "finished already"}
    put(name, data=Path(name).read_bytes()[:200])
    shrink(name, status=1)


def test_files_that_only_have_a_pictures_name(photo):
    Image.open(photo).save(photo, "JPEG")
    put("b.png", data="version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n")
    put("c.png", data="/annex/objects/SHA256E-s9--00.png\n")
    assert reasons() == {
        "b.png": "a Git LFS pointer",
        "c.png": "a git-annex pointer",
        photo: "not a standard PNG or GIF",
    }


def test_paletted_pictures_are_reduced_only_on_request():
    put("docs/a.png", "level/a.png", data=encoded(drawing.landscape(96, 64).quantize(100)))
    drawing.landscape(96, 64).quantize(8).save("docs/art.png", optimize=True)
    put("game.py", data='load("level/a.png")')
    line = "--look", "60", "--min-saving", "30%"
    assert list(reasons(*line).values()) == [
        "paletted already",
        "too little to gain",
        "read by a program",
    ]
    assert "add --reduce-paletted" in shrink(*line)
    put(".octquant.toml", data="reduce-paletted = true")
    assert changed_by(*line) == {"docs/a.png"}


@pytest.mark.parametrize("has_git", [False, True])
def test_every_way_to_name_a_file_gives_one_verdict(has_git):
    put("art/hero.png", "art/shot.png", "other/plain.png")
    put("src/game.py", data='\nload("art/hero.png")')
    put("README.md", data="![](art/shot.png)")
    put("pyproject.toml", data="")
    if has_git:
        commit_all()
    whole = shrink_records("--dry-run")
    assert [record["evidence"] for record in whole.values()] == [
        "read by src/game.py:2",
        "shown by README.md:1",
        None,
    ]
    for name, record in whole.items():
        folder, _, last = name.partition("/")
        assert shrink_records("--dry-run", record["input"])[name] == record
        assert shrink_records("--dry-run", cwd=folder)[last]["evidence"] == record["evidence"]
    said = shrink("-v")
    assert native("art/hero.png") + " (read by src/game.py:2)" in said
    put(".octquant.toml", data=next(line for line in said.splitlines() if "include = " in line))
    assert changed_by() == {"art/hero.png"}


def test_a_pin_beside_an_ignored_folder_that_is_named_counts():
    put("dist/assets/a.png")
    put("dist/sw.json", data=hashlib.sha1(shrinkable()).hexdigest())
    put(".gitignore", data="dist/")
    commit_all()
    for path in "dist", "dist/assets", "dist/assets/a.png":
        assert list(reasons(path).values()) == ["pinned by its hash"]


def test_evidence_is_gathered_once_and_only_if_a_file_would_change(monkeypatch):
    real, gathered = plan.Readers, []
    monkeypatch.setattr(plan, "Readers", lambda *a: gathered.append(1) or real(*a))
    put("a.png", "b/c.png", "tests/d.png")
    put("docs/tight.png", data=encoded(drawing.landscape(4, 4)))
    shrink()
    assert len(gathered) == 1
    shrink("--check")
    assert len(gathered) == 1


@pytest.mark.parametrize("first", [(), ("--lossless",)])
def test_strip_reaches_a_finished_file_and_keeps_its_pixels(first):
    put("a.png", data=(original := commented(shrinkable(), "48.8584 N, 2.2945 E")))
    put("README.md", data="![](a.png)")
    shrink(*first)
    before = pixels("a.png")
    assert b"48.8584" in contents()["a.png"]
    shrink("--strip", "--check", status=4)
    assert changed_by("--strip") == {"a.png"}
    assert b"48.8584" not in contents()["a.png"]
    assert pixels("a.png") == before
    assert (b"ocLK" in contents()["a.png"]) == (not first)
    shrink("--strip", "--check")
    shrink("--undo")
    assert contents()["a.png"] == original


def test_redo_starts_from_the_original_under_todays_settings():
    put("a.png", "fresh.png", data=screenshot())
    shrink("--look", "80", "fresh.png")
    shrink("--look", "50", "a.png")
    put(".octquant.toml", data="look = 80")
    said = shrink("--check").splitlines()[-1]
    assert said.startswith("1 finished file has a lower look")
    assert changed_by(*said.partition("run: octquant shrink ")[2].split()) == {"a.png"}
    assert contents()["a.png"] == contents()["fresh.png"]
    assert changed_by("--redo") == set()
    assert "had a look of 80, and now gets 60" in complaints("--redo", "--dry-run", "--look", "60")
    shrink("--undo")
    assert contents()["a.png"] == screenshot()


def test_redo_leaves_a_file_whose_original_is_gone():
    put("a.png", data=screenshot())
    shrink("--no-backup")
    before = contents()
    assert "a.png: was not redone" in complaints("--redo", "--look", "60")
    assert contents() == before


def test_redo_restores_an_original_that_no_result_does_justice():
    put("a.png", data=screenshot())
    shrink()
    assert "its original is back" in complaints("--redo", "-c", "2")
    assert contents()["a.png"] == screenshot()


def test_a_paletted_map_of_ids_is_not_reduced_on_request():
    cells = Image.frombytes("P", (10, 10), bytes(range(100)))
    cells.putpalette([value for number in range(100) for value in (number, 9, 200)])
    cells.resize((80, 80)).save("ids.png", compress_level=0)
    before = pixels("ids.png")
    assert changed_by("--reduce-paletted", "--look", "50") == {"ids.png"}
    assert pixels("ids.png") == before


def test_an_edit_keeps_its_old_pixels_and_stays_finished_once_it_is_committed():
    noise = Image.frombytes("L", (64, 64), random.Random(1).randbytes(4096)).convert("P")
    put("docs/full.png", data=marks.marked(encoded(noise), marks.Mark("look", 85)))
    put("docs/roomy.png", data=screenshot())
    shrink("--look", "60")
    commit_all()
    edits = {}
    for name in "docs/full.png", "docs/roomy.png":
        edits[name] = Image.open(name).convert("RGB")
        edits[name].paste((255, 0, 255), (0, 0, 5, 5))
        edits[name].save(name, compress_level=0)
    before = contents()
    assert "full.png: is an edit of a result" in complaints()
    for name, edit in edits.items():
        assert pixels(name) == pixels(edit)
        assert os.path.getsize(name) < len(before[name])
    commit_all()
    assert "--redo" not in shrink("--check", "--cache-dir", ".empty", "--look", "95")
    assert changed_by("--redo", "--look", "95") == set()
