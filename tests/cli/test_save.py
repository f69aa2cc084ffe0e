import os
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.cli import job
from octquant_cli.pipeline.convert import Conversion

from ..samples import drawing
from ..support import listing, posix_only, record, records, refusal, run


def stamp(path):
    found = os.stat(path)
    return found.st_ino, found.st_mtime_ns


@pytest.mark.parametrize(
    "files",
    ["--in-place photo.png", "photo.png ./photo.png", "--out-dir here photo.png",
     "link.png photo.png", "photo.png -o link.png", "- photo.png", "-f --ext .png photo.png"],
)  # fmt: skip
def test_a_file_that_would_get_its_own_bytes_is_not_touched(photo, files):
    os.symlink(photo, "link.png"), os.symlink(".", "here")
    run("-c", 9, "--in-place", photo)
    before = stamp(photo)
    with open(photo, "rb") as stream:
        piped = {"stdin": stream} if files.startswith("- ") else {}
        assert record("-c", 9, *files.split(), **piped)["status"] == "written"
    assert stamp(photo) == before


def test_a_kept_input_is_not_copied_onto_itself(photo):
    before = stamp(photo)
    assert record("-c", 2, "--quality", "99-100", photo, photo)["status"] == "kept"
    assert stamp(photo) == before


def test_another_file_is_written_though_it_has_those_bytes(photo):
    """Or make would find it out of date for ever."""
    run(photo, "once.png"), run("once.png", "twice.png")
    os.utime("twice.png", (9, 9))
    run("once.png", "twice.png")
    assert os.path.getmtime("twice.png") > 9


def statuses(*arguments):
    return [found["status"] for found in records("-c", 4, *arguments)]


@pytest.mark.parametrize(
    ("options", "outputs", "with_one_newer"),
    [("--out-dir out", "out/*", ["skipped", "written"]),
     ("--ext .gif", "*.gif", ["skipped", "written"]),
     ("--shared-palette --ext -x.png", "*-x.png", ["written", "written"])],
)  # fmt: skip
def test_update_does_what_is_newer_than_its_output(photo, sprite, options, outputs, with_one_newer):
    words = "-u", *options.split(), photo, sprite
    assert statuses(*words) == ["written", "written"]
    for path in (photo, sprite, *Path().glob(outputs)):
        os.utime(path, (9, 9))
    assert statuses(*words) == ["skipped", "skipped"]
    os.utime(sprite, (10, 10))
    assert statuses(*words) == with_one_newer


def test_update_minds_every_frame_and_never_skips_a_pipe(photo):
    run(photo, "second.png")
    words = "-u", "--fps", 9, photo, "second.png", "-o", "film.gif"
    assert statuses(*words) + statuses(*words) == ["written", "skipped"]
    os.utime(photo, (8, 8)), os.utime("film.gif", (9, 9))
    assert statuses(*words) == ["written"]
    os.utime("film.gif", (2**32, 2**32))
    Path("-").touch()
    for pipe in ["-"] if os.name == "nt" else ["/dev/stdin", "-"]:
        piped = record("-u", pipe, "film.gif", input=Path(photo).read_bytes())
        assert piped["status"] == "written"
        os.utime("film.gif", (2**32, 2**32))


@posix_only
def test_update_writes_to_the_file_that_the_shell_has_just_emptied(photo):
    with open("out.png", "wb") as stream:
        run("-u", photo, "/dev/stdout", stdout=stream)
    assert os.path.getsize("out.png")


@pytest.mark.parametrize(("option", "status"), [("-n", "skipped"), ("--strip", "failed")])
def test_a_target_that_appears_during_the_work_is_spared(photo, option, status):
    os.mkfifo("slow")
    with ThreadPoolExecutor() as pool:
        found = pool.submit(record, option, "--ext", ".gif", "slow", status=None)
        with open("slow", "wb") as pipe:  # This returns once the command is reading.
            Path("slow.gif").write_text("new")
            pipe.write(Path(photo).read_bytes())
    assert (found.result()["status"], Path("slow.gif").read_text()) == (status, "new")


