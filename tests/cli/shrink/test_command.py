import os
import re
import shlex
import shutil

import pytest
from PIL import Image

from octquant_cli.cli.shrink.command import command

from ...repository.project import changed_by, contents, put, shrink, shrink_records, shrinkable
from ...samples import drawing
from ...support import ROOT, pixels, png_chunks, record, refusal, run, write_png

MANUAL = re.sub(r"\\f[BIR]", "", (ROOT / "man/octquant-shrink.1").read_text()).replace("\\-", "-")


def test_the_result_is_that_of_the_main_command(photo):
    run("--look", "70-85", photo, wanted := "wanted.out")
    shrink()
    assert [chunk for chunk in png_chunks(photo) if chunk[0] != b"ocOR"] == png_chunks(wanted)


def test_it_says_what_it_did_as_the_manual_shows():
    put("docs/card.png", "tests/a.png", "tests/b.png")
    said = shrink().replace(os.sep, "/")
    before, after = len(shrinkable()), os.path.getsize("docs/card.png")
    sizes = f"{before} -> {after} bytes, {1 - after / before:.0%} saved"
    assert said.startswith(f"docs/card.png: {sizes}, look 100.0\n")
    assert f"1 file shrunk: {sizes}; 2 left alone.\n" in said
    assert re.sub(r"\d+", "0", said) in re.sub(r"\d+", "0", MANUAL)
    assert "a.png" not in shrink()
    listed = shrink("-v").replace(os.sep, "/")
    assert "\n       tests/a.png (in tests/)\n       tests/b.png (in tests/)\n" in listed


def test_check_prints_the_command_that_mends_it():
    put("-my art/a.png", "-my art/b.png", "c.png", "shrink/d.png")
    line = "--look", "90", "--no-strip", "--exclude", "b.*", "--", "-my art"
    assert changed_by("--check", *line, status=4) == set()
    mending = shrink("--check", *line, status=4).splitlines()[-1].partition("run: octquant ")[2]
    before = contents()
    run(*shlex.split(mending))
    assert [name for name in before if contents()[name] != before[name]] == ["-my art/a.png"]
    shrink("--check", *line)


@pytest.mark.parametrize("options", [(), ("--lossless",), ("--strip", "--min-saving", "0")])
def test_after_a_run_the_check_passes_without_the_cache(photo, options):
    put("flat.png")
    Image.open(photo).quantize(40).save("paletted.png", compress_level=0)
    first, *rest = drawing.film(3, Image.open(photo).resize((32, 24)))
    first.save("film.gif", save_all=True, append_images=rest, disposal=2)
    assert changed_by("-j2", *options) >= {"flat.png", "paletted.png"}
    shutil.rmtree(os.environ["XDG_CACHE_HOME"])
    shrink("--check", *options)


def test_stripping_alone_is_a_change_like_any_other(photo):
    header, *rest = png_chunks(photo)
    write_png(photo, [header, (b"tEXt", b"Comment\0private"), *rest])
    line = "--strip", "--lossless"
    shrink("--check", *line, status=4)
    assert "1 file shrunk" in shrink(*line)
    assert b"private" not in contents()[photo]
    shrink("--check", *line)
    assert changed_by("--undo") == {photo}


def test_a_damaged_file_is_named_and_the_rest_are_done():
    put("a.png", data=shrinkable()[:99])
    put("b.png")
    shrink("--check", status=1)
    result = run("shrink", ".", "missing.png", status=1)
    assert re.findall(rb"octquant: (\S+):", result.stderr) == [
        f".{os.sep}a.png".encode(),
        b"missing.png",
    ]
    assert b"2 failed" in result.stdout
    assert contents()["b.png"] != shrinkable()


def test_quiet_and_json():
    put("a.png", "vendor/b.png")
    assert shrink("--check", "-q", status=4) == "a.png\n"
    keys = list(record("--dry-run", "a.png"))
    for options, status in (("--dry-run",), "measured"), ((), "written"), ((), "kept"):
        found = shrink_records(*options)
        assert [r["status"] for r in found.values()] == [status, "skipped"]
        assert [list(r) for r in found.values()] == 2 * [
            [*keys, "reason", "evidence", "original_bytes"]
        ]
    assert shrink("--undo", "-q") == shrink("-q") == ""


def test_an_input_may_be_named_shrink():
    put("shrink", "a.png")
    run("shrink", "out.png")
    assert pixels("out.png") == pixels("a.png")
    assert contents()["a.png"] == shrinkable()
    run("shrink")
    assert contents()["a.png"] != shrinkable()
    run("--as=shrink", "--undo", "a.png")
    assert contents()["a.png"] == shrinkable()


@pytest.mark.parametrize(
    "line",
    ["--undo --check", "--undo --look 9", "-v -q", "--look 101", "--report a.png", "''", "-",
     "--report no/a.html", "--exclude [", "--in-place", "--undo --redo", "-c 0"],
)  # fmt: skip
def test_a_wrong_line_changes_nothing(line):
    put("a.png")
    refusal("shrink", *shlex.split(line), status=2)
    assert contents() == {"a.png": shrinkable()}


def test_the_manual_has_every_option_and_no_other():
    section = MANUAL.partition(".SH OPTIONS")[2].partition("\n.SH ")[0]
    headings = " ".join(re.findall(r"^\.TP\n(.*)", section, re.MULTILINE))
    names = {name for p in command.params for name in (*p.opts, *p.secondary_opts)}
    documented = set(re.findall(r"(?<!\w)--?[a-z][a-z-]*", headings))
    assert documented == names - {"paths", "--colours"} | {"-h", "--help"}


def test_the_manuals_settings_and_first_commands_work():
    put("old/a.png", "art/sky_normal.png", "brand/b.png", "docs/logo.png")
    put(
        "pyproject.toml",
        data=re.search(r"^\[tool.octquant\]\n.*?(?=^\.RE)", MANUAL, re.S | re.M)[0],
    )
    for line in re.search(r"\.RS 4\n(octquant .*?)\n\.RE", MANUAL, re.S)[1].splitlines():
        run(*line.split()[1:])
    assert changed_by("--undo") == {"art/sky_normal.png", "brand/b.png"}


def test_the_shell_completes_its_options():
    asked = {"_OCTQUANT_COMPLETE": "bash_complete", "COMP_WORDS": "octquant shrink --un"}
    result = run(env={**os.environ, **asked, "COMP_CWORD": "2"})
    assert result.stdout.split() == [b"plain,--undo"]
