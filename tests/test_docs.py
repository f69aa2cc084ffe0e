"""The README and the manual say what the program does."""

import ast
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli import options as choices
from octquant_cli.cli.command import EXAMPLES
from octquant_cli.cli.dialects.rules import Refusal
from octquant_cli.cli.dialects.translation import RULES
from octquant_cli.cli.options import DECLARED
from octquant_cli.cli.values import look_for

from .samples import drawing
from .support import (
    COMMAND,
    ROOT,
    in_shell,
    listing,
    pixels,
    png_chunks,
    record,
    run,
    tool,
    words_of,
)

README = (ROOT / "README.md").read_text("utf-8")
PAGES = "octquant.1", "octquant-files.5", "octquant-compat.7"
MANUAL = "".join((ROOT / "man" / page).read_text() for page in PAGES)
MANUAL = re.sub(r"\\f[BIR]", "", MANUAL).replace("\\-", "-")
MANUAL = MANUAL.replace("\\(aq", "'").replace("\\(ha", "^").replace("\\e\n", "\\\n")
GUIDE = (ROOT / "octquant_cli/README.md").read_text("utf-8")
SAMPLE = "tests/samples/card.png"


def block(language):
    return re.search(f"```{language}\n(.*?)```", README, re.DOTALL)[1]


def section(title):
    return re.search(f"^.SH {title}\n(.*?)^.SH ", MANUAL, re.DOTALL | re.MULTILINE)[1]


def shell_examples():
    lines = [
        *re.findall(r"^(?:octquant -|octquant \S+\.\w|cat |find ).*", README, re.MULTILINE),
        *re.findall(r"\| `(octquant .*)` \|", README),
        *EXAMPLES.splitlines(),
    ]
    lines += re.findall(r"\.RS 4\n((?:octquant|cat) .*?)\n\.RE", MANUAL, re.DOTALL)
    return list(dict.fromkeys(lines))


@pytest.fixture
def project(photo, sprite, monkeypatch):
    """A folder with the files that the examples name, and octquant on the path."""
    for folder in ("art", "bin"):
        os.mkdir(folder)
    small = Image.open(photo).reduce(2)
    for name in ("photo.jpg", "scan.tif", "art/a.png", "art/b.png"):
        small.save(name)
    for name in ("icon.png", "art/c.png"):
        shutil.copy(sprite, name)
    first, *rest = drawing.film(backdrop=Image.open(photo))
    first.save("recording.gif", save_all=True, append_images=rest, duration=100)
    Path("bin/octquant").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    os.chmod("bin/octquant", 0o755)
    monkeypatch.setenv("PATH", os.path.abspath("bin"), prepend=os.pathsep)


def paletted_files():
    pictures = [*Path().rglob("*.png"), *Path().rglob("*.gif")]
    return [path for path in pictures if Image.open(path).mode == "P" and path.stem != "recording"]


@pytest.mark.parametrize("example", shell_examples())
def test_every_example_writes_a_paletted_file(project, example):
    assert not paletted_files()
    if re.search(r" [|<>] ", example):
        assert in_shell(example).returncode == 0
    else:
        run(*words_of(example))
    assert paletted_files()


def test_the_python_example(photo):
    subprocess.run([sys.executable, "-c", block("python")], check=True)
    assert 1 < len(set(pixels("small.png"))) <= 128 < len(set(pixels(photo)))


def test_the_first_command_prints_the_report_that_the_manual_shows():
    arguments = block("sh").splitlines()[0].split(".venv/bin/octquant")[1].split()
    shutil.copy(ROOT / SAMPLE, ".")
    report = run(*(word.replace(SAMPLE, "card.png") for word in arguments)).stdout.decode()
    assert re.sub(r"\d+", "0", report) in re.sub(r"\d+", "0", section("THE REPORT"))


def make(*options):
    return subprocess.run([tool("make"), *options], capture_output=True, text=True)


def makefiles():
    return re.findall(r"\.RS 4\n((?:ART|build/).*?\n)\.RE", section("EXAMPLES"), re.DOTALL)


def test_the_makefile_that_hands_the_changed_files_to_one_call(project):
    Path("Makefile").write_text(makefiles()[0])
    assert make().stdout.count("octquant") == 1
    assert (listing("build"), make("-q").returncode) == ([".done", *listing("art")], 0)
    os.utime("build/.done", (9, 9)), os.utime("art/b.png", (8, 8))
    assert re.findall(r"art/\S+", make().stdout) == ["art/a.png", "art/c.png"]
    Path("art/cut.png").write_bytes(Path("art/a.png").read_bytes()[:99])
    os.utime("build/.done", (9, 9))
    assert (make().returncode, make("-q").returncode) == (2, 1)


