"""Ways to run the command, and to make and judge pictures without the package's help."""

import json
import os
import random
import re
import shlex
import shutil
import signal
import struct
import subprocess
import sys
import threading
import warnings
import zlib
from collections import Counter
from contextlib import ExitStack, chdir, contextmanager
from math import dist
from pathlib import Path
from tempfile import TemporaryFile
from unittest.mock import patch

import pytest
from PIL import Image, ImageSequence

from octquant_cli import Options, quantize
from octquant_cli.cli import process
from octquant_cli.engine.histogram import Histogram
from octquant_cli.parallel import STOPPING_SIGNALS

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "octquant_cli"]
CLEAR = (0, 0, 0, 0)
PIPE_BYTES = 1 << 16 if sys.platform == "linux" else 1 << 12  # What a pipe holds unread.
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


def run(*arguments, status=0, **settings):
    """The command's result, as from `subprocess.run`, whose settings these are.

    Starting Python costs more than most runs, so the command runs in this process, on one core,
    unless the test names workers, a device, or a setting other than a small `input` and `cwd`,
    or calls from another thread.
    """
    words = [os.fsdecode(word) if isinstance(word, bytes) else str(word) for word in arguments]
    if (
        settings.keys() - {"input", "cwd"}
        or len(settings.get("input", b"")) > PIPE_BYTES
        or re.search(r"(^| )(-j|--jobs) ?=?(?!1( |$))\d|/dev/|/proc/", " ".join(words))
        or COMMAND[1:] != ["-m", "octquant_cli"]
        or threading.current_thread() is not threading.main_thread()
    ):
        return launch(*words, status=status, **settings)
    return _checked(_in_process(words, **settings), status)


def launch(*arguments, status=0, **settings):
    """`run` in a new process, for tests of start-up, signals and all the cores."""
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120, **settings}
    if settings.get("preexec_fn"):  # A limit on files would cut the bytecode short too.
        settings.setdefault("env", os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
    words = [word if isinstance(word, bytes) else str(word) for word in arguments]
    return _checked(subprocess.run([*COMMAND, *words], **settings), status)


def _checked(result, status):
    for name in "stdout", "stderr":  # Lines end alike on every system.
        if (text := getattr(result, name)) and not text.startswith((b"\x89PNG", b"GIF8")):
            setattr(result, name, text.replace(os.linesep.encode(), b"\n"))
    for sign_of_a_bug in (b"Traceback", b"internal error"):
        assert sign_of_a_bug not in (result.stderr or b""), result.stderr
    assert status is None or result.returncode == status, result.stderr
    return result


def _in_process(words, input=b"", cwd="."):
    with ExitStack() as undo:
        reading, writing = os.pipe()
        with open(writing, "wb") as pipe:
            pipe.write(input)
        files = [open(reading, "rb"), TemporaryFile(), TemporaryFile()]  # noqa: SIM115
        for file in files:
            undo.enter_context(file)
        with ExitStack() as running:
            for descriptor, file in enumerate(files):
                running.enter_context(_standing_in(file, descriptor))
            for number in STOPPING_SIGNALS:
                running.callback(signal.signal, number, signal.getsignal(number))
            running.enter_context(chdir(cwd))
            running.enter_context(patch("os.sched_getaffinity", lambda _: {0}, create=True))
            running.enter_context(warnings.catch_warnings())
            warnings.showwarning = _print_warning  # pytest would keep it from standard error.
            warnings.filterwarnings("ignore", category=ResourceWarning)
            status = process.run(words)
        for file in files[1:]:
            file.seek(0)
        return subprocess.CompletedProcess(words, status, files[1].read(), files[2].read())


def _print_warning(message, category, filename, line, *_):
    sys.stderr.write(warnings.formatwarning(message, category, filename, line))


@contextmanager
def _standing_in(file, descriptor):
    """Make the file a standard stream, both as a descriptor and in `sys`."""
    name, mode = [("stdin", "r"), ("stdout", "w"), ("stderr", "w")][descriptor]
    errors = "backslashreplace" if name == "stderr" else "strict"
    before = os.dup(descriptor)
    os.dup2(file.fileno(), descriptor)
    try:
        with (
            open(descriptor, mode, encoding="utf-8", errors=errors, closefd=False) as stream,
            patch.object(sys, name, stream),
        ):
            yield
    finally:
        os.dup2(before, descriptor)
        os.close(before)


def words_of(line):
    """The arguments that a shell would give to the octquant with which the line begins."""
    script = f"octquant() {{ printf '%s\\0' \"$@\"; }}; {line}"
    shell = subprocess.run([tool("sh"), "-ec", script], capture_output=True, check=True)
    return shell.stdout.split(b"\0")[:-1]


def refusal(*arguments, status=1, **settings):
    """The one line that the command fails with."""
    result = run(*arguments, status=status, **settings)
    (line,) = result.stderr.decode().splitlines()
    return line


def records(*arguments, **settings):
    return list(map(json.loads, run("--json", *arguments, **settings).stdout.splitlines()))


def record(*arguments, **settings):
    (only,) = records(*arguments, **settings)
    return only


def tool(name):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    return name


def limit(name, amount):
    """A `preexec_fn` that limits a resource, such as FSIZE. On Windows there is no limit."""
    if sys.platform == "win32":
        return None
    import resource

    return lambda: resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (amount, amount))


