"""Compare the installed octquant with its peers, and print the tables of README.md."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import click

from . import accuracy, animations, assets, growth, judging, looks, quality, speed, tools

PARTS = {
    "assets": assets,
    "looks": looks,
    "quality": quality,
    "animations": animations,
    "accuracy": accuracy,
    "speed": speed,
    "growth": growth,
}


class Settings(NamedTuple):
    turns: int
    baseline: str | None


@click.command(help=__doc__)
@click.argument("corpus", envvar="OCTQUANT_CORPUS", type=click.Path(exists=True, path_type=Path))
@click.option("--part", "parts", type=click.Choice(list(PARTS)), multiple=True, default=list(PARTS))
@click.option("--turns", default=3, help="Timed runs of each command; the longer ones get fewer.")
@click.option("--baseline", metavar="PROGRAM", help="Another octquant, to time beside this one.")
def main(corpus, parts, turns, baseline):
    missing = [name for name, program in tools.PROGRAMS.items() if program is None]
    if "octquant" in missing:
        raise click.ClickException("octquant is not installed beside this Python")
    print(f"Not found: {', '.join(missing) or 'nothing'}\n")
    with tempfile.TemporaryDirectory() as shared:
        tools.hide_libdeflate(Path(shared))
        judging.keep_scores_in(shared)
        for part in parts:
            print(f"## {part.capitalize()}\n")
            started = time.monotonic()
            with tempfile.TemporaryDirectory() as scratch:
                PARTS[part].run(corpus, Path(scratch), Settings(turns, baseline))
            click.echo(f"{part} took {time.monotonic() - started:.0f} s", err=True)


if __name__ == "__main__":
    main()
