import os
import random
from pathlib import Path

import pytest

from octquant_cli.repository.patterns import Patterns, literal

from .project import git, put

NAMES = ["a", "b", "ab", "a b", "[a]", "a*", "!a", "#a"]
PARTS = [
    "a",
    "b",
    "*",
    "**",
    "?",
    "a*",
    "*b",
    "[ab]",
    "[!a]",
    "[a-b]b",
    r"\[a]",
    r"a\*",
    "a b",
    "#a",
]


@pytest.mark.parametrize("seed", range(3))
def test_patterns_match_what_git_ignores(seed):
    chance, matched = random.Random(seed), 0
    git("init")
    for _ in range(25):
        lines = [
            chance.choice(["", "", "", "!", "/", "!/"])
            + "/".join(chance.choices(PARTS, k=chance.randint(1, 3)))
            + chance.choice(["", "", "/", " "])
            for _ in range(chance.randint(1, 4))
        ]
        paths = {"/".join(chance.choices(NAMES, k=chance.randint(1, 4))) for _ in range(60)}
        Path(".gitignore").write_text("\n".join(lines) + "\n")
        answer = git("check-ignore", "-z", "--stdin", input="\0".join(paths).encode(), check=False)
        ignored = set(answer.stdout.decode().split("\0")[:-1])
        assert set(filter(Patterns(lines).match, paths)) == ignored, lines
        matched += len(ignored)
    assert matched > 100


def test_a_literal_pattern_matches_its_path_alone():
    paths = [
        *NAMES,
        *([] if os.name == "nt" else ["a\\b"]),
        "a?",
        "a\nb",
        *(f"{one}/{other}" for one in NAMES[4:] for other in "ab"),
    ]
    for path in paths:
        own = [other for other in paths if f"{other}/".startswith(f"{path}/")]
        assert list(filter(Patterns([literal(path)]).match, paths)) == own


def test_patterns_as_people_type_them():
    assert Patterns(["./old"]).match("old/a.png")
    assert not Patterns(["./old"]).match("art/old/a.png")
    assert Patterns(["caf\u00e9/"]).match("cafe\u0301/a.png")


@pytest.mark.parametrize("pattern", ["art\\old", "[a", "[z-a]", "[[:digit:]]"])
def test_a_pattern_that_would_match_nothing_in_silence_is_refused(pattern):
    with pytest.raises(ValueError, match=r"backslash|cannot be read"):
        Patterns([pattern])


@pytest.mark.parametrize(
    ("pattern", "path"),
    [("*a" * 8 + "*b", "a" * 60), ("**/a/" * 12 + "b", "a/" * 60 + "c"), ("x/" + "*?" * 20, "x/y")],
)
def test_many_wildcards_do_not_hang(pattern, path):
    assert not Patterns([pattern]).match(path)
    assert Patterns([pattern]).match(pattern.replace("*", "aa"))


@pytest.mark.parametrize(
    ("pattern", "matched"),
    [
        ("{top}/art/b.png", "art/b"),
        ("{top}/*/b.png", "art/b docs/b"),
        ("{top}", "art/b art/c docs/b"),
        ("../art/b.png", "art/b"),
        ("../docs/*.png", "docs/b"),
        ("..", "art/b art/c docs/b"),
        ("/b.png", "docs/b"),
        ("b.png", "art/b docs/b"),
        ("art", "art/b art/c"),
        ("**/art/**", "art/b art/c"),
        ("**/b.png", "art/b docs/b"),
        ("**/docs/*", ""),
        (".*", ""),
        ("docs", ""),
    ],
)
def test_patterns_that_begin_in_a_subfolder(pattern, matched):
    put(*(f".top[1]/{name}.png" for name in ("art/b", "art/c", "docs/b")), data="")
    top = Path(".top[1]").resolve()
    patterns = Patterns([pattern.format(top=top.as_posix())], str(top / "docs"))
    found = [path for path in sorted(top.glob("*/*")) if patterns.match(str(path))]
    assert [f"{path.parent.name}/{path.stem}" for path in found] == matched.split()


def test_case_counts_only_where_the_file_system_tells_it_apart(monkeypatch):
    put("art/a.png", data="")
    here, path = os.path.realpath("."), os.path.realpath("art/a.png")
    assert bool(Patterns(["ART/*.PNG"], here).match(path)) == os.path.exists("ART")
    real = os.lstat
    monkeypatch.setattr(os, "lstat", lambda name: real(name.replace("ART", "art")))
    assert Patterns(["ART/*.PNG"], here).match(path)