def test_ext_replaces_a_file_only_when_forced(photo):
    Path("photo-x.png").write_text("old")
    assert refusal("--ext", "-x.png", photo).startswith("octquant: photo-x.png: exists")
    assert statuses("-n", "--ext", "-x.png", photo) == ["skipped"]
    assert Path("photo-x.png").read_text() == "old"
    run("-f", "--ext=-x.png", photo)
    assert Path("photo-x.png").read_bytes() == run(photo, "-").stdout
    assert listing() == ["photo-x.png", photo]


@pytest.mark.parametrize("option", ["--save-palette", "--compare"])
def test_update_counts_every_file_that_is_asked_for(option, photo):
    def status():
        return record("-u", option, "extra.png", photo, "out.png")["status"]

    assert (status(), status()) == ("written", "skipped")
    os.unlink("extra.png")
    assert (status(), os.path.exists("extra.png")) == ("written", True)
    os.utime("extra.png", (9, 9))
    assert (status(), status()) == ("written", "skipped")


def overwrite_in_disguise(path):
    """Other bytes in the same inode, of the same size and with the same time."""
    before = os.stat(path)
    Path(path).write_bytes(bytes(before.st_size))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def save_by_renaming(path):
    Path("new").write_text("newer work")
    os.replace("new", path)


@pytest.mark.parametrize("change", [overwrite_in_disguise, save_by_renaming, os.unlink])
@pytest.mark.parametrize("moment", [(Conversion, "finish"), (os, "fsync")])
@pytest.mark.parametrize(
    "words",
    ["--in-place photo.png", "photo.png ./photo.png", "--as pngquant -f --ext .png photo.png"]
)  # fmt: skip
def test_a_file_that_changes_during_the_work_is_left(change, moment, words, monkeypatch):
    if os.name == "nt" and moment[0] is Conversion and change is not overwrite_in_disguise:
        pytest.skip("Windows lets nobody remove a file that is being read")
    drawing.landscape(24, 16).save(photo := "photo.png")
    step, left = getattr(*moment), {}

    def contents():
        return {path: path.read_bytes() for path in Path().glob("*.png")}

    def step_after_a_change(*arguments):
        change(photo)
        left.update(contents())
        return step(*arguments)

    monkeypatch.setattr(*moment, step_after_a_change)
    (warning,) = run(*words.split()).stderr.decode().splitlines()
    verb = "deleted" if change is os.unlink else "changed"
    assert warning.startswith(f"octquant: warning: {photo}: was {verb} during the work")
    assert (contents(), listing()) == (left, list(map(str, left)))


def test_replacing_one_hard_link_is_no_change_to_the_other(photo):
    os.link(photo, "twin.png")
    assert run("-j", 2, "-c", 4, "--in-place", photo, "twin.png").stderr == b""
    assert Image.open(photo).mode == Image.open("twin.png").mode == "P"


@pytest.mark.parametrize(
    "words",
    ["-o 'no such/x/o.png'", "--ext -a/x.png", "--make-palette no/p.gpl",
     "--compare no/c.png -o o.png", "--save-palette no/p.gpl --out-dir out",
     "--save-palette=-no/p.gpl -o o.png"],
)  # fmt: skip
def test_a_missing_folder_is_found_before_the_work(photo, words, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(job, "opened", None)
        line = refusal(photo, *shlex.split(words))
    assert listing() == [photo]
    subprocess.run(line.partition("make it with: ")[2], shell=True, check=True)
    run(photo, *shlex.split(words))


def test_out_dir_makes_the_folder_of_an_extra_file_unless_a_file_is_in_the_way(photo):
    run("--save-palette", "a/p.gpl", "--compare", "a/b/c.png", "--out-dir", "a/b", photo)
    assert (listing("a"), listing("a/b")) == (["b", "p.gpl"], ["c.png", photo])
    assert "a/p.gpl is a file" in refusal("--out-dir", "a/p.gpl/c", photo)


@pytest.mark.parametrize(
    ("words", "warns"),
    [("o.bin", True), ("o.H", True), ("o.raw --format png", False), ("o", False)]
)  # fmt: skip
def test_an_output_named_like_raw_data_is_said_to_be_a_png(sprite, words, warns):
    assert (b"is a PNG file" in run(sprite, *words.split()).stderr) == warns


def test_a_dry_run_needs_no_folder(sprite):
    assert record("--dry-run", sprite, "-o", "no/out.png")["status"] == "measured"
