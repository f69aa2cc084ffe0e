"""Make the tasks: which files are read, in what order, and where each result is written.

A line is refused here if two outputs are one file, or if an output would replace another input.
"""

import os
import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from click import UsageError

from ..messages import printable, shell_quoted
from ..windows import is_link
from ..write.output import STANDARD_STREAM, descriptor_of
from .console import warn
from .file_header import is_gif, is_other_than_a_swatch, is_still, read_header
from .options import Request, flag

FORMS = (
    "octquant shrink [OPTIONS] [PATH...]        see octquant shrink --help",
    "octquant [OPTIONS] INPUT OUTPUT            also: INPUT -o OUTPUT",
    "octquant [OPTIONS] --out-dir DIR INPUT...",
    "octquant [OPTIONS] --in-place INPUT...",
    "octquant [OPTIONS] --dry-run INPUT...      measure, write nothing",
    "octquant [OPTIONS] --check INPUT...        list what would shrink",
    "octquant [OPTIONS] --fps R INPUT... -o OUTPUT",
    "octquant [OPTIONS] --make-palette FILE INPUT...",
)
_FORMATS = {".png": "png", ".apng": "png", ".gif": "gif"}
OTHER_IMAGE_FORMATS = """
    avif avifs bmp cur dds dib eps exr hdr heic heif icns ico j2k jfif jp2 jpe jpeg jpg jxl mng
    mpo pam pbm pcx pdf pfm pgm pnm ppm ps psd qoi sgi svg tga tif tiff webp xbm xcf xpm
""".split()  # noqa: SIM905
WRITABLE = (".png", ".gif")
READABLE = (
    *WRITABLE, ".apng", ".avif", ".bmp", ".jfif", ".jpe", ".jpeg", ".jpg", ".pam", ".pbm", ".pgm",
    ".pnm", ".ppm", ".qoi", ".tga", ".tif", ".tiff", ".webp",
)  # fmt: skip
_RESOURCE_FORK = "._"  # The prefix of macOS's AppleDouble metadata files.
_DIGITS = re.compile(r"([0-9]+)")


class Task(NamedTuple):
    input: str
    output: str | None = None
    format: str | None = None  # With None, the input's format decides.
    data: bytes | None = None  # The input's content, if the caller has read it already.
    may_be_a_glob: bool = False  # Whether the output was the second of two plain arguments.
    is_from_folder: bool = False
    stills: Sequence["Task"] = ()  # The frames to join. The first is `input`.
    spool: str | None = None  # A temporary copy of an input that can be read only once.
    problem: Exception | None = None  # Why no such copy could be made.

    @property
    def joins_files(self) -> bool:
        """A single input may be an animation or a stream of frames, and is read like any other."""
        return len(self.stills) > 1

    @property
    def inputs(self) -> list[str]:
        return [still.input for still in self.stills] or [self.input]


class WrongFilesError(UsageError):
    """The files fit none of the forms of the command."""

    def __init__(self) -> None:
        super().__init__("wrong number of files")


def extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def make_tasks(files: Sequence[str], request: Request) -> list[Task]:
    names = [*files] if request.output is None else [*files, request.output]
    takes_many = request.output is None and request.takes_many_inputs
    joins = request.sets_frame_times and not takes_many
    if not files or not (takes_many or len(names) == 2 or (joins and request.output is not None)):
        raise WrongFilesError
    if joins and request.output is None and is_still(files[0]):  # Both names must be frames.
        raise WrongFilesError
    if "" in (*names, request.out_dir, request.compare, request.ext, request.make_palette):
        raise UsageError("a file's name is empty")
    if STANDARD_STREAM in files and (named := request.named("out_dir check in_place ext")):
        raise UsageError(f"{flag(named[0])} needs named files, not standard input")
    if takes_many:
        tasks = [task for file in files for task in _tasks_for(file, request)]
        tasks = _without_earlier_swatch(tasks, request)
    else:
        *inputs, output = names
        stills = _frames(inputs, output, request) if joins else []
        first = stills[0].input if stills else inputs[0]
        may_be_a_glob = request.output is None or request.output_was_last_name
        chosen = _format_for(output, request.format)
        tasks = [Task(first, output, chosen, may_be_a_glob=may_be_a_glob, stills=stills)]
    _check_extras(tasks, request)
    keys = _Files()
    if any(task.is_from_folder for task in tasks):
        tasks = _without_repeats(tasks, keys)
    _refuse_collisions(tasks, request, keys)
    return tasks


