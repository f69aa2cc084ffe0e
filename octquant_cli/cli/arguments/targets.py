"""Which file is read, which is written and in what format; and that no two of them collide."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from click import UsageError

from ...write.output import STANDARD_STREAM, descriptor_of
from ..console import printable
from ..glance import glance
from .request import Request, flag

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
    _check_collisions(tasks, request)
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


def _check_collisions(tasks: Sequence[Task], request: Request) -> None:
    # Each path, who writes it, and the one input that it may replace.
    writes: list[tuple[str, str, str | None]]
    writes = [(task.output, task.input, task.input) for task in tasks if task.output]
    writes += [(getattr(request, f), flag(f), None) for f in request.named("compare save_palette")]
    inputs = {_identity(task.input): task.input for task in tasks if task.input != STANDARD_STREAM}
    # Naming the palette's file as OUTPUT or to --save-palette updates it, and is no accident.
    named = not request.out_dir and tasks[0].output, request.save_palette
    if os.path.isfile(palette := request.palette or "") and palette not in named:
        inputs[_identity(palette)] = palette
    writers: dict[object, str] = {}
    for path, writer, own_input in writes:
        descriptor = descriptor_of(path)
        identity = _identity(path) if descriptor is None else descriptor
        if identity in writers:
            clash = f"{writers[identity]} and {writer} would both write {path}"
            raise UsageError(printable(clash))
        if identity in inputs and (own_input is None or _identity(own_input) != identity):
            raise UsageError(printable(f"{writer} would replace the input {inputs[identity]}"))
        writers[identity] = writer


def _identity(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))
