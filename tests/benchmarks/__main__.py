"""Compare the installed octquant with its peers, and print the tables of README.md.

Only what belongs on that page goes to standard output.
"""

import os
import sys
import tempfile
import time
import traceback
from pathlib import Path
from typing import NamedTuple

import click

from . import (
    accuracy,
    animations,
    assets,
    edits,
    growth,
    looks,
    measuring,
    quality,
    readers,
    shrink,
    speed,
    tools,
)

PARTS = {
    "assets": assets,
    "shrink": shrink,
    "readers": readers,
    "edits": edits,
    "animations": animations,
    "looks": looks,
    "quality": quality,
    "accuracy": accuracy,
    "speed": speed,
    "growth": growth,
}


class Settings(NamedTuple):
    turns: int
    baseline: str | None
    repositories: tuple[Path, Path] | None
    changes: list  # A part adds its rows against the baseline here.


@click.command(help=__doc__)
@click.argument("corpus", envvar="OCTQUANT_CORPUS", type=click.Path(exists=True, path_type=Path))
@click.option("--part", "parts", type=click.Choice(list(PARTS)), multiple=True, default=list(PARTS))
@click.option("--turns", default=3, help="Timed runs of each command; the longer ones get fewer.")
@click.option("--baseline", metavar="PROGRAM", help="Another octquant, to compare with this one.")
@click.option("--keep", metavar="DIR", help="Keep the peers' results and all scores for next time.")
@click.option(
    "--repositories",
    nargs=2,
    metavar="DIR LABELS",
    type=click.Path(exists=True, path_type=Path),
    help="Checkouts and their labels, for the part `readers`.",
)
def main(corpus, parts, turns, baseline, keep, repositories):
    missing = [name for name, program in tools.PROGRAMS.items() if program is None]
    if "octquant" in missing:
        raise click.ClickException("octquant is not installed beside this Python")
    click.echo(f"Not found: {', '.join(missing) or 'nothing'}", err=True)
    with tempfile.TemporaryDirectory() as shared:
        tools.hide_libdeflate(Path(shared))
        measuring.keep_in(keep or shared)
        given = turns, baseline, repositories
        failed = [part for part in parts if not _ran(part, corpus, Settings(*given, []))]
    if failed:
        raise click.ClickException(f"these parts failed: {', '.join(failed)}")


def _ran(part, corpus, settings):
    """A part that fails does not cost the others their run."""
    print(f"## {part.capitalize()}\n", flush=True)
    started = time.monotonic()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["XDG_CACHE_HOME"] = os.path.join(scratch, "cache")
            PARTS[part].run(corpus.resolve(), Path(scratch), settings)
    except Exception:
        traceback.print_exc()
        return False
    click.echo(f"{part} took {time.monotonic() - started:.0f} s\n", err=True)
    if settings.changes:
        heading = "against the baseline", "figure", "mean (worst file)"
        measuring.table(heading, *settings.changes, file=sys.stderr)
    return True


if __name__ == "__main__":
    main()
