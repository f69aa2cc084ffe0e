import os
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.cli.tasks import misplaced_by_a_glob, pictures_in

from ..support import frames, native, records, refusal, run


def draw(*names, mode="RGB", size=(2, 2)):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.new(mode, size, 1).save(name, "GIF" if name.lower().endswith("gif") else "PNG")


def tree(folder):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


def inputs(*arguments, **settings):
    return [Path(found["input"]).as_posix() for found in records(*arguments, **settings)]


def test_what_a_folder_stands_for():
    found = ["art/.c.png", "art/B.GIF", "art/a/d.png/e.Png", "art/b.png", "art/link.png"]
    draw(*found[:-1], "art/.git/f.png", "art/out/g.png", "art/h.jpg", "art/._b.png", "far/i.png")
    draw("art/.png")  # That is a hidden name, with no extension.
    links = {"link.png": "b.png", "far": "../far", "broken.png": "none", "loop.png": "loop.png"}
    for name, target in links.items():
        os.symlink(target, f"art/{name}")
    os.mkfifo("art/pipe.png")
    os.symlink("art/out", "build")
    assert pictures_in("art", "build") == list(map(native, found))
    assert pictures_in("art/.git/", "art/.git") == ["art/.git/f.png"]


def test_the_tree_is_mirrored_with_its_names():
    odd = "c図" if os.name == "nt" else "c\n\udcff"
    names = ["-a b/icon.png", "B.GIF", f"{odd}/d/icon.PNG", "icon.png"]
    draw(*(f"art/{name}" for name in names), "lone/X.PNG")
    for _ in range(2):
        assert len(inputs("--out-dir", "art/build", "art/", "lone/X.PNG")) == 5
    assert tree("art/build") == sorted([*names, "X.png"])
    assert Image.open("art/build/B.GIF").format == "GIF"
    run("--format", "png", "--out-dir", "png", "art/build")
    assert tree("png") == sorted([names[0], "B.png", *names[2:], "X.png"])


def test_two_trees_with_one_name_collide():
    draw("a/x.png", "b/x.png")
    assert "would both write" in refusal("--out-dir", "out", "a", "b", status=2)


@pytest.mark.parametrize("form", ["--in-place", "--check", "-f --ext .png"])
def test_a_file_that_is_reached_twice_is_done_once(form):
    draw("art/a.png", "art/b/c.PNG", mode="P")
    os.symlink("a.png", "art/link.png")
    found = inputs(*form.split(), "art", "art/b", "art/b/c.PNG", status=None)
    assert (found, os.path.islink("art/link.png")) == (["art/a.png", "art/b/c.PNG"], True)
    assert tree("art") == ["a.png", "b/c.PNG", "link.png"]


def test_an_empty_folder_is_no_failure():
    os.mkdir("art")
    assert "art: holds no PNG or GIF" in refusal("--shared-palette", "--in-place", "art", status=0)
    assert run("-q", "--check", "art").stderr == b""


def test_a_folder_that_cannot_be_listed_fails_alone(monkeypatch):
    def locking(function):  # Its mode would not stop root.
        def locked(path, *rest, **named):
            if path == native("art/a"):
                raise PermissionError(13, "Permission denied")
            return function(path, *rest, **named)

        return locked

    draw("art/a/b.png", "art/c.png")
    monkeypatch.setattr("os.scandir", locking(os.scandir))
    monkeypatch.setattr("builtins.open", locking(open))
    assert refusal("--out-dir", "out", "art") == native("octquant: art/a: Permission denied")
    assert tree("out") == ["c.png"]


@pytest.mark.parametrize("options", ["--ext -x.png", "--ext .gif", "--ext .gif --resize 1"])
def test_earlier_results_are_passed_over(options):
    draw("art/a.png", "art/b/c.png")
    for _ in range(2):
        assert inputs("-f", *options.split(), "art") == ["art/a.png", "art/b/c.png"]
    assert len(tree("art")) == 4


def test_which_files_with_the_suffix_are_results():
    draw("art/kept.png", "art/kept8.png", "art/icon8.png")
    draw("art/orphan8.png", mode="P")
    assert inputs("-f", "--ext", "8.png", "art") == ["art/icon8.png", "art/kept.png"]


@pytest.mark.parametrize("original", [{"mode": "RGB"}, {"mode": "P", "size": (3, 3)}])
def test_an_original_beside_a_gif_is_not_taken_for_its_result(original):
    draw("art/logo.gif"), draw("art/logo.png", **original)
    assert native("art/logo.png") in refusal("-f", "--ext", ".png", "art", status=2)


def draw_frames(*names):
    for number, name in enumerate(names):
        Image.new("L", (8, 8), 64 * number).save(name)


def levels(path):
    return [shown[0][0] for shown, _ in frames(path)]


@pytest.mark.parametrize("output", ["-o frames/o.gif", "frames/o.gif"])
def test_a_folder_plays_stills_of_any_format_in_natural_order(output):
    os.mkdir("frames")
    draw_frames("frames/shot1.bmp", "frames/shot2.png", "frames/shot10.JPG", "frames/shot011.tif")
    Path("frames/notes.txt").touch()
    for _ in range(2):
        assert run("--fps", 10, "frames", *output.split()).stderr == b""
        assert levels("frames/o.gif") == [0, 64, 128, 192]


def test_names_keep_their_order_with_a_warning():
    draw_frames("s1.png", "s10.png", "s2.png")
    warning = run("--delay", 10, "s1.png", "s10.png", "s2.png", "-o", "o.gif").stderr.decode()
    assert "s10.png plays before s2.png" in warning
    assert levels("o.gif") == [0, 64, 128]


@pytest.mark.parametrize("names", ["1 2 10", "10 9 8", "1 2 3 2", "a10 b2", "9 10 9"])
def test_an_order_that_no_glob_leaves_gives_no_warning(names):
    assert misplaced_by_a_glob([f"{name}.png" for name in names.split()]) is None


@pytest.mark.parametrize("mode", ["RGB", "P"])
def test_a_frame_in_a_folder_is_not_replaced_but_an_earlier_animation_is(mode):
    os.mkdir("fr")
    for number, color in enumerate(["red", "green", "blue"]):
        Image.new("RGB", (4, 4), color).convert(mode).save(f"fr/f{number}.png")
    before = Path("fr/f1.png").read_bytes()
    os.symlink("fr/f1.png", "link.png")
    for output in "fr/f1.png", "./fr/../fr/f1.png", "link.png":
        done = run("--fps", 10, "fr", "-o", output, status=2)
        assert native("would replace the input fr/f1.png").encode() in done.stderr
    assert Path("fr/f1.png").read_bytes() == before
    for _ in range(2):
        run("--fps", 10, "fr", "-o", "fr/film.png")
        assert Image.open("fr/film.png").n_frames == 3
