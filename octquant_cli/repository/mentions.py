"""What one text file says about pictures: the paths that it names, and the hashes that it holds.

No language is parsed. The kind of file and the few words before a name tell how it is used. Every
search is linear or looks at a short window, so that a minified file costs no more than another.
"""

import os
import re
import stat
from collections.abc import Iterator, Set
from enum import IntEnum
from urllib.parse import unquote

from . import places

MOST_BYTES = 16 << 20  # Of one file. What is longer is a dump, whose start tells as much.
HASH_TAIL = 22  # A hash is known by its last characters: all that an MD5 has in base64.
_WINDOW = 200  # Bytes before a picture's extension, which hold its path and the call around it.
_MINIFIED_LINE = 500  # Mean bytes in a line. A bundle's words say nothing about any one picture.


class Use(IntEnum):
    """How a file uses a picture or a folder. The later outweighs the earlier."""

    HINTED = 1  # A string is its name without the extension, which may be chance.
    LINKED = 2  # A web script or a site's settings hold its URL.
    EMBEDDED = 3
    NAMED = 4  # By code or a manifest.
    LOADED = 5  # By a scene, or by a call that reads a file.


def _any_of(words: str) -> re.Pattern[bytes]:
    return re.compile(words.replace(" ", "|").encode())


_SKIPPED = re.compile(r"\.(a?png|gif|jpe?g|webp|map|log|patch|diff|pot?)$|(^|/)\.[^/.]*$")
_SETTINGS = (".octquant.toml", ".pre-commit-config.yaml")
_OUR_OUTPUT = re.compile(
    rb'<meta name="generator" content="octquant"|\A(<!-- octquant|\{"input": |.*\d -> \d+ bytes)'
)
_OUR_TABLE = re.compile(rb"^\[+tool\.octquant.*(\n(?!\[).*)*", re.MULTILINE)
_PAGE = re.compile(
    r"\.(md|mdx|markdown|rst|a(scii)?doc|org|tex|typ|dox|textile|wiki|svg|s?css|sass|less|styl)$"
    r"|(^|/)(readme|licen[cs]e|copy|credit|author|attribution|change|notice|note|reuse|codeowners)"
    r"[^/.]*(\.(txt|csv|toml))?$"
)
_WEB = re.compile(
    r"\.([cm]?[jt]sx?|vue|svelte|astro|[a-z]*html?|php|erb|haml|hbs|njk|jinja2?|j2|liquid|twig|ejs"
    r"|pug|razor|heex|tmpl|webmanifest)$|manifest[^/]*\.json$"
    r"|(^|/)(_data/.*|_config|mkdocs|hugo|_quarto|params|docs)\.(ya?ml|toml|json)$"
)
_SCENE = re.compile(r"\.(t?scn|t?res|gl(tf|b)|fbx|dae|mtl|tm[xj]|tsj|ldtk|fnt|atlas)$")
_EXTENSION = re.compile(rb"\.(?:a?png|gif)\b(?![.(]\w)")
_PATH_CHARACTERS = bytes(range(33, 256)).translate(None, b"\"'`()<>[]=,;:|!")
_EMBEDDING = _any_of(
    r"\]\( !\[\[ \]:\s <img\b \bsrc(set)?= \bhref= url\( (image|figure)::\s \\includegraphics"
    r" \{[{%] [@\\]image\s"
)
_PAGE_FIELD = re.compile(rb"^[ \t-]*[\w.]+ ?[:=] |image[:(]|\[\[")  # Such as front matter.
_COMMENT = re.compile(rb"\s*(#(?!define|embed|\[)|//(?!go:embed)|/?\*|--\s|;|%|<!--)|.*octquant")
_WRITING = _any_of(r"save write screenshot\( export\w*\( output \s-o\s")
_LOADING = _any_of(
    r"(?<!down)(?<!up)(?<!pre)(?<!lazy)load(?!ing) preload\( read(?!me|y|only) open\( include_"
    r" embed texture __dirname path\.(join|resolve) sharp\( from_?file"
)
# A file with one of these words draws pictures itself, or describes them to a program that does.
_ENGINE = _any_of(
    r'texture getimagedata drawimage\( phaser pixi\b tileset "frames" manifest_version'
)
_LISTING = _any_of(r"imread image\.(open|load) load_?(image|texture) imagefolder go:embed \Aname:")
_HEX = bytes(b"x"[0] if chr(byte) in "0123456789abcdef" else 32 for byte in range(256))
_BASE64 = re.sub(rb"[^=x]", b" ", re.sub(rb"[\w+/-]", b"x", bytes(range(256))))


