"""`octquant shrink` on a repository: first runs, the runs that the cache spares, and a check."""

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
        first, second = _shrink(cache=scratch / "first"), _shrink()
    changed = [path for path, size in sizes.items() if path.stat().st_size != size]
    share = sum(path.stat().st_size for path in changed) / sum(map(sizes.get, changed))

    finished = [path for path in changed if any(mark in path.read_bytes() for mark in MARKS)]
    with chdir(_many(finished, scratch / "many")):
        checks = [_shrink("--check", cache=scratch / f"ci{n}") for n in range(settings.turns)]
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
    table(("work that the cache spares", "time"), *_spared(corpus / "docs", scratch / "site"))


def _shrink(*words, cache=None):
    """With `cache`, this run and the next ones use a new one."""
    if cache:
        os.environ["XDG_CACHE_HOME"] = str(cache)
    return cost(tools.ours("shrink", *words), memory=True)


def _spared(pictures, site):
    def build(name="dist"):
        shutil.copytree(pictures, site / name, copy_function=shutil.copyfile, dirs_exist_ok=True)

    def share(later, first):
        return f"{later.seconds / first.seconds:.2f}"

    build()
    with chdir(site):
        deploy = _shrink("--no-backup", "dist", cache=site / ".deploy")
        build()
        yield "a second deploy, against the first", share(_shrink("--no-backup", "dist"), deploy)
        build()
        dry = _shrink("--dry-run", "dist", cache=site / ".dry")
        yield "a real run, against the dry run before it", share(_shrink("dist"), dry)
        for number in range(8):
            build(f"copies/{number}")
        copies = _shrink("--no-backup", "copies", cache=site / ".copies")
        yield "eight copies, against one", share(copies, deploy)


def _many(finished, tree):
    """A git work tree of copies of the finished files."""
    for number, source in zip(range(MANY), cycle(finished)):
        folder = tree / ("old" if number % 2 else "new") / str(number // PER_FOLDER)
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, folder / f"{number}{source.suffix}")
    (tree / ".octquant.toml").write_text('exclude = ["old/"]\n')
    call(["git", "init", tree])
    return tree
