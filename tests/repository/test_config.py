import os
from pathlib import Path

import pytest

from ..samples import drawing
from ..support import png_chunks, refusal, run
from .project import changed_by, contents, encoded, put, reasons, shrink, shrink_records

SETTINGS = 'min-saving = "1%"  # café\nexclude = ["old/"]\n'


@pytest.mark.parametrize(
    ("name", "data"),
    [
        (".octquant.toml", SETTINGS),
        (".octquant.toml", f"[tool.octquant]\n{SETTINGS}"),
        (".octquant.toml", SETTINGS.replace("\n", "\r\n").encode("utf-8-sig")),
        (".octquant.toml", SETTINGS.encode("utf-16")),
        (".octquant.toml", SETTINGS.replace("min-saving", "min_saving")),
        ("pyproject.toml", f"[tool.ruff]\nlook = 1\n[tool.octquant]\n{SETTINGS}"),
    ],
)
def test_settings_however_they_are_saved(name, data):
    put("a.png", "art/old/b.png")
    put(name, data=data)
    assert reasons() == {"a.png": None, "art/old/b.png": "excluded"}
    assert reasons("b.png", cwd="art/old") == {"b.png": "excluded"}


def test_accents_match_in_an_ascii_locale():
    put("café/a.png")
    put(".octquant.toml", data='exclude = ["café/"]')
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    locale["PYTHONIOENCODING"] = "ascii"  # Windows would write in its code page.
    assert "1  excluded" in shrink(env={**os.environ, **locale})


def test_the_nearest_settings_count():
    put("a.png", "site/a.png", "site/b.png", "library/a.png", "template/a.png", "old/c.png")
    put("vendor/x/d.png")
    put("pyproject.toml", data='[tool.octquant]\nexclude = ["a.png", "old"]')
    put("site/.octquant.toml", data='exclude = ["/b.png"]')
    put("library/pyproject.toml", data="[project]")
    put("template/pyproject.toml", data="{{ not TOML }}")
    put("old/.octquant.toml", "vendor/x/.octquant.toml", data='include = ["*"]')
    by_name = reasons(*(name for name in contents() if name.endswith(".png")))
    assert by_name == reasons()
    assert changed_by() == {"site/a.png"}


def test_of_two_files_in_one_folder_pyproject_counts_with_a_warning():
    put("a.png")
    put("pyproject.toml", data='[tool.octquant]\nexclude = ["a.png"]')
    put(".octquant.toml", data="")
    result = run("shrink")
    assert b"1  excluded" in result.stdout
    assert b".octquant.toml: is not used" in result.stderr


def test_overrides_win_in_order_and_the_line_wins_over_all():
    names = "a.png", "brand/b.png", "brand/c.png"
    put(*names, data=encoded(drawing.sprite(24), compress_level=0))
    overrides = '[[overrides]]\npaths = ["brand/**"]\nlook = 92\n[[overrides]]\npaths = ["c.png"]\n'
    put(".octquant.toml", data=f'look = "60-75"\n{overrides}look = 80')
    for options, wanted in ((), [75, 92, 80]), (("--look", "70"), [70, 70, 70]):
        shrink(*options)
        assert [dict(png_chunks(name))[b"ocLK"][0] for name in names] == wanted
        shrink("--undo")


def test_a_look_of_one_number_still_has_a_minimum(photo):
    assert reasons("-c", "4", "--look", "92")[photo] == "too many colours to reach the look"
    assert shrink_records("-c", "4", "--look", "0-92")[photo]["colors"] <= 4


def test_a_result_says_if_it_is_short_of_its_target(photo):
    assert ", short of 92\n" in shrink("--dry-run", "-c", "4", "--look", "0-92")
    assert "short" not in shrink("--look", "50")


def test_a_pattern_that_matches_nothing_is_named_when_the_whole_folder_is_changed():
    put("art/a.png", "art/keep.png", "old/b.png", "brand/c.png", "sky_normal.png")
    lists = 'exclude = ["old/", "odl/", "!keep.png"]\ninclude = ["sky_*", "ski_*"]\n'
    put(".octquant.toml", data=lists + 'overrides = [{paths = ["brand/", "brnad/"], look = 92}]')
    assert run("shrink", "--dry-run", "art").stderr == b""
    assert run("shrink", "--dry-run", cwd="art").stderr == b""
    assert run("shrink").stderr.decode().splitlines() == [
        f"octquant: warning: .octquant.toml: {words} matches no picture"
        for words in ("'odl/' in exclude", "'ski_*' in include", "'brnad/' in paths")
    ]
    assert run("shrink").stderr == b""


def test_lossless_can_be_set_and_turned_off(photo):
    put("flat.png")
    put(".octquant.toml", data="lossless = true")
    assert "1  too many colours to stay exact" in shrink("--dry-run")
    assert changed_by() == {"flat.png"}
    assert changed_by("--no-lossless") == {photo}


