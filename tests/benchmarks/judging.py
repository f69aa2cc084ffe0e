"""How a result looks beside its original, by measures that are other people's."""

import shutil
import subprocess
from contextlib import contextmanager
from importlib.util import find_spec
from math import exp, log
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy
from PIL import Image

from . import tools

LIGHT_GRAY = (224, 224, 224, 255)
SPOT = 4


def can_judge():
    missing = ["ssimulacra2"] * (not find_spec("ssimulacra2"))
    missing += ["pngquant 3"] * (not tools.found("pngquant 3"))
    if missing:
        print(f"Not found: {', '.join(missing)}\n")
    return not missing


def shown(image):
    page = Image.new("RGBA", image.size, LIGHT_GRAY)
    return Image.alpha_composite(page, image.convert("RGBA")).convert("RGB")


def stripped(source, scratch):
    """A copy with no metadata, which no tool can then be charged for, or misread."""
    image, path = Image.open(source), scratch / source.name
    image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    Image.frombytes(image.mode, image.size, image.tobytes()).save(path)
    return path


def fits(source, colors):
    return Image.open(source).getcolors(colors) is not None


@contextmanager
def _as_files(*images):
    with TemporaryDirectory() as folder:
        paths = [str(Path(folder, f"{number}.png")) for number in range(len(images))]
        for image, path in zip(images, paths, strict=True):
            shown(image).save(path, compress_level=1)
        yield paths


def score(original, result):
    """SSIMULACRA2: 100 is the same picture."""
    from ssimulacra2 import compute_ssimulacra2

    with _as_files(original, result) as paths:
        return compute_ssimulacra2(*paths)


def butteraugli(original, result):
    """Its 3-norm: 0 is the same picture."""
    if not shutil.which("butteraugli_main"):
        return float("nan")
    with _as_files(original, result) as paths:
        printed = subprocess.check_output(["butteraugli_main", *paths], stderr=subprocess.STDOUT)
    return float(printed.split(b"3-norm:")[1].split()[0])


def worst_spot(original, result):
    """The greatest distance in RGB between the mean colours of two small squares."""
    before, after = (numpy.asarray(shown(image), float) for image in (original, result))
    rows, columns = (length // SPOT for length in before.shape[:2])
    shifts = (after - before)[: rows * SPOT, : columns * SPOT].reshape(rows, SPOT, columns, SPOT, 3)
    return numpy.linalg.norm(shifts.mean((1, 3)), axis=-1).max()


def size_at(wanted, one, other):
    """On the line through two (score, size) pairs, with log(size) against log(100 - score)."""
    (low, small), (high, large) = one, other
    slope = log(large / small) / log((100 - high) / (100 - low))
    return large * exp(slope * log((100 - wanted) / (100 - high)))
