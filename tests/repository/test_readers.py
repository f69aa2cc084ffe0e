"""Each row is a small project, and the verdict that its files call for."""

import base64
import hashlib
import json
import os
import re
from pathlib import Path

import pytest

from octquant_cli.repository.readers import Readers, by_place
from octquant_cli.repository.reasons import Reason

from ..support import ROOT
from .project import put, reasons, shrink

CONTENT = b"a picture"
READ, SHOWN = Reason.READ, "shown"


def verdicts(pictures, files, unlisted=()):
    """The pictures need not exist, since only their names and their content are asked for."""
    for name, text in files.items():
        put(name, data=text)
    readers = Readers(os.getcwd(), [*files, *(set(pictures) - set(unlisted))])
    return [readers.verdict(path, CONTENT) for path in pictures]


def kinds(pictures, files, **settings):
    found = verdicts(pictures, files, **settings)
    return [verdict.reason or (SHOWN if verdict.is_shown else None) for verdict in found]


@pytest.mark.parametrize(
    ("file", "text", "kind"),
    [
        ("README.md", "![a](art/a.png)", SHOWN),
        ("README.md", "![](https://example.com/me/project/main/art/a.png?raw=true)", SHOWN),
        ("README.md", "![](https://example.com/other/a.png)", None),
        ("README.md", "Thanks for art/a.png. Try `load('art/a.png')`.", None),
        ("README.md", "- [The hero](art/a.png), by a friend", None),
        ("note.md", "![[a.png|300]]", SHOWN),
        ("post.md", "---\ncover: /art/a.png\n---", SHOWN),
        ("index.rst", ".. figure:: art/a.png", SHOWN),
        ("paper.tex", r"\includegraphics[width=3cm]{art/a.png}", SHOWN),
        ("css/x.css", "p{background:url(../art/a.png)}", SHOWN),
        ("index.html", '<img alt="load(" src="art/a.png">', SHOWN),
        ("lib.rs", '/// <img src="art/a.png">', SHOWN),
        ("App.tsx", "import a from './art/a.png'", SHOWN),
        ("flag.js", "const url = `/art/${country}.png`", SHOWN),
        ("page-data.json", '{"cover": "/art/a.png"}', SHOWN),
        ("bundle.js", "t.texture=__dirname;" * 200 + 'const u="/art/a.png"', SHOWN),
        ("game.js", "this.load.image('a', 'art/a.png')", READ),
        ("pdf.js", "const fs = require('fs')\ndoc.image('art/a.png')", READ),
        ("main.py", "SPRITE = 'ART/A.PNG'", READ),
        ("main.c", r'const char *name = "art\\a.png";', READ),
        ("main.rs", 'Image::new(include_bytes!("art/a.png"))', READ),
        ("init.lua", 'tiles = {{name = "a.png"}}', READ),
        ("main.cs", 'Read($"art/{name}.png")', READ),
        ("main.c", 'sprintf(path, "art/%s.png", name);', READ),
        ("main.py", 'FOLDER = os.path.join(HERE, "art")', READ),
        ("main.java", 'new File("art/" + name + suffix)', READ),
        ("main.go", "//go:embed all:art\nvar files embed.FS", READ),
        ("pubspec.yaml", "flutter:\n  assets:\n    - art/\n", READ),
        ("app.qrc", "<file>art/a.png</file>", READ),
        ("level.tscn", '[ext_resource path="res://art/a.png"]', READ),
        ("model.glb", b'glTF\2\0\0\0{"uri":"art/a.png"}', READ),
        ("manifest.json", '{"manifest_version": 3, "icons": {"16": "art/a.png"}}', READ),
        ("art/a.png.import", "[remap]", READ),
        ("wide.cs", 'Load("art/a.png")'.encode("utf-16"), READ),
        ("main.py", "subjects = ['art', 'music']", None),
        ("main.py", "# load('art/a.png')\nplt.savefig('art/a.png')", None),
        ("main.py", "load('art/data.png')\nprint(art.a.png())", None),
        ("about.txt", "The picture art/a.png is old.", None),
        ("CREDITS.csv", "art/a.png,someone", None),
        ("program", b"\0'art/a.png'", None),
        ("node_modules/x/x.py", "load('a.png')", None),
        (".gitignore", "art/a.png", None),
        (".gitattributes", "art/a.png binary", None),
        (".octquant.toml", "paths = ['art/a.png']", None),
        ("pyproject.toml", "[[tool.octquant.overrides]]\npaths = [\n  'art/a.png',\n]", None),
        ("pyproject.toml", "[tool.octquant]\nlook = 90\n[tool.app]\nicon = 'art/a.png'", READ),
        ("ci.yml", "run: octquant shrink art/a.png", None),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_one_file_says(file, text, kind):
    assert kinds(["art/a.png"], {file: text}) == [kind]


@pytest.mark.parametrize(
    ("picture", "text"),
    [
        ("my art/shot (1).png", '<img src="my art/shot (1).png">'),
        ("my art/shot (1).png", "![](my%20art/shot%20(1).png)"),
        ("cafe\u0301.png", "![](caf\u00e9.png)"),
        ("\u56f3.gif", "![](%E5%9B%B3.gif)"),
    ],
)
def test_a_name_may_be_spelled_in_several_ways(picture, text):
    assert kinds([picture], {"a.md": text}) == [SHOWN]


@pytest.mark.parametrize(
    ("picture", "code", "is_embedded", "kind"),
    [
        ("art/a.png", "x = 'art/a.png'", True, READ),
        ("art/a.png", "x = f'art/{name}.png'", True, SHOWN),
        ("static/a.png", "x = 'static/a.png'", False, SHOWN),
        ("static/a.png", "Image.open('static/a.png')", True, READ),
        ("public/units/a.png", "load(f'units/{name}.png')", False, READ),
        ("app/res/drawable-hdpi/mask.png", "", False, SHOWN),
        ("app/res/drawable-hdpi/lut_warm.png", "", False, Reason.SHADER_NAME),
        ("public/textures/rock_roughness.png", "", False, Reason.SHADER_NAME),
        ("font_sdf.png", "", True, SHOWN),
        ("src/testDemo/screenshots/a.png", "", True, Reason.TEST),
        ("tests/site/public/a.png", "", True, Reason.TEST),
        ("docs/testing/a.png", "", True, SHOWN),
        ("docs/testing/a.png", "", False, Reason.TEST),
        ("public/terrain-rgb/1/2.png", "", False, Reason.DATA_FOLDER),
        ("docs/vendor/a.png", "", True, Reason.DEPENDENCY),
    ],
)
def test_the_precedence(picture, code, is_embedded, kind):
    files = {"main.py": code, "README.md": f"![]({picture})" * is_embedded}
    assert kinds([picture], files) == [kind]


def test_of_pictures_with_one_name_the_nearest_is_meant():
    pictures = ["game/art/a.png", "guide/art/a.png", "other/a.png"]
    files = {"game/src/main.c": '"a.png"', "guide/pages/x.md": "![](/art/a.png)"}
    assert kinds(pictures, files) == [READ, SHOWN, None]


def test_an_embedding_outweighs_a_name_that_fits_several():
    files = {"make.sh": 'crush "$each/shot.png"', "a/README.md": "![](shot.png)"}
    assert kinds(["a/shot.png", "b/shot.png"], files) == [SHOWN, READ]


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        ("'ant.png', 'bee.png', 'cat.png'", READ),
        ("'ant.png'", None),
        ("'ant.png', name + '.png'", READ),
        ("'ant', 'bee', 'cat'", READ),
        ("'ant', 'bee'", None),
    ],
)
def test_a_picture_goes_the_way_of_most_of_its_neighbours(code, kind):
    pictures = [f"art/{name}.png" for name in ("ant", "bee", "cat", "dog", "more/eel")]
    assert kinds(pictures, {"main.py": code})[3:] == [kind, kind]


