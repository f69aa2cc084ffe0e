"""What one text file says about pictures: the paths that it names, and the hashes that it holds.

No language is parsed. The kind of file and the few words before a name tell how it is used. A whole
file is only searched for plain strings, and a regular expression sees no more than a short window.
"""

import os
import re
import stat
from collections.abc import Iterator
from enum import IntEnum
from itertools import accumulate, islice
from urllib.parse import unquote

from . import places

_MOST_BYTES = 16 << 20  # Of one file. What is longer is a dump, whose start tells as much.
_SCENE_BYTES = 1 << 20  # Of a binary scene, which names its textures before its meshes.
HASH_TAIL = 22  # A hash is known by its last characters: all that an MD5 has in base64.
_HEAD = 8000  # Bytes without a zero make a text file, as they do for git.
_START = 500  # Bytes that tell a file that octquant wrote.
_WINDOW = 200  # Bytes before a picture's extension, which hold its path and the call around it.
_MINIFIED_LINE = 500  # Mean bytes in a line. A bundle's words say nothing about any one picture.
_MOST_MENTIONS = 20_000  # In one file. The rest of a longer list go the way of their neighbours.


class Use(IntEnum):
    """How a file uses a picture or a folder. A later one outweighs an earlier one."""

    HINTED = 1  # A string is the start of its name, which may be chance.
    LINKED = 2  # A web script or a site's data holds its URL.
    AMBIGUOUS = 3  # Code names it by a path that fits other pictures as well.
    EMBEDDED = 4
    NAMED = 5  # By code or a manifest.
    LOADED = 6  # By a scene, a file that draws pictures, or a call that reads a file.

    @property
    def is_reading(self) -> bool:
        return self not in (Use.LINKED, Use.EMBEDDED)


# The kinds of file, by their names. Any other kind is code or a manifest.
_NO_EVIDENCE = re.compile(
    r"\.(a?png|gif|jpe?g|webp|log|patch|diff|pot?|(js|css)\.map|\w*ignore|gitattributes"
    r"|octquant\.toml|pre-commit-config\.yaml)$"
)
_PAGE = re.compile(
    r"\.([rq]?md|mdx|markdown|rst|a(scii)?doc|org|tex|typ|dox|textile|svg|s?css|sass|less|styl)$"
    r"|\b(readme|licen[cs]e|copy|credit|author|attribution|change|notice|note|todo|reuse|codeowner)"
    r"[^/.]{0,20}(\.(txt|csv|toml))?$"
)
_WEB = re.compile(
    r"\.([cm]?[jt]sx?|vue|svelte|astro|[a-z]*html?|php|erb|haml|hbs|njk|jinja2?|j2|liquid|twig|ejs"
    r"|pug|razor|heex|tmpl|webmanifest)$|manifest\.json$|\bconf\.py$|\b_data/"
    r"|\b(_config|mkdocs|hugo|_quarto|params|docs)\.(ya?ml|toml|json)$"
)
_SCENE = re.compile(r"\.(t?scn|t?res|gl(tf|b)|fbx|dae|mtl|tm[xj]|tsj|ldtk|fnt|atlas)$")
_DATA = (".json", ".yml", ".yaml", ".toml", ".xml", ".txt")
# And by their words. The first kind draws pictures, or describes them to a program that does.
_ENGINE_WORDS = b'texture getimagedata phaser pixi.js tileset "frames" manifest_version'
_NODE_WORDS = b"""__dirname node:fs "fs" 'fs' fs/promises"""
_OUR_OUTPUT = (b'content="octquant"', b"<!-- octquant", b'"input_bytes":', b"% saved, look ")
_OUR_TABLE = re.compile(rb"^\[+tool\.octquant.*(\n(?!\[).*)*", re.MULTILINE)

