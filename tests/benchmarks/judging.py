"""How a result looks beside its original, by measures that share no code with the package."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from importlib.metadata import version
from importlib.util import find_spec
from math import exp, log
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy
from PIL import Image

from ..metric import spot_reference
from . import tools
from .measuring import kept

LIGHT, DARK = 230, 40  # The greys over which transparency is shown.
LEAST_SIDE = 256  # With a shorter side, the package puts its weights on the wrong scales.
LEAST_SMOOTH = 0.02  # A picture with a smaller share of smooth pixels has no figure for streaks.


def can_judge():
    missing = ["ssimulacra2"] * (not find_spec("ssimulacra2"))
    missing += ["pngquant 3"] * (not tools.found("pngquant 3"))
    if missing:
        print(f"Not found: {', '.join(missing)}", file=sys.stderr)
    return not missing


def shown(image, gray=LIGHT):
    """As a viewer shows it over that grey, with its profile or gamma applied."""
    page = Image.new("RGBA", image.size, (gray, gray, gray, 255))
    return Image.alpha_composite(page, spot_reference.in_srgb(image)).convert("RGB")


def stripped(source, scratch, name=None, mode=None):
    """A copy with no metadata, which no tool can then be charged for, or misread."""
    image, path = Image.open(source), scratch / (name or source.name)
    image = image.convert(mode or ("RGBA" if image.has_transparency_data else "RGB"))
    Image.frombytes(image.mode, image.size, image.tobytes()).save(path)
    return path


def fits(source, colors):
    return Image.open(source).getcolors(colors) is not None


@contextmanager
def _as_files(*images):
    with TemporaryDirectory() as folder:
        paths = [str(Path(folder, f"{number}.png")) for number in range(len(images))]
        for image, path in zip(images, paths, strict=True):
            image.save(path, compress_level=1)
        yield paths


def score(original, result):
    """The look: SSIMULACRA2, where 100 is the same picture, over the worse backdrop."""
    has_alpha = original.convert("RGBA").getchannel("A").getextrema()[0] < 255
    return min(
        _ssimulacra2(*(_mirrored_out(shown(image, gray)) for image in (original, result)))
        for gray in ((LIGHT, DARK) if has_alpha else (LIGHT,))
    )


def as_target(look):
    return f"{min(max(look, 0), 100):.2f}"


def _mirrored_out(image):
    missing = [(0, max(LEAST_SIDE - side, 0)) for side in (image.height, image.width)]
    return Image.fromarray(numpy.pad(numpy.asarray(image), [*missing, (0, 0)], "symmetric"))


def _ssimulacra2(original, result):
    from ssimulacra2 import compute_ssimulacra2

    def computed():
        with _as_files(original, result) as paths:
            return float(compute_ssimulacra2(*paths))

    if original.tobytes() == result.tobytes():
        return 100.0
    return kept(["ssimulacra2", version("ssimulacra2"), original, result], computed)


def streaks(original, result):
    """How strong the lines in smooth areas are, or None if the picture has too few such areas."""
    from scipy.ndimage import gaussian_filter, uniform_filter

    before, after = (
        numpy.asarray(shown(image).convert("F"), float) for image in (original, result)
    )
    is_smooth = uniform_filter((before - gaussian_filter(before, 1.5)) ** 2, 9) < 1
    if is_smooth.mean() < LEAST_SMOOTH:
        return None
    band = gaussian_filter(after - before, 0.9) - gaussian_filter(after - before, 3)
    return 0.1 + float((band[is_smooth] ** 4).mean()) ** 0.25


def butteraugli(original, result):
    """Its 3-norm, where 0 is the same picture, or None if the program is not installed."""
    if not shutil.which("butteraugli_main"):
        return None
    both = shown(original), shown(result)

    def computed():
        with _as_files(*both) as paths:
            printed = subprocess.check_output(
                ["butteraugli_main", *paths], stderr=subprocess.STDOUT
            )
        return float(printed.split(b"3-norm:")[1].split()[0])

    return kept(["butteraugli", *both], computed)


def size_at(wanted, one, other):
    """On the line through two (score, size) pairs, with log(size) against log(100 - score)."""
    (low, small), (high, large) = one, other
    slope = log(large / small) / log((100 - high) / (100 - low))
    return large * exp(slope * log((100 - wanted) / (100 - high)))
