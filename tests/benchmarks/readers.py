"""How well `octquant shrink` tells data from what is shown, on labelled repositories."""

import io
import os
import subprocess
import sys
import time
from fnmatch import fnmatchcase

from octquant_cli.errors import OctquantError
from octquant_cli.read.limits import DEFAULT_MAX_PIXELS
from octquant_cli.read.source import Source
from octquant_cli.repository.care import care_for
from octquant_cli.repository.readers import Readers

from .measuring import table


def run(corpus, scratch, settings):
    if not settings.repositories:
        print("Not given: --repositories", file=sys.stderr)
        return
    checkouts, labels = settings.repositories
    rows = []
    for line in labels.read_text("utf-8").splitlines():
        if line and not line.startswith("#"):
            name, data, shown = line.split("\t")
            root = checkouts / name.replace("/", "-")
            root = root if root.is_dir() else checkouts / name.partition("/")[2]
            rows.append((name, *_figures(root.resolve(), data.split(), shown.split())))
    total = "all", *(sum(row[column] for row in rows) for column in range(1, 6))
    table(
        ("repository", "data that may change", "shown, but left alone", "processor seconds"),
        *(
            (name, f"{changed} of {data}", f"{left} of {shown}", f"{seconds:.1f}")
            for name, changed, data, left, shown, seconds in (*rows, total)
        ),
    )


def _figures(root, data_globs, shown_globs):
    listed = subprocess.run(["git", "ls-files", "-z"], cwd=root, capture_output=True, check=True)
    names = os.fsdecode(listed.stdout).split("\0")[:-1]
    started = time.process_time()
    readers = Readers(str(root), names)
    seconds = time.process_time() - started
    data, shown = [], []
    for name in names:
        if name.lower().endswith((".png", ".apng", ".gif")) and not (root / name).is_symlink():
            for globs, found in (data_globs, data), (shown_globs, shown):
                if any(fnmatchcase(name, glob) for glob in globs):
                    found.append(_is_left(readers, name, (root / name).read_bytes()))
                    break
    return data.count(False), len(data), shown.count(True), len(shown), seconds


def _is_left(readers, name, content):
    """None if it cannot be decoded, and so neither changes nor is left by a rule."""
    verdict = readers.verdict(name, content)
    if verdict.reason:
        return True
    try:
        source = Source.read(io.BytesIO(content), DEFAULT_MAX_PIXELS, lambda warning: None)
        return bool(care_for(source, verdict.is_shown, strips=False).reason)
    except OctquantError:
        return None