# What may stand before a path in its line. A plain link, as in a list of credits, embeds nothing.
_EMBEDS = rb"(<|&lt;)img\b[^>]*+$|!\[[^]]*+\]\([^)]*+$|(image|figure):: |[@\\]image |fileref="
_EMBEDS_IN_CODE = re.compile(_EMBEDS)
_EMBEDS += rb"|(?<![.\w])(src|srcset|href|poster)=[^=]*+$|(?<![.\w])url\([^)]*+$"
_EMBEDS_ON_THE_WEB = re.compile(_EMBEDS)
_EMBEDS_IN_PAGE = re.compile(
    _EMBEDS + rb"|(^[^[]*|!\[[^!]*)\]\(([^()]|\([^()]*+\))*+$|!\[\[[^]]*+$|^\[.*\]: |\{[{%]"
    rb"|include_?graphics|(?<![.\w])image[:(]"
    rb"""|^[ \t-]*[\w.]+ ?[:=] [\["']*+$"""  # A field of the front matter.
)
# A comment, a pattern of files to pass over, or a file that is written.
_IS_ASIDE = re.compile(
    rb"^\s*(#(?!define|embed|\[)|//(?!go:embed)|/\*|\* |-- |; |% |<!--)|\s(//|#) |\boctquant\s"
    rb"|\b(exclude|ignore)|(save|write|screenshot|export)\w*\([^)]*+$|\s-o\s*$"
    rb"""|^[\w ,.]*\b(the|see|is|of|by|and) [\w ,.]*+$"""  # A sentence.
)
_LOADS = re.compile(
    rb"((?<!down)(?<!up)(?<!on)load|read(?!y)|(?<!window\.)open|include_|embed|texture|sharp"
    rb"|path\.(join|resolve)|from_?(file|png))[\w.<>!]*+\([^)]*+$|go:embed|#embed"
)
_TAKES_A_FOLDER = re.compile(rb"dir|path|folder|root|join|glob|load|walk|go:embed")

_BARE_LIST = re.compile(rb"(?://go:embed|  -) .*\n?")
_EXTENSION = re.compile(rb"\.(?:a?png|gif)\b(?!\.?\w|\()")
_IN_PATH = bytes(range(33, 256)).translate(None, b"\"'`()<>[]{}=,;:|!")
_IN_PLAIN_NAME = b"abcdefghijklmnopqrstuvwxyz0123456789_-."
_OPENING = re.compile(rb"""["'`>]|\]\(<?|\[\[|:: """)
_HAS_WILDCARD = re.compile(rb"""[*{$%#][^"'`]*+$""")
_VARIABLE_FOLDERS = re.compile(r"^.*[$%*][^/]*+/")
_BUILT = re.compile(rb"([^*{$%#]*)[*{$%#]|$")  # It has a wildcard, or is the extension alone.
_HEX = re.compile(rb"[0-9a-fA-F]{32,}")
# With this table, the letters of base64 become x and all else a space, so `find` finds long words.
_SHAPE = re.sub(rb"[\w+/-]", b"x", re.sub(rb"[^\w+/-]", b" ", bytes(range(256))))
_UNPADDED_SHA256 = 43  # Letters. A shorter hash in base64 ends with =.


def text_of(root: str, name: str) -> bytes:
    """Empty if the file is binary, unreadable or not a plain file, or is about octquant itself."""
    try:
        if _NO_EVIDENCE.search(name.lower()):
            return b""
        if not stat.S_ISREG((status := os.lstat(f"{root}/{name}")).st_mode):
            return b""
        with open(f"{root}/{name}", "rb", buffering=0) as file:
            text = file.read(_HEAD)
            is_wide = text.startswith((b"\xff\xfe", b"\xfe\xff"))
            if b"\0" in text and not is_wide:
                return text + file.read(_SCENE_BYTES) if _SCENE.search(name.lower()) else b""
            if status.st_size > len(text):
                text += file.read(min(status.st_size, _MOST_BYTES))
    except OSError:
        return b""
    if is_wide:
        text = text.decode("utf-16", "replace").encode()
    if name.endswith("pyproject.toml"):
        return _OUR_TABLE.sub(lambda table: b"\n" * table[0].count(b"\n"), text)
    return b"" if any(sign in text[:_START] for sign in _OUR_OUTPUT) else text


def hashes(text: bytes) -> Iterator[tuple[int, bytes]]:
    """The place and the tail of each word that may be a hash, in hex or in base64."""
    shape, end = text.translate(_SHAPE) + b" ", 0
    while (start := shape.find(b"x" * HASH_TAIL, end)) >= 0:
        end = shape.find(b" ", start)
        if end - start >= _UNPADDED_SHA256 or text[end : end + 1] == b"=":
            yield end, text[end - HASH_TAIL : end]
        for digits in _HEX.findall(text, max(start, end - _WINDOW), end):
            yield end, digits[-HASH_TAIL:].lower()