def _without_earlier_swatch(tasks: list[Task], request: Request) -> list[Task]:
    """On a second run, a folder or a glob takes in the palette that the first run put there."""
    swatch = request.make_palette or request.save_palette
    if not swatch or not os.path.isfile(swatch) or is_other_than_a_swatch(swatch):
        return tasks
    return [task for task in tasks if not _is_same(task.input, swatch)] or tasks


def _format_for(output: str, chosen: str | None) -> str | None:
    ending = extension(output)
    if ending[1:] in OTHER_IMAGE_FORMATS:
        raise UsageError(f"{printable(output)}: only PNG and GIF can be written, not {ending}")
    return chosen or _FORMATS.get(ending)


def _is_folder(file: str) -> bool:
    return file != STANDARD_STREAM and os.path.isdir(file)


def _warn_of_no_pictures(folder: str, request: Request) -> None:
    message = f"{folder}: holds no PNG or GIF files"
    if others := pictures_in(folder, request.out_dir, READABLE):
        folder, ending = min((os.path.dirname(path), os.path.splitext(path)[1]) for path in others)
        pattern = os.path.join(shell_quoted(folder), f"*{ending}")
        if sys.platform == "win32":  # PowerShell ends a word at its closing quote.
            pattern = shell_quoted(os.path.join(folder, f"*{ending}"))
        line = f"octquant --out-dir {shell_quoted(request.out_dir or 'out')} {pattern}"
        message += f"; other pictures must be named, as in: {line}"
    warn(message, quiet=request.quiet)


def _tasks_for(file: str, request: Request) -> Iterator[Task]:
    if not _is_folder(file):
        yield _into(request.out_dir, file, request) if request.out_dir else _beside(file, request)
        return
    if not (found := pictures_in(file, request.out_dir)):
        _warn_of_no_pictures(file, request)
    passed_over = _earlier_results(found, request.ext, request) if request.ext else ()
    start = len(os.path.join(file, ""))
    for path in found:
        if extension(path) not in _FORMATS:  # A folder that cannot be listed.
            yield Task(path)
        elif request.out_dir:
            yield _mirrored(path, os.path.join(request.out_dir, path[start:]), request.format)
        elif path not in passed_over:
            yield _beside(path, request)._replace(is_from_folder=True)


def _into(folder: str, file: str, request: Request) -> Task:
    chosen = request.format or ("gif" if is_gif(file) else "png")
    stem = os.path.splitext(os.path.basename(file.rstrip(os.sep)))[0]
    return Task(file, os.path.join(folder, f"{stem}.{chosen}"), chosen)


def _mirrored(file: str, output: str, chosen: str | None) -> Task:
    own = _FORMATS[extension(file)]
    if chosen not in (None, own):
        output = f"{os.path.splitext(output)[0]}.{chosen}"
    return Task(file, output, chosen or own, is_from_folder=True)


def _beside(file: str, request: Request) -> Task:
    if request.ext is None:
        return Task(file, file if request.in_place else None, request.format)
    output = _with_suffix(file, request.ext)
    return Task(file, output, _format_for(output, request.format))


def _with_suffix(file: str, suffix: str) -> str:
    return file if extension(file) == suffix.lower() else os.path.splitext(file)[0] + suffix


def _earlier_results(found: Sequence[str], suffix: str, request: Request) -> set[str]:
    sources = {_with_suffix(path, suffix): path for path in found if not path.endswith(suffix)}
    named_so = [path for path in found if path.endswith(suffix)]
    if suffix.lower() not in _FORMATS:
        return {path for path in named_so if path in sources or _is_paletted(path)}
    # logo.png beside logo.gif may be an original. It then stays an input, to be refused later.
    return {
        path
        for path in named_so
        if path in sources
        and _is_paletted(path)
        and (request.resize or _size(path) == _size(sources[path]))
    }


