"""Compare the installed octquant with its peers, and print the tables of README.md."""

import tempfile
from pathlib import Path

import click

from . import accuracy, animations, growth, looks, quality, speed, tools

PARTS = {
    "looks": looks,
    "quality": quality,
    "animations": animations,
    "accuracy": accuracy,
    "speed": speed,
    "growth": growth,
}


@click.command(help=__doc__)
@click.argument("corpus", envvar="OCTQUANT_CORPUS", type=click.Path(exists=True, path_type=Path))
@click.option("--part", "parts", type=click.Choice(list(PARTS)), multiple=True, default=list(PARTS))
@click.option("--turns", default=5, help="Timed runs of each command; the longer ones get fewer.")
def main(corpus, parts, turns):
    missing = [name for name, program in tools.PROGRAMS.items() if program is None]
    if "octquant" in missing:
        raise click.ClickException("octquant is not installed beside this Python")
    print(f"Not found: {', '.join(missing) or 'nothing'}\n")
    for part in parts:
        print(f"## {part.capitalize()}\n")
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part].run(corpus, Path(scratch), turns)


if __name__ == "__main__":
    main()