def text_of(root: str, name: str) -> bytes:
    """Empty if the file is binary, unreadable or not a plain file, or is about octquant itself."""
    if _SKIPPED.search(name.lower()) or name.endswith(_SETTINGS):
        return b""
    try:
        status = os.lstat(path := f"{root}/{name}")
        if not stat.S_ISREG(status.st_mode):
            return b""
        with open(path, "rb", buffering=0) as file:
            text = file.read(4096)
            is_wide = text.startswith((b"\xff\xfe", b"\xfe\xff"))
            if b"\0" in text and not is_wide and not _SCENE.search(name.lower()):
                return b""
            if status.st_size > len(text):
                text += file.read(min(status.st_size, MOST_BYTES))
    except OSError:
        return b""
    if is_wide:
        text = text.decode("utf-16", "replace").encode()
    if name.endswith("pyproject.toml"):
        return _OUR_TABLE.sub(lambda table: b"\n" * table[0].count(b"\n"), text)
    return b"" if _OUR_OUTPUT.search(text, 0, 1000) else text


def hashes(text: bytes, lower: bytes) -> Iterator[tuple[int, bytes]]:
    """The place and the tail of each word that may be a hash, in hex or in base64."""
    hexes, words = lower.translate(_HEX) + b" ", text.translate(_BASE64) + b" "
    for source, shape, sought in (
        (lower, hexes, b"x" * 32 + b" "),
        (text, words, b"x" * HASH_TAIL + b"="),
        (text, words, b"x" * 43 + b" "),  # A SHA-256 or longer, without padding.
    ):
        at = 0
        while (at := shape.find(sought, at)) >= 0:
            at += len(sought) - 1
            yield at, source[at - HASH_TAIL : at]


def mentions(name: str, text: bytes, known: Set[bytes]) -> Iterator[tuple[int, str, Use]]:
    """The place, path and use of each picture or folder that a file names. All is in lower case.

    `known` holds the ways to write the project's folders of pictures, and the pictures' stems.
    """
    is_page, is_web = bool(_PAGE.search(name)), bool(_WEB.search(name))
    ends = list(_EXTENSION.finditer(text))
    is_engine = bool(ends and not is_page and (_SCENE.search(name) or _is_engine(text)))
    usual = Use.LOADED if is_engine else Use.LINKED if is_web else Use.NAMED
    builds_names = False
    for end in ends:
        before = text[max(end.start() - _WINDOW, 0) : end.start()].rpartition(b"\n")[2]
        lead = before.rstrip(_PATH_CHARACTERS)
        if use := _use(lead, before[len(lead) :], None if is_page else usual):
            # A name with spaces begins at its quote or bracket.
            spaced = before[len(before.rstrip(_PATH_CHARACTERS + b" ")) :].strip()
            for path in {before[len(lead) :], spaced}:
                yield end.start(), _decoded(path + end[0]), use
            if built := re.match(rb"([^*{$%#]*)[*{$%#]|$", spaced):
                builds_names = builds_names or use >= Use.NAMED
                folder, _, start = (built[1] or b"").rpartition(b"/")
                yield end.start(), _decoded(folder + b"/"), use
                yield end.start(), _decoded(start), Use.HINTED
    if is_page or (usual == Use.LINKED and not builds_names) or places.place_for_showing(name):
        return
    strings = set(text.replace(b"'", b'"').split(b'"'))
    if name.endswith("pubspec.yaml") or b"go:embed" in text:  # These have no quotes.
        listed = re.findall(rb"(?m)^(?:[ \t]*- |//go:embed )(.*)", text)
        strings.update(b" ".join(listed).replace(b"all:", b"").split())
    for string in sorted(strings & known):
        at = max(text.find(b'"%b"' % string), text.find(b"'%b'" % string))
        at = text.find(string) if at < 0 else at
        yield at, _decoded(string), Use.HINTED
        if b"/" in string or builds_names or _LISTING.search(text):
            yield at, _decoded(string.rstrip(b"/*") + b"/"), max(usual, Use.NAMED)


def _is_engine(text: bytes) -> bool:
    return len(text) < _MINIFIED_LINE * (text.count(b"\n") + 1) and bool(_ENGINE.search(text))


def _use(lead: bytes, path: bytes, usual: Use | None) -> Use | None:
    """`lead` is what stands before the path in its line. A page has no `usual` use."""
    statement = lead.rpartition(b";")[2][-80:]
    if _EMBEDDING.search(statement) or (usual is None and _PAGE_FIELD.search(lead + path)):
        return Use.EMBEDDED
    if usual is None or _COMMENT.match(lead):
        return None
    if lead.endswith((b"http:", b"https:")):
        return Use.LINKED
    if _LOADING.search(statement):
        return Use.LOADED
    if _WRITING.search(statement):
        return None
    return usual


def _decoded(path: bytes) -> str:
    text = path.decode(errors="surrogateescape").replace("\\", "/")
    return places.folded(unquote(text) if re.search(r"%[2-9a-f][0-9a-f]", text) else text)