def test_the_makefile_with_a_palette_as_its_own_target(project):
    Path("Makefile").write_text(makefiles()[1])
    done = make()
    assert (done.returncode, done.stderr, make("-q").returncode) == (0, "", 0)
    run("-c", 16, "--bits", 5551, "--shared-palette", "--out-dir", "shared", "art")
    for name in listing("art"):
        assert pixels(f"build/{name}") == pixels(f"shared/{name}")
        assert dict(png_chunks(f"build/{name}"))[b"IHDR"][8] == 4  # Bits a pixel.
    assert Image.open("build/c.png").info["transparency"] == 0


def test_the_manual_has_every_option_and_no_other():
    def options(text):
        return set(re.findall(r"(?<![\w-])(?:--?[a-z][a-z-]*|-[A-Z])", text))

    headings = "\n".join(re.findall(r"^\.TP\n(.*)", section("OPTIONS"), re.MULTILINE))
    in_help = "\n".join(re.findall(r"^  (-\S+(?: -\S+)?)", run("-h").stdout.decode(), re.MULTILINE))
    assert options(headings) - {"--colours"} == options(in_help)
    spellings = {name for o in DECLARED.values() if not o.hidden for name in o.opts}
    taken = {name for name, rule in RULES.items() if not isinstance(rule.meaning, Refusal)}
    documented = options(section("OPTIONS") + section("OTHER TOOLS' SPELLINGS"))
    assert spellings | options(" ".join(taken)) <= documented <= spellings | RULES.keys()


def test_the_manual_has_every_json_key(photo):
    headings = " ".join(re.findall(r"^\.TP\n(.*)", section("JSON"), re.MULTILINE))
    assert re.findall(r"\w+", headings) == list(record(photo, "out.png"))


@pytest.mark.parametrize("page", sorted((ROOT / "man").iterdir()), ids=lambda page: page.name)
def test_the_man_pages_are_well_formed(page):
    lint = subprocess.run([tool("mandoc"), "-Tlint", "-Wwarning", page], capture_output=True)
    assert (lint.returncode, lint.stdout) == (0, b"")


def test_the_readmes_links_lead_to_files():
    links = re.findall(r"\]\((.*?)\)", README)
    assert links
    assert [link for link in links if not (ROOT / link).is_file()] == []


def test_the_ffmpeg_line_makes_a_gif_from_a_video(project):
    line = re.search(r"^ffmpeg .*", README, re.MULTILINE)[0]
    assert line in MANUAL.replace("|\n    ", "| ")
    source = "-f lavfi -i testsrc=size=64x48:rate=20:duration=0.5"
    subprocess.run([tool("ffmpeg"), *source.split(), "in.mp4"], check=True, capture_output=True)
    subprocess.run(["sh", "-ec", line], check=True, stdin=subprocess.DEVNULL)
    assert Image.open("out.gif").n_frames == 5


def test_the_manuals_table_of_lossiness_agrees_with_the_code():
    rows = re.search(r"^N\t(.*)\n--look\t(.*)", MANUAL, re.MULTILINE).groups()
    lossiness, looks = ([float(cell) for cell in row.split("\t")] for row in rows)
    assert looks == list(map(look_for, lossiness))


def defined_in(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def test_the_files_and_functions_that_the_guide_names_exist():
    named = re.findall(r"`([\w/.-]+(?:/|\.py|\.md|\.\d))(?::(\w+))?`", GUIDE)
    assert ("remap/diffusion.py", "choose") in named
    for file, name in named:
        path = ROOT / ("" if file.startswith(("man/", "tests/")) else "octquant_cli") / file
        assert path.exists()
        assert not name or name in defined_in(path), f"{file} has no {name}"


@pytest.mark.parametrize("word", [*choices.DITHERS, *choices.COLORSPACES, *choices.FILTERS])
def test_the_manual_has_every_choice(word):
    assert word in section("OPTIONS")


def test_every_page_that_is_named_exists():
    pages = {page.name: page.read_text() for page in (ROOT / "man").iterdir()}
    text = re.sub(r"\\f[BIR]|\\(?=-)", "", "".join(pages.values())) + README
    named = re.findall(r"(octquant[a-z-]*)\((\d)\)", text + run("-h").stdout.decode())
    assert set(map(".".join, named)) == pages.keys()
