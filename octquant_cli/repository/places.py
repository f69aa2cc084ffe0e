"""What a picture's path says about it. A path begins at the top of the project."""

import re
import unicodedata
from functools import lru_cache

from .patterns import Patterns
from .reasons import Reason

# Tools find these by convention, so no file need name them.
CONVENTIONS = {
    Reason.DEPENDENCY: "node_modules/ bower_components/ jspm_packages/ .yarn/ vendor/ vendors/ "
    "vendored/ _vendor/ third_party/ third-party/ thirdparty/ 3rdparty/ extern/ deps/ "
    "site-packages/ dist-packages/ venv/ .venv/ pods/ carthage/",
    Reason.TEST: "__screenshots__/ result_images/ *.snap.png *.golden.png",
    Reason.STORE_ICON: "**/src-tauri/icons/ fastlane/ *.appiconset/ *.iconset/ *-playstore.png",
    Reason.CARTRIDGE: "*.p8.png *.p64.png *.tic.png",
}
_PATTERNS = {reason: Patterns(words.split()) for reason, words in CONVENTIONS.items()}
_FOLDER_WORDS = {
    Reason.TEST: re.compile(
        r"\b((unit|ref)?test(s|ing|data|suite|cases|files|images)?|cypress"
        r"|(snapshot|baseline|golden|fixture|reference)s?|expected)\b|^specs?$"
    ),
    Reason.DATA_FOLDER: re.compile(
        r"\b((mask|label|data ?set|terrain|height ?map)s?|ground ?truth|terrarium)\b"
        r"|^(train|val|gt|annotations)( \d+)?$"
    ),
}
_FOR_SHOWING = re.compile(
    r"(^|/)(docs?|documentation|_?site|website|_?static|public|www(root)?|\.github|blog|_?posts"
    r"|fig(ure)?s|res/(drawable|mipmap)[^/]*|[^/]*\.(imageset|docc))/|favicon"
)
_FOR_SHADERS = re.compile(r"(^|/)(textures?|materials|shaders)/|(^|[/_-])luts?[/_.-]")
_SHADER_NAME = re.compile(
    r"\b(occlusion|roughness|glossiness|metallic|metalness|specular|displacement|c?lut|(mt?)?sdf"
    r"|(height|normal|bump|depth|light|flow|splat) ?map)\b"
    # These are everyday words, so only a number, a size or a convention may follow them.
    r"|\b(normals?|nrm|depth|height|bump|mask|ao|orm)( (\d+( [kx]| px)?|gl|dx|opengl|directx))*$"
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W_]")


@lru_cache(maxsize=4096)
def is_dependency(folder: str) -> bool:
    return bool(_PATTERNS[Reason.DEPENDENCY].match(folder.strip("/").lower(), is_folder=True))


def by_convention(path: str) -> Reason | None:
    return next((reason for reason, known in _PATTERNS.items() if known.match(path.lower())), None)


@lru_cache(maxsize=4096)
def telling_folder(folder: str) -> tuple[Reason, str] | None:
    """The outermost folder of this path whose name says tests or data, and which it says."""
    parent, _, name = folder.rpartition("/")
    said = (reason for reason, words in _FOLDER_WORDS.items() if words.search(_words(name)))
    return (parent and telling_folder(parent)) or next(((reason, folder) for reason in said), None)


def may_be_a_topic(path: str, reason: Reason, folder: str) -> bool:
    """Whether a telling folder may be only a chapter's, as docs/testing/ and terrain/docs/ are."""
    scope = folder if reason is Reason.TEST else path  # A test's fixture may be a whole site.
    return bool(place_for_showing(scope)) or "/content/" in f"/{scope}"


def place_for_showing(path: str) -> str | None:
    found = _FOR_SHOWING.search(path.lower())
    return path[: found.end()] if found else None


def is_for_shaders(path: str) -> bool:
    return bool(_FOR_SHADERS.search(path.lower()))


def has_shader_name(path: str) -> bool:
    return bool(_SHADER_NAME.search(_words(path.rpartition("/")[2].rpartition(".")[0])))


def _words(name: str) -> str:
    """The words of a name in snake, kebab or camel case, with a space between them."""
    return " ".join(_WORD.findall(name.replace("e2e", "test"))).lower()


def folded(path: str) -> str:
    """One spelling for paths that some file system takes to be the same."""
    return unicodedata.normalize("NFC", path).lower()
