"""`octquant shrink` on a repository: a first run, a second, and a check of many files."""

import os
import shutil
import sys
from contextlib import chdir
from itertools import cycle

from . import tools
from .measuring import call, cost, table

FOLDERS = "docs", "assets", "textures", "recordings"
MANY, PER_FOLDER = 5000, 100
MARKS = b"ocLK", b"octquantL01"  # A paletted PNG that was only packed better has none.


def run(corpus, scratch, settings):
    if not shutil.which("git"):
        print("Not found: git", file=sys.stderr)
        return
    tree = scratch / "tree"
    for folder in FOLDERS:
        shutil.copytree(corpus / folder, tree / folder, copy_function=shutil.copyfile)
    sizes = {path: path.stat().st_size for path in sorted(tree.rglob("*.[pg][ni][gf]"))}
    with chdir(tree):
        call(["git", "init"])
        first, second = (cost(tools.ours("shrink"), memory=True) for _ in range(2))
    changed = [path for path, size in sizes.items() if path.stat().st_size != size]
    share = sum(path.stat().st_size for path in changed) / sum(map(sizes.get, changed))

    finished = [path for path in changed if any(mark in path.read_bytes() for mark in MARKS)]
    with chdir(_many(finished, scratch / "many")):
        checks = []
        for turn in range(settings.turns):
            os.environ["XDG_CACHE_HOME"] = str(scratch / f"cache{turn}")  # Empty, as in CI.
            checks.append(cost(tools.ours("shrink", "--check"), memory=True))
    check = sorted(checks)[len(checks) // 2]
    rows = {
        f"{len(sizes)} pictures; {len(changed)} shrink, to {share:.2f} of their bytes": first,
        f"a second run, which takes {second.seconds / first.seconds:.3f} of the first": second,
        f"`--check` on {MANY:,} files, half finished and half excluded": check,
    }
    table(
        ("run", "seconds", "peak MB"),
        *((what, f"{each.seconds:.2f}", f"{each.megabytes:.0f}") for what, each in rows.items()),
    )


def _many(finished, tree):
    """A git work tree of copies of the finished files."""
    for number, source in zip(range(MANY), cycle(finished)):
        folder = tree / ("old" if number % 2 else "new") / str(number // PER_FOLDER)
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, folder / f"{number}{source.suffix}")
    (tree / ".octquant.toml").write_text('exclude = ["old/"]\n')
    call(["git", "init", tree])
    return tree