def _is_paletted(path: str) -> bool:
    return bool((header := read_header(path)) and header.is_paletted)


def _size(path: str) -> object:
    return (header := read_header(path)) and header.size


def _frames(files: Sequence[str], output: str, request: Request) -> list[Task]:
    names: list[str] = []
    earlier = output if os.path.isfile(output) else None
    for file in files:
        if not _is_folder(file):
            names.append(file)
            continue
        found = pictures_in(file, None, READABLE)
        # An earlier animation is left out. A still stays in, and is refused as an output.
        found = [path for path in found if not _is_same(path, earlier) or is_still(path)]
        if not found:
            warn(f"{file}: holds no pictures", quiet=request.quiet)
        names += sorted(found, key=natural_key)
    if not names:
        raise UsageError("there are no pictures to join")
    if pair := misplaced_by_a_glob(files):
        warn(
            f"{pair[0]} plays before {pair[1]}, in the order given; "
            "to play frames in the order of their numbers, name their folder",
            quiet=request.quiet,
        )
    return list(map(Task, names))


def _check_extras(tasks: Sequence[Task], request: Request) -> None:
    if sheet := request.compare:
        if len(tasks) > 1:
            raise UsageError("--compare shows one input, not several")
        if extension(sheet)[1:] in ("gif", *OTHER_IMAGE_FORMATS):
            raise UsageError(f"--compare writes PNG, not {printable(sheet)}")
    for field in request.named("save_palette make_palette"):
        from ..palettes import EXTENSIONS

        if extension(getattr(request, field)) not in EXTENSIONS:
            raise UsageError(f"{flag(field)} needs a name that ends in {', '.join(EXTENSIONS)}")
    if request.save_palette and len(tasks) > 1 and not request.shared_palette:
        raise UsageError("--save-palette needs --shared-palette when there are several inputs")
    if request.make_palette and is_other_than_a_swatch(request.make_palette):
        raise UsageError(
            f"{printable(request.make_palette)} is a picture, not a palette's swatch; "
            "name the palette's file first, as in --make-palette game.gpl *.png"
        )


def pictures_in(
    folder: str, out_dir: str | None, extensions: Sequence[str] = WRITABLE
) -> list[str]:
    """The sorted paths. A folder that cannot be listed is included, to fail as an input."""
    out_dir = out_dir if out_dir and os.path.isdir(out_dir) else None
    found, folders = [], [folder]
    while folders:
        folder = folders.pop()
        try:
            with os.scandir(folder) as listing:
                entries = list(listing)
        except OSError:
            found.append(folder)
            continue
        for entry in entries:
            with suppress(OSError):  # The entry may be a symbolic link in a loop.
                if entry.is_dir(follow_symlinks=False):
                    if not (
                        entry.name[0] == "." or is_link(entry) or _is_same(entry.path, out_dir)
                    ):
                        folders.append(entry.path)
                elif _is_named_as_picture(entry.name, extensions) and entry.is_file():
                    found.append(entry.path)
    return sorted(found)


def _is_same(path: str, other: str | None) -> bool:
    """An inaccessible folder gives False, so that it is visited and its failure reported."""
    return other is not None and os.path.exists(path) and os.path.samefile(path, other)


def _is_named_as_picture(name: str, extensions: Sequence[str]) -> bool:
    return extension(name) in extensions and not name.startswith(_RESOURCE_FORK)


def natural_key(name: str) -> tuple[list[str | int], str]:
    parts = _DIGITS.split(name)  # Text and numbers alternate, so like is compared with like.
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], name