@pytest.mark.parametrize("kind", ["md5", "sha1", "sha256", "sha384", "sha512"])
def test_a_hash_pins_even_a_picture_that_is_shown(kind):
    digest = hashlib.new(kind, CONTENT).digest()
    spellings = [digest.hex(), digest.hex().upper(), f"{kind}-{base64.b64encode(digest).decode()}"]
    if kind == "sha256":  # As a wheel's RECORD has it.
        spellings.append(base64.urlsafe_b64encode(digest).decode().rstrip("="))
    for spelling in spellings:
        [verdict] = verdicts(["docs/a.png"], {".sums": f"one\ntwo {spelling}"})
        assert verdict == (Reason.PINNED, False, "pinned by .sums:2")
    assert kinds(["docs/a.png"], {".sums": hashlib.new(kind, b"another").hexdigest()}) == [SHOWN]


def test_a_short_hash_in_a_name_pins_only_what_is_not_shown():
    md5 = hashlib.md5(CONTENT).hexdigest()
    pictures = [f"docs/{md5}.png", f"a.{md5[:8]}.png", f"b.{md5[:8]}.png", "c.0123abcd.png"]
    bundle = f'u="/{pictures[1]}"'
    assert kinds(pictures, {"app.js": bundle}) == [Reason.PINNED, SHOWN, Reason.PINNED, None]