def native(text):
    """With this system's separator in its paths."""
    return text.replace("/", os.sep)


def in_shell(line, **settings):
    """Run a line as a user would who pasted it: in sh, or in cmd.exe."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    line = re.sub(r"(^|\| )octquant ", lambda found: f"{found[1]}{join(COMMAND)} ", line)
    if sys.platform == "win32":  # It has no cat, and Wine's `type` spoils a picture.
        line = re.sub(r"^cat (\S+) \| (.*)", r"\2 < \1", line)
    return subprocess.run(
        line, shell=True, capture_output=True, stdin=subprocess.DEVNULL, **settings
    )


def listing(folder="."):
    return sorted(os.listdir(folder))


def pixels(picture):
    """RGBA tuples, with every fully transparent one as CLEAR."""
    image = picture if isinstance(picture, Image.Image) else Image.open(picture)
    data = image.convert("RGBA").tobytes()
    found = struct.iter_unpack("4B", data)
    return [pixel if pixel[3] else CLEAR for pixel in found] if 0 in data[3::4] else list(found)


def frames(path):
    """The pixels and the milliseconds of every frame, as Pillow sees them."""
    with Image.open(path) as image:
        return [(pixels(f), f.info.get("duration")) for f in ImageSequence.Iterator(image)]


def image_of(colors, width=None):
    width = width or len(colors)
    data = bytes(value for color in colors for value in (*color, 255)[:4])
    return Image.frombytes("RGBA", (width, len(colors) // width), data)


def reduced(colors, width=None, /, **options):
    return pixels(quantize(image_of(colors, width), Options(**options)).image)


def histogram_of(colors):
    words = (int.from_bytes(bytes((*color, 255)[:4]), "little") for color in colors)
    return Histogram.of(Counter(words))


def random_colors(seed, count, alpha=False):
    """Clumps of any tightness, with repeats, as pictures have."""
    chance = random.Random(seed)
    spread = chance.choice([2, 8, 40, 255])
    centers = [[chance.randrange(256) for _ in range(3)] for _ in range(chance.randint(1, 6))]
    distinct = []
    for _ in range(max(int(count * chance.choice([0.1, 0.5, 1, 3])), 1)):
        color = [
            min(max(v + chance.randint(-spread, spread), 0), 255) for v in chance.choice(centers)
        ]
        opacity = (
            chance.choice([255, 255, 0, 1, 254, *chance.sample(range(256), 2)]) if alpha else 255
        )
        distinct.append((*color, opacity) if opacity else CLEAR)
    return chance.choices(distinct, k=count)


def squared_distance(first, second):
    """The mean of the squared distances over black and over white."""
    if first[3] == second[3] == 255:
        return round(dist(first, second) ** 2)

    def over(pixel, backdrop):
        return [(value * pixel[3] + backdrop * (255 - pixel[3])) / 255 for value in pixel[:3]]

    pairs = (pair for b in (0, 255) for pair in zip(over(first, b), over(second, b), strict=True))
    return sum((one - other) ** 2 for one, other in pairs) / 2


def figures(before, after):
    """The mean error per pixel, and the normalized mean and maximum."""
    squares = [squared_distance(*pair) for pair in zip(before, after, strict=True)]
    mean = sum(squares) / len(squares)
    return pytest.approx((mean, mean / 195075, max(squares) / 195075), rel=1e-6, abs=1e-9)


def figures_in(found):
    names = "mean_error_per_pixel", "normalized_mean_error", "normalized_maximum_error"
    return tuple(found[name] for name in names)


def png_chunks(path):
    data, found = Path(path).read_bytes()[8:], []
    while data:
        length = int.from_bytes(data[:4])
        found.append((data[4:8], data[8 : 8 + length]))
        data = data[12 + length :]
    return found


def write_png(path, chunks):
    Path(path).write_bytes(
        b"\x89PNG\r\n\x1a\n"
        + b"".join(
            len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)
            for kind, data in chunks
        )
    )
