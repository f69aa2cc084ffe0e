"""Screenshots that are labelled and shrunk again, round after round, against their originals."""

import shutil
from contextlib import chdir

from PIL import Image

from ..metric import spot_reference
from ..samples.drawing import labelled
from . import judging, tools
from .measuring import call, table

FOLDERS = "docs", "assets/screenshots"
ROUNDS = 6
MOST_PIXELS = 500_000  # The larger pictures would only make this part slow.


def run(corpus, scratch, settings):
    if not (shutil.which("git") and judging.can_judge()):
        return
    found = {path.name: Image.open(path) for each in FOLDERS for path in (corpus / each).iterdir()}
    originals = {
        name: image.copy()
        for name, image in sorted(found.items())
        if image.mode != "P" and image.width * image.height <= MOST_PIXELS
    }
    rows = []
    for title, commits in ("the last result is in git", True), ("it is not", False):
        figures = _after_rounds(originals, scratch / str(commits), commits)
        looks, spots, sizes = ({name: each[n] for name, each in figures.items()} for n in range(3))
        rows.append((title, _worst(looks, min, 1), _worst(spots, max, 2), sum(sizes.values())))
    table((f"{len(originals)} screenshots", "look", "spot", "bytes in all"), *rows)


def _after_rounds(originals, tree, commits):
    """The look, the spot and the bytes of each picture."""
    (tree / "docs").mkdir(parents=True)
    wanted = dict(originals)
    with chdir(tree / "docs"):
        call(["git", "init", tree])
        for name, image in originals.items():
            image.save(name)
        call(tools.ours("shrink"))
        for number in range(ROUNDS):
            if commits:
                call(["git", "add", "."])
            for name in originals:
                wanted[name] = labelled(wanted[name], number)
                labelled(Image.open(name), number).save(name)
            call(tools.ours("shrink"))
    return {
        path.name: (
            judging.score(wanted[path.name], Image.open(path)),
            spot_reference.spot(wanted[path.name], Image.open(path)),
            path.stat().st_size,
        )
        for path in (tree / "docs").iterdir()
    }


def _worst(figures, pick, digits):
    name, mean = pick(figures, key=figures.get), sum(figures.values()) / len(figures)
    return f"{mean:.{digits}f} ({figures[name]:.{digits}f}, {name.removesuffix('.png')})"