def test_the_evidence_has_a_file_and_a_line():
    files = {"src/main.py": "\r\n\r\nload('a.png')", "README.md": "\n![](b.png)"}
    for unlisted in [], ["a.png", "b.png"]:
        found = [verdict.evidence for verdict in verdicts(["a.png", "b.png"], files, unlisted)]
        assert found == ["read by src/main.py:3", "shown by README.md:2"]


def test_what_octquant_wrote_is_no_evidence():
    put("art/a.png")
    for report in "review.html", "review.md":
        printed = shrink("--dry-run", "--report", report)
    put("run.txt", data=printed)
    put("run.json", data=shrink("--dry-run", "--json"))
    names = ["art/a.png", "review.html", "review.md", "run.txt", "run.json"]
    assert Readers(os.getcwd(), names).verdict("art/a.png", CONTENT) == (None, False, None)


def test_odd_files_are_passed_over():
    put("a.png", "b.png")
    put("list.json", data=json.dumps(["![](" * 50 + ").png"] * 200 + ["a.png"]))
    put("bad.py", data=b"\xff\xfe\xd8")
    put("latin.py", data=b"'caf\xe9.png', '%ff/\xe9/*.png', '../../../x/', '/.png'")
    Path("folder.py").mkdir()
    if hasattr(os, "mkfifo"):
        os.mkfifo("pipe.py")
        os.symlink("pipe.py", "link.py")
    readers = Readers(os.getcwd(), [*os.listdir(), "gone.py"])
    assert readers.verdict("a.png", CONTENT).evidence == "read by list.json:1"


def test_places_and_names():
    by_path = """
        node_modules/x/a.png web/Vendor/a.png ios/Pods/a.png src/__image_snapshots__/a.png
        e2e/home.spec.ts-snapshots/a.png cypress/screenshots/a.png plots/baseline/a.png
        ui/goldens/a.png pkg/testdata/a.png src/androidTest/a.png ReferenceImages_64/a.png
        train_masks/a.png LABELS/a.png data-set/a.png app/src-tauri/icons/32x32.png
        fastlane/metadata/icon.png A.xcassets/AppIcon.appiconset/a.png game.p8.png
    """.split()  # noqa: SIM905
    by_name = """
        roughness_of_rock.png RockMetallicOld.png font-msdf-atlas.png filmLUT32.png HeightMap2.png
        height_map_old.png rock_normal.png rock-normals.png rockAO.png RockORM.png depth.png
        rock_normal_gl_2k.png hero_mask@2x.png
    """.split()  # noqa: SIM905
    others = """
        normal-mode.png depth_first_search.png maskEditor.png abnormal.png solution.png cacao.png
        platform.png vendor.png vendors-page/a.png icons/a.png latest/a.png testimonials/a.png
    """.split()  # noqa: SIM905
    assert [path for path in by_path + by_name + others if by_place(path)] == by_path
    assert set(kinds(by_name, {})) == {Reason.SHADER_NAME}
    assert set(kinds(others, {})) == {None}


def test_include_lifts_the_evidence():
    put("a.png", "masks/b.png")
    put("main.py", data="load('a.png')")
    assert all(reasons().values())
    assert not any(reasons("--include", "*.png").values())


def test_the_manual_lists_every_reason():
    manual = (ROOT / "man/octquant-shrink.1").read_text().replace("\\-", "-")
    section = manual.partition(".SH WHAT IS LEFT ALONE")[2].partition("\n.SH ")[0]
    lifted, always = (re.findall(r"\n\.TP\n(.*)", part) for part in section.split(".SS Always"))
    assert set(lifted) == {reason for reason in Reason if reason.is_lifted_by_include}
    assert set(always) == set(Reason) - set(lifted)