def misplaced_by_a_glob(names: Sequence[str]) -> tuple[str, str] | None:
    """Two neighbours that are in alphabetical order, but whose numbers fall.

    Names that repeat, or also fall alphabetically as in 9 8 7, were put in their order on purpose.
    """
    falling = [
        (first, second)
        for first, second in pairwise(names)
        if _DIGITS.sub("0", first) == _DIGITS.sub("0", second)
        and natural_key(first) > natural_key(second)
    ]
    is_reversed = any(len(first) == len(second) and first > second for first, second in falling)
    if is_reversed or len(set(names)) < len(names):
        return None
    return next((pair for pair in falling if pair[0] < pair[1]), None)


def _without_repeats(tasks: Sequence[Task], files: "_Files") -> list[Task]:
    """Drop the tasks from a folder that repeat another through a link."""

    def work(task: Task) -> object:
        return files.key(task.input), files.key(task.output or task.input)

    seen = {work(task) for task in tasks if not task.is_from_folder}
    left = []
    for task in tasks:
        if not task.is_from_folder or work(task) not in seen:
            left.append(task)
            seen.add(work(task))
    return left


def _refuse_collisions(tasks: Sequence[Task], request: Request, files: "_Files") -> None:
    names = [name for task in tasks for name in task.inputs if name != STANDARD_STREAM]
    inputs = {files.key(name): name for name in names}
    # Naming the palette's file as OUTPUT or to --save-palette updates it, and is no accident.
    named = [request.save_palette]
    if tasks and not request.named("out_dir ext"):
        named.append(tasks[0].output)
    if request.palette and os.path.isfile(request.palette) and request.palette not in named:
        inputs[files.key(request.palette)] = request.palette
    # For each output: its path, the input or option behind it, and the input it may replace.
    writes: list[tuple[str, str, str | None]] = []
    for task in tasks:
        if task.output:
            own_input = None if task.joins_files else task.input
            writes.append((task.output, own_input or "the animation", own_input))
    for field in request.named("compare save_palette make_palette"):
        writes.append((getattr(request, field), flag(field), None))
    writers: dict[object, str] = {}
    for path, writer, own_input in writes:
        descriptor = descriptor_of(path)
        key = files.key(path) if descriptor is None else descriptor
        if key in writers:
            raise UsageError(printable(f"{writers[key]} and {writer} would both write {path}"))
        if key in inputs and (own_input is None or files.key(own_input) != key):
            raise UsageError(printable(f"{writer} would replace the input {inputs[key]}"))
        writers[key] = writer


class _Files:
    """Gives one key to all the names of a file, even where Logo.png is logo.png.

    Hard links count as different files, since replacing one leaves the others as they are.
    """

    def __init__(self) -> None:
        self._alike: dict[str, list[str]] = {}
        self._real_folder = cache(os.path.realpath)  # A thousand files share few folders.
        self.key = cache(self._key)

    def _key(self, path: str) -> object:
        folder, name = os.path.split(path)
        is_plain = name not in ("", os.curdir, os.pardir) and not os.path.islink(path)
        real = os.path.join(self._real_folder(folder), name) if is_plain else os.path.realpath(path)
        real = os.path.normcase(real)
        folded = unicodedata.normalize("NFD", real.casefold())  # macOS ignores the normal form too.
        alike = self._alike.setdefault(folded, [])
        if real not in alike:
            if same := next((other for other in alike if _are_one_name(real, other)), None):
                return same
            alike.append(real)
        return real


def _are_one_name(first: str, second: str) -> bool:
    """Neither file need exist yet, so create a probe under one spelling and look for the other."""
    pairs = list(zip(first.split(os.sep), second.split(os.sep), strict=True))
    shared = next(number for number, (one, other) in enumerate(pairs) if one != other)
    folder = os.sep.join(one for one, _ in pairs[:shared]) + os.sep
    while not os.path.isdir(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    start = os.path.join(folder, f".octquant-{os.urandom(4).hex()}-")
    made, sought = (start + "-".join(names) for names in zip(*pairs[shared:], strict=True))
    try:
        with open(made, "xb"):
            return os.path.lexists(sought)
    except OSError:  # Nothing can be written there, so nothing can be lost.
        return False
    finally:
        if os.path.lexists(made):
            os.unlink(made)
