"""Which pictures are left alone, and why. The manual prints these rules, and a test compares them.

A picture that a program reads is data, and is spoiled by a change that no eye would see. Leaving
one alone by mistake costs only bytes, so the rules lean that way.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from PIL import Image

from ...errors import LfsPointerError
from ...metadata.png_chunks import SIGNATURE, chunk
from ...pipeline.marks import mark_of
from ...read import reading
from ...read.source import Source
from .patterns import Patterns

# The reasons that `include` does not lift.
EXCLUDED = "excluded"
FINISHED = "finished already"
NO_GAIN = "too little to gain"
TOO_POOR = "too many colours to reach the look"
NOT_EXACT = "too many colours to stay exact"
LINK = "a symbolic link"
LFS_POINTER = "a Git LFS pointer"
OTHER_REPOSITORY = "a submodule or another repository"
OTHER_FORMAT = "not a standard PNG or GIF"
CHANGED = "changed by something else during the run"

# A normal map's pixels are unit vectors that point out of the surface, and lean every way alike.
_NORMAL_SAMPLES = 61  # Along each side. A prime, so as not to fall in step with a tiled pattern.
_NORMAL_SHARE = 0.9
_NORMAL_LENGTH_ERROR = 0.12
_NORMAL_MEAN_LEAN = 0.15
_NORMAL_LEAST_RANGE = 0.03  # Of x or y. Without it, any patch of that light blue would count.

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W_]")
# What may follow the last word of a texture's name: a number, a size, a scale or a convention.
_VARIANT = re.compile(r"( ([0-9]+( [kx]| px)?|gl|dx|opengl|directx))+$")


class _Place:
    def __init__(self, reason: str, patterns: str) -> None:
        self.reason, self.words = reason, patterns.split()
        self.patterns = Patterns(patterns.lower().split())

    def fits(self, path: str) -> bool:
        return self.patterns.match(path.lower())


class _Name:
    def __init__(self, reason: str, anywhere: str, at_the_end: str) -> None:
        self.reason, self.words = reason, [*anywhere.split(), *at_the_end.split()]
        self._anywhere, self._at_the_end = set(anywhere.split()), set(at_the_end.split())

    def fits(self, path: str) -> bool:
        stem = path.rpartition("/")[2].rpartition(".")[0]
        text = " ".join(_WORD.findall(stem)).lower()
        last = _VARIANT.sub("", text).rpartition(" ")[2]
        words = {*text.split(), *text.replace(" map", "map").split()}  # As in height_map.
        return last in self._at_the_end or not words.isdisjoint(self._anywhere)


class _Content(NamedTuple):
    reason: str
    fits: Callable[[Source], bool]


def _is_normal_map(source: Source) -> bool:
    picture = source.picture
    if picture.frame_count > 1:
        return False
    size = min(picture.size[0], _NORMAL_SAMPLES), min(picture.size[1], _NORMAL_SAMPLES)
    data = picture.first_image().resize(size, Image.Resampling.NEAREST).convert("RGBA").tobytes()
    vectors = [
        [value / 127.5 - 1 for value in data[at : at + 3]]
        for at in range(0, len(data), 4)
        if data[at + 3]  # A sprite's normal map is transparent around it.
    ]
    leans = [
        (x, y)
        for x, y, z in vectors
        if z > 0 and abs((x * x + y * y + z * z) ** 0.5 - 1) <= _NORMAL_LENGTH_ERROR
    ]
    axes = list(zip(*leans, strict=True))
    return (
        len(leans) >= _NORMAL_SHARE * len(vectors)
        and all(abs(sum(axis)) <= _NORMAL_MEAN_LEAN * len(axis) for axis in axes)
        and any(max(axis) - min(axis) >= _NORMAL_LEAST_RANGE for axis in axes)
    )


def _hides_varied_colors(source: Source) -> bool:
    """Only a true-colour still can lose them, since a paletted one keeps its entries."""
    from ...pipeline.lossless import hidden_colors  # A run that decodes nothing is spared it.

    picture = source.picture
    is_true_color = source.format == "PNG" and picture.palette is None
    return is_true_color and picture.frame_count == 1 and len(hidden_colors(picture)) > 1


_DEPENDENCIES = _Place(
    "a dependency",
    "node_modules/ bower_components/ jspm_packages/ .yarn/ vendor/ vendors/ vendored/ _vendor/ "
    "third_party/ third-party/ thirdparty/ 3rdparty/ extern/ deps/ site-packages/ dist-packages/ "
    "venv/ .venv/ Pods/ Carthage/",
)
BY_PATH = (
    _DEPENDENCIES,
    _Place(
        "a test's reference or fixture",
        "test/ tests/ __tests__/ cypress/ snapshots/ *-snapshots/ *_snapshots/ __*snapshots__/ "
        "__screenshots__/ baseline/ baselines/ baseline_images/ result_images/ golden/ goldens/ "
        "testdata/ test-data/ test_data/ fixtures/ __fixtures__/ *.snap.png *.golden.png",
    ),
    _Place(
        "an icon that a store or a build needs as it is",
        "**/src-tauri/icons/ fastlane/ *.appiconset/ *.iconset/ *-playstore.png",
    ),
    _Place("a game cartridge", "*.p8.png *.p64.png *.tic.png"),
    _Name(
        "named as data for a shader",
        anywhere="occlusion roughness glossiness metallic metalness specular displacement "
        "heightmap normalmap bumpmap depthmap lightmap flowmap splatmap lut clut sdf msdf mtsdf",
        at_the_end="normal normals nrm depth height bump mask ao orm",
    ),
)
BY_CONTENT = (
    _Content("data after the end of the picture", lambda s: bool(s.picture.extras.appended)),
    _Content("signed", lambda s: s.picture.extras.is_signed),
    _Content("a default image that would be lost", lambda s: s.picture.extras.has_default_image),
    _Content("chunks that would be lost", lambda s: bool(s.picture.extras.uncopied)),
    _Content("high dynamic range", lambda s: s.picture.extras.is_hdr),
    _Content("grey that uses 16 bits", lambda s: s.picture.extras.has_deep_gray),
    _Content("a normal map", _is_normal_map),
    _Content("varied colours under transparent pixels", _hides_varied_colors),
)
INCLUDABLE = [rule.reason for rule in BY_PATH] + [rule.reason for rule in BY_CONTENT]


def is_dependency(folder: str) -> bool:
    return _DEPENDENCIES.patterns.match(folder.strip("/").lower(), is_folder=True)


def by_path(path: str) -> str | None:
    """`path` begins at the top of the project, so the folders above that do not count."""
    return next((rule.reason for rule in BY_PATH if rule.fits(path)), None)


def by_bytes(file: bytes) -> str | None:
    """What a file shows without being decoded. A damaged one is left for the reader to name."""
    try:
        reading.refuse_lfs_pointer(file)
    except LfsPointerError:
        return LFS_POINTER
    is_apples = file[12:16] == b"CgBI"
    if is_apples or reading.recognize(file[: reading.HEAD_BYTES]) not in (None, "PNG", "GIF"):
        return OTHER_FORMAT
    end = chunk(b"IEND", b"") if file.startswith(SIGNATURE) else b"\0;"
    return FINISHED if file.endswith(end) and mark_of(file) else None


def by_content(source: Source, is_included: bool) -> str | None:
    if source.format not in ("PNG", "GIF"):
        return OTHER_FORMAT
    rules = () if is_included else BY_CONTENT
    return next((rule.reason for rule in rules if rule.fits(source)), None)
