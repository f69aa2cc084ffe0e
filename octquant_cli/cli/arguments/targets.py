"""Which file is read, which is written and in what format; and that no two of them collide."""

import os
import sys
from collections.abc import Sequence
from typing import NamedTuple

from click import UsageError

from ...write.output import STANDARD_STREAM
from ..console import printable
from ..glance import glance
from .request import Request

FORMS = (
    "octquant [OPTIONS] INPUT OUTPUT            also: INPUT -o OUTPUT",
    "octquant [OPTIONS] --out-dir DIR INPUT...",
    "octquant [OPTIONS] --in-place INPUT...",
    "octquant [OPTIONS] --dry-run INPUT...      measure, write nothing",
)
_FORMATS = {".png": "png", ".apng": "png", ".gif": "gif"}
_OTHER_IMAGE_EXTENSIONS = (
    "avif avifs bmp cur dds dib eps exr hdr heic heif icns ico j2k jfif jp2 jpe jpeg jpg jxl mng "
    "mpo pam pbm pcx pdf pfm pgm pnm ppm ps psd qoi sgi svg tga tif tiff webp xbm xcf xpm"
)


class Task(NamedTuple):
    input: str
    output: str | None
    format: str | None  # None leaves it to the input.
    data: bytes | None = None  # The content of an input that can be read only once.
    may_be_a_glob: bool = False  # Whether the output was the second of two plain arguments.


def extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def expanded(words: Sequence[str]) -> list[str]:
    """With ~, * and ? expanded on Windows, whose shells leave that to the program."""
    if sys.platform != "win32":
        return list(words)
    from glob import glob

    names = []
    for word in map(os.path.expanduser, words):
        pattern = word.replace("[", "[[]")  # Brackets are ordinary letters there.
        matches = sorted(glob(pattern, recursive=True)) if "*" in word or "?" in word else []
        names += matches or [word]
    return names


def make_tasks(files: Sequence[str], request: Request) -> list[Task]:
    chosen, output = request.format, request.output
    takes_many = output is None and request.named("out_dir in_place dry_run")
    names = [*files] if output is None else [*files, output]
    if not files or (len(names) != 2 and not takes_many):
        forms = "".join(f"\n  {form}" for form in FORMS)
        raise UsageError(
            f"wrong number of files ({len(names)}); use one of these, or --help:{forms}"
        )
    if "" in (*names, request.out_dir, request.compare):
        raise UsageError("a file's name is empty")
    if not takes_many:
        tasks = [Task(names[0], names[1], _format_for(names[1], chosen), may_be_a_glob=not output)]
    elif request.out_dir or request.in_place:
        if STANDARD_STREAM in files:
            raise UsageError("--out-dir and --in-place need named files, not standard input")
        folder = request.out_dir
        tasks = [
            _into(folder, file, chosen) if folder else Task(file, file, chosen) for file in files
        ]
    else:
        tasks = [Task(file, None, chosen) for file in files]
    _check_extras(tasks, request)
    return tasks


def _format_for(output: str, chosen: str | None) -> str | None:
    if extension(output)[1:] in _OTHER_IMAGE_EXTENSIONS.split():
        raise UsageError(
            f"{printable(output)}: only PNG and GIF can be written, not {extension(output)}"
        )
    return chosen or _FORMATS.get(extension(output))


def _into(folder: str, file: str, chosen: str | None) -> Task:
    chosen = chosen or ("gif" if _is_gif(file) else "png")
    stem = os.path.splitext(os.path.basename(file.rstrip(os.sep)))[0]
    return Task(file, os.path.join(folder, f"{stem}.{chosen}"), chosen)


def _is_gif(file: str) -> bool:
    seen = glance(file)
    return seen.format == "GIF" if seen else extension(file) == ".gif"


def _check_extras(tasks: Sequence[Task], request: Request) -> None:
    if sheet := request.compare:
        if len(tasks) > 1:
            raise UsageError("--compare shows one input, not several")
        if extension(sheet)[1:] in ("gif", *_OTHER_IMAGE_EXTENSIONS.split()):
            raise UsageError(f"--compare writes PNG, not {printable(sheet)}")
    if request.save_palette is not None:
        from ...palettes.sources import EXTENSIONS

        if extension(request.save_palette) not in EXTENSIONS:
            raise UsageError(f"--save-palette needs a name that ends in {', '.join(EXTENSIONS)}")
        if len(tasks) > 1 and not request.shared_palette:
            raise UsageError("--save-palette needs --shared-palette when there are several inputs")