def test_patterns_on_the_line_add_to_the_settings_and_begin_here():
    put("art/a.png", "art/b.png", "art/c.png", "art/d_normal.png", "art/e_normal.png")
    put(".octquant.toml", data='exclude = ["a.png", "e_*"]')
    line = (
        "--exclude",
        "/b.png",
        "--exclude",
        os.path.abspath("art/c.png"),
        "--include",
        "*_normal*",
    )
    assert changed_by(*line, cwd="art") == {"art/d_normal.png"}
    assert b"--exclude odl/ matches no picture" in run("shrink", "--exclude", "odl/").stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('exlude = ["old/"]', "unknown key 'exlude'; did you mean exclude?"),
        ("zzz = 1", "the keys are look, min-saving"),
        ('exclude = "old/"', "exclude must be a list"),
        ("exclude = [1]", "exclude: 1 is not a pattern"),
        ("exclude = ['art\\old']", "not a backslash"),
        ('exclude = ["assets\\raw"]', "did you mean 'assets/raw'?"),
        ('exclude = ["assets\\icons"]', "write / between its folders"),
        ('exclude = ["{a,b}/*.png"]', "did you mean ['a/*.png', 'b/*.png']?"),
        ("exclude = ['assets\\*.png']", "did you mean 'assets/*.png'?"),
        ("exclude = ['assets\\']", "did you mean 'assets/'?"),
        ("look = true", "look must be a number"),
        ("look = 101", "look: '101' is not"),
        ("look = 70-85", "is not valid TOML"),
        ("min-saving = 0.05", "min-saving must be"),
        ('min-saving = "5%"\nmin_saving = "6%"', "min-saving is set twice"),
        ("colors = 0", "colors: 0 is not"),
        ('strip = "no"', "strip must be true or false"),
        ('effort = "most"', "low, normal, high"),
        ("overrides = [{look = 90}]", "overrides: each needs paths"),
        ('overrides = [{path = ["a"]}]', "did you mean paths?"),
        ('overrides = [{paths = ["a"], exclude = []}]', "exclude belongs above"),
        ("shrink = {look = 90}", "right under [tool.octquant], without shrink"),
        ('overrides = {paths = ["a"], look = 90}', "double brackets"),
    ],
)
@pytest.mark.parametrize("name", ["z/.octquant.toml", "z/pyproject.toml"])
def test_a_mistake_is_named_before_anything_is_written(name, text, words):
    put("a.png", "z/b.png")
    put(name, data=f"[tool.octquant]\n{text}" if "pyproject" in name else text)
    before = contents()
    line = refusal("shrink", status=2)
    assert line.startswith(f"octquant: {os.path.normpath(name)}: ")
    assert words in line
    assert contents() == before


@pytest.mark.parametrize(
    "heading", ["octquant", "tool.octqant", "tool.octquant-cli", "tools.octquant", "Tool.Octquant"]
)
def test_a_mistyped_heading_is_named_even_without_pictures(heading):
    Path("pyproject.toml").write_text(f"[{heading}]\nlook = 90")
    assert "did you mean [tool.octquant]?" in refusal("shrink", status=2)


@pytest.mark.parametrize("start", ["", "[tool.octquant]\n"])
def test_overrides_under_no_heading_are_named(start):
    put("pyproject.toml", data=f'{start}[[overrides]]\npaths = ["a.png"]\nlossless = true')
    assert "did you mean [[tool.octquant.overrides]]?" in refusal("shrink", status=2)


def test_other_tools_and_real_braces_are_no_mistake():
    put("a.png", "{a,b}/c.png")
    others = '[tool.octant]\nexclude = ["*"]\n[[tool.mypy.overrides]]\nmodule = "a"\n'
    put("pyproject.toml", data=others + '[dependency-groups]\noctquant = ["click"]')
    put(".octquant.toml", data='exclude = ["{a,b}/*.png"]')
    assert changed_by() == {"a.png"}


@pytest.mark.parametrize(
    ("name", "look", "meant"),
    [
        (".octquant.toml", 0.85, "85,"),
        (".octquant.toml", 9.2, "92,"),
        ("octquant.toml", 90, ".oct"),
    ],
)
def test_what_is_legal_but_unlikely_gets_a_question(name, look, meant):
    put(name, data=f"look = {look}")
    assert f"did you mean {meant}" in run("shrink").stderr.decode()


def test_patterns_on_the_line_reach_above_this_folder():
    put("art/a.png", "art/b.png", "docs/c.png")
    line = "..", "--exclude", os.path.abspath("art/b.png"), "--exclude", ".*"
    assert changed_by(*line, cwd="docs") == {"art/a.png", "docs/c.png"}