def tail(path: bytes) -> bytes:
    """The end of a picture's name that is the same however a file spells or quotes its path."""
    return path[len(path.rstrip(_IN_PLAIN_NAME)) :]


def mentions(name: str, text: bytes, known: set[bytes]) -> Iterator[tuple[int, str, Use | None]]:
    """The place, path and use of each picture or folder that a file names. All is in lower case.

    `known` holds what to look for: the folders of pictures, and their names' starts and tails.
    Each name's tail is given too, with no use. A folder's path ends with a slash, and is only that
    where code builds a name without a folder.
    """
    lines = []
    for end in islice(_EXTENSION.finditer(text), _MOST_MENTIONS):
        line = _line_before(text, end.start())
        if (last := tail(line + end[0])) in known or last == end[0] or _HAS_WILDCARD.search(line):
            lines.append((end.start(), line, end[0]))
        yield end.start(), last.decode(), None
    strings = [] if _PAGE.search(name) else _strings(name, text, known)
    usual = _usual_use(name, text) if lines or strings else None
    for at, line, extension in lines:
        lead = line.rstrip(_IN_PATH)
        if use := _use(name, lead, line[len(lead) :], usual):
            # A name with spaces or brackets begins at its quote, or where its link does.
            quoted = _OPENING.split(line)[-1]
            for path in {line[len(lead) :], quoted}:
                yield at, _decoded(path + extension), use
            if usual and (built := _BUILT.match(quoted)):
                folder, _, start = (built[1] or b"").rpartition(b" ")[2].rpartition(b"/")
                yield at, _decoded(folder + b"/"), use
                yield at, _decoded(start), Use.HINTED
    if usual and usual >= Use.NAMED and not places.place_for_showing(name):
        for string, at in strings:
            if not _IS_ASIDE.search(line := _line_before(text, at)):
                yield at, _decoded(string), Use.HINTED
                if b"/" in string or _TAKES_A_FOLDER.search(line):
                    yield at, _decoded(string.rstrip(b"/*") + b"/"), usual


def _strings(name: str, text: bytes, known: set[bytes]) -> list[tuple[bytes, int]]:
    """The first and the last place of each known string that stands between quotes."""
    if name.endswith(("pubspec.yaml", ".go")):  # Their lists of assets have no quotes.
        text = _BARE_LIST.sub(lambda line: re.sub(rb"[\s:]", b'"', line[0]), text)
    strings = text.replace(b"'", b'"').split(b'"')
    if known.isdisjoint(strings):
        return []
    starts = accumulate(map(len, strings), lambda at, length: at + length + 1, initial=0)
    found = [pair for pair in zip(strings, starts, strict=False) if pair[0] in known]
    return sorted(dict(found).items() | dict(reversed(found)).items())


def _usual_use(name: str, text: bytes) -> Use | None:
    """How a file of this kind uses a path, unless the line says more. A page only talks of it."""
    if _PAGE.search(name):
        return None
    words = text if len(text) < _MINIFIED_LINE * (text.count(b"\n") + 4) else b""
    if _SCENE.search(name) or any(word in words for word in _ENGINE_WORDS.split()):
        return Use.LOADED
    is_web = _WEB.search(name) and not any(word in words for word in _NODE_WORDS.split())
    return Use.LINKED if is_web else Use.NAMED


def _use(name: str, lead: bytes, path: bytes, usual: Use | None) -> Use | None:
    if usual is None:
        return Use.EMBEDDED if _EMBEDS_IN_PAGE.search(lead) else None
    if (_EMBEDS_ON_THE_WEB if _WEB.search(name) else _EMBEDS_IN_CODE).search(lead):
        return Use.EMBEDDED
    if _IS_ASIDE.search(lead):
        return None
    is_url = path.startswith(b"/") and b"$" not in lead and name.endswith(_DATA)
    if (is_url and usual == Use.NAMED) or lead.endswith((b"http:", b"https:")):
        return Use.LINKED
    return Use.LOADED if _LOADS.search(lead) else usual


def _line_before(text: bytes, at: int) -> bytes:
    return text[max(at - _WINDOW, 0) : at].rpartition(b"\n")[2]


def _decoded(path: bytes) -> str:
    text = path.decode(errors="surrogateescape").replace("\\", "/")
    return places.folded(_VARIABLE_FOLDERS.sub("", unquote(text)))
