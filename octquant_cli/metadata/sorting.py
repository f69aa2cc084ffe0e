"""Decide for each piece of metadata whether it is copied, applied to the pixels or dropped."""

import re
import zlib
from collections.abc import Callable, Iterator, Sequence

from PIL import Image

from ..picture import GRAY_MODES, Chunk, Extras, Metadata, Picture, Warn
from . import exif
from .png_chunks import MOST_INFLATED, PIXEL_CHUNKS, TEXT_CHUNKS, StoredChunk, TextReader, inflate

DAMAGED_PROFILE = "its colour profile is damaged or does not suit it, and was ignored"

# The chunks that may occur once, before the image data, and their lengths where those are fixed.
_COLOR = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4, b"mDCV": 24, b"cLLI": 8, b"iCCP": None}
_GEOMETRY = {b"sTER": 1, b"sCAL": None}  # They hold only while every pixel stays in its place.
_SINGLE = {**_COLOR, **_GEOMETRY, b"pHYs": 9, b"oFFs": 9}
_SIGNATURES = (b"caBX", b"dSIG")
_EXIF = (b"eXIf", b"exIf")  # The second is its name as a proposal, and zxIf that when compressed.
# These only describe the old encoding, or are a time stamp or a hint that browsers ignore.
_DISPENSABLE = (b"sBIT", b"hIST", b"sPLT", b"iDOT", b"tIME", b"bKGD")
_MARK_PREFIX = b"oc"  # The names of octquant's own chunks begin so.
_NOTABLE_EXIF = 1000  # Fewer bytes hold a screen's resolution or the like, and no camera's record.
_XMP = b"XML:com.adobe.xmp\0"
_XMP_ORIENTATION = rb"""(:Orientation\s*(?:>|=\s*["'])\s*)\d"""  # An element or an attribute.
_HDR_TRANSFERS = (16, 18)  # The codes of PQ and HLG in cICP.
_HDR_PROFILE = rb"(?s)cicp\0{4}.[\x10\x12]"  # The tag in which an ICC profile has the same codes.
_HDR_PROFILE_NAME = b"ITUR_2100_PQ_FULL\0"  # It stood for PQ before there was cICP.


def from_chunks(
    picture: Picture, chunks: Sequence[StoredChunk], is_gray: bool, warn: Warn
) -> Picture:
    """The picture with the metadata of its PNG file."""
    found = _SortedChunks(chunks, is_gray, warn)
    orientation, keyword = found.orientation()
    color = [chunk for chunk in found.single.items() if chunk[0] in _COLOR and chunk[0] != b"iCCP"]
    layout = [chunk for chunk in found.single.items() if chunk[0] not in _COLOR]
    upright = [*layout, *found.texts(is_turned=orientation != 1), *found.safe[False]]
    upright += exif.chunks_of(found.exif_fields, 1)
    unturned = [*layout, *found.texts(is_turned=False), *found.safe[False]]
    unturned += exif.chunks_of(found.exif_fields, orientation, keyword)
    picture = picture._replace(metadata=Metadata(color, upright, found.safe[True]))
    shown = with_profile(picture, found.profile, warn, is_gray)
    extras = Extras(
        unparsed=(b"".join(found.unparsed[False]), b"".join(found.unparsed[True])),
        orientation=orientation,
        orientation_tag=exif.chunks_of({}, orientation, keyword),
        unturned=unturned,
        has_applied_profile=shown.frames is not picture.frames,
        is_hdr=found.is_hdr(),
        is_signed=any(chunk.kind in _SIGNATURES for chunk in chunks),
        uncopied=found.uncopied,
    )
    shown = shown._replace(extras=extras)
    return shown if orientation == 1 else exif.upright(without_geometry(shown), orientation)


class _SortedChunks:
    """A PNG's ancillary chunks, by what becomes of them. Pairs are indexed by `is_late`."""

    def __init__(self, chunks: Sequence[StoredChunk], is_gray: bool, warn: Warn) -> None:
        self._is_gray, self._warn, self._text_reader = is_gray, warn, TextReader()
        self._texts: list[tuple[Chunk, bytes]] = []
        self._orientations: dict[bytes, int] = {}  # By the chunk's type, or the text's keyword.
        self.single: dict[bytes, bytes] = {}
        self.profile = b""
        self.exif_fields: dict[int, exif.Field] = {}
        self.safe: tuple[list[Chunk], list[Chunk]] = [], []
        self.unparsed: tuple[list[bytes], list[bytes]] = [], []
        self.uncopied: list[str] = []
        for chunk in chunks:
            try:
                self._add(chunk)
            except ValueError as problem:
                warn(str(problem))
                self.unparsed[chunk.is_late].append(chunk.whole)

    def _add(self, chunk: StoredChunk) -> None:
        """ValueError says why a chunk that would be carried over cannot be parsed."""
        kind, data, is_intact = chunk.kind, chunk.whole[8:-4], chunk.is_intact_as(chunk.kind)
        # PNG calls a chunk safe to copy if its name ends in a lower-case letter.
        is_safe = kind[3:].islower() and kind[2:3].isupper() and kind != b"zxIf"
        if chunk.is_late and (kind in _SINGLE or kind in PIXEL_CHUNKS):
            self._misplaced(kind)
        elif not (is_safe or kind in _SINGLE):
            if not (kind in (*_DISPENSABLE, *_SIGNATURES) or kind.startswith(_MARK_PREFIX)):
                self.uncopied.append(kind.decode())
            if not is_intact:
                self._warn(str(_damaged(kind)))
        elif not is_intact:
            raise _damaged(kind)
        elif kind in TEXT_CHUNKS:
            self._add_text(kind, data)
        elif kind in _EXIF:
            self._add_exif(data, kind if not chunk.is_late else b"late")
        elif kind not in _SINGLE:  # It must stay on its side of the image data.
            self.safe[chunk.is_late].append((kind, data))
        elif _SINGLE[kind] not in (None, len(data)) or (kind == b"gAMA" and not any(data)):
            raise _damaged(kind)
        elif kind not in self.single:
            self.profile = _profile(data, self._is_gray) if kind == b"iCCP" else self.profile
            self.single[kind] = data

    def _misplaced(self, kind: bytes) -> None:
        self._warn(f"its {kind.decode()} chunk comes after the image data, and was ignored")
        self.uncopied.append(kind.decode())

    def _add_text(self, kind: bytes, data: bytes) -> None:
        text, keyword = self._text_reader.text_of(kind, data), data.partition(b"\0")[0]
        if text is None:
            raise _damaged(kind)
        if keyword in exif.AS_TEXT:
            self._add_exif(exif.from_text(text), keyword)
        else:
            self._texts.append(((kind, data), text))

    def _add_exif(self, data: bytes, place: bytes) -> None:
        directory = exif.first_directory(data, self._warn)
        is_notable = len(data) > _NOTABLE_EXIF and place not in exif.AS_TEXT
        if is_notable or directory.lost or not directory.is_whole:
            self.uncopied.append("eXIf")
        self.exif_fields = directory.fields | self.exif_fields
        self._orientations.setdefault(place, exif.orientation_of(directory.first_values()))

    def orientation(self) -> tuple[int, bytes]:
        """The orientation that counts, and the keyword if it stands in a text."""
        found = self._orientations
        keyword = next((each for each in found if each in exif.AS_TEXT), b"")
        orientation = found.get(b"eXIf", found.get(keyword, 1))
        if orientation == 1 and found.get(b"late", 1) != 1:
            self._misplaced(b"eXIf")
        return orientation, b"" if b"eXIf" in found else keyword

    def texts(self, is_turned: bool) -> Iterator[Chunk]:
        """A turned picture loses its orientation in them, or viewers would turn it again."""
        for (kind, data), text in self._texts:
            if not is_turned or not (b":Orientation" in data or b":Orientation" in text):
                yield kind, data
            elif data.startswith(_XMP):
                yield b"iTXt", _XMP + bytes(4) + re.sub(_XMP_ORIENTATION, rb"\g<1>1", text)

    def is_hdr(self) -> bool:
        if codes := self.single.get(b"cICP"):
            return codes[1] in _HDR_TRANSFERS
        is_named = self.single.get(b"iCCP", b"").startswith(_HDR_PROFILE_NAME)
        return is_named or (b"cicp" in self.profile and bool(re.search(_HDR_PROFILE, self.profile)))


def _damaged(kind: bytes) -> ValueError:
    return ValueError(f"its {kind.decode()} chunk is damaged and was ignored")


def _profile(data: bytes, is_gray: bool) -> bytes:
    name, _, rest = data.partition(b"\0")
    profile = inflate(rest[1:], MOST_INFLATED + 1) if 0 < len(name) < 80 else None
    if not profile:
        raise _damaged(b"iCCP")
    if len(profile) > MOST_INFLATED:
        limit = MOST_INFLATED >> 20
        raise ValueError(f"its colour profile is past the limit of {limit} MiB, and was ignored")
    if _color_space(profile) not in (b"RGB ", b"GRAY" if is_gray else b"RGB "):
        raise ValueError(DAMAGED_PROFILE)
    return profile


def without_geometry(picture: Picture) -> Picture:
    """For a picture whose pixels have moved. What no longer holds is noted as a loss."""
    metadata, extras = picture.metadata, picture.extras
    lost = [kind.decode() for kind, _ in metadata.other if kind in _GEOMETRY]
    other = [chunk for chunk in metadata.other if chunk[0] not in _GEOMETRY]
    extras = extras._replace(uncopied=[*extras.uncopied, *lost])
    return picture._replace(metadata=metadata._replace(other=other), extras=extras)


def _color_space(profile: bytes) -> bytes | None:
    is_whole = profile[36:40] == b"acsp" and 132 <= int.from_bytes(profile[:4]) <= len(profile)
    return profile[16:20] if is_whole else None


def from_image(
    picture: Picture, image: Image.Image, tags: exif.Tags, warn: Warn, is_gray: bool = False
) -> Picture:
    """The picture with the metadata that Pillow found in its file, and that of its EXIF tags."""
    color = [(b"cICP", image.info["cicp"])] if "cicp" in image.info else []
    picture = picture._replace(metadata=Metadata(color, exif.resolution(image, tags)))
    if image.mode != "CMYK":
        profile = image.info.get("icc_profile") or b""
        picture = with_profile(picture, profile, warn, is_gray or image.mode in GRAY_MODES)
    return exif.upright(picture, exif.orientation_of(tags))


def with_profile(picture: Picture, profile: bytes, warn: Warn, is_gray: bool = False) -> Picture:
    """Keep an RGB profile, and apply a grey one, which a paletted file cannot carry."""
    if not profile:
        return picture
    if _color_space(profile) == b"RGB ":
        color = [(b"iCCP", b"ICC profile\0\0" + zlib.compress(profile, 9))]
        color += [chunk for chunk in picture.metadata.color if chunk[0] != b"sRGB"]
        return picture._replace(metadata=picture.metadata._replace(color=color))
    if _color_space(profile) == b"GRAY" and is_gray:
        from . import profiles  # Importing ImageCms is slow.

        return profiles.from_gray(picture, profile, warn)
    warn(DAMAGED_PROFILE)
    return picture


def to_srgb(metadata: Metadata, warn: Warn) -> Callable[[Image.Image], Image.Image] | None:
    """What converts an RGB or RGBA image with this metadata to sRGB. None if it is so already."""
    if not metadata.color:
        return None
    from . import profiles  # Importing ImageCms is slow.

    return profiles.to_srgb(metadata.color, warn)


def essential_color(metadata: Metadata) -> Sequence[Chunk]:
    """The colour chunks, unless the picture is known to look the same without them."""
    doubts: list[str] = []
    return metadata.color if to_srgb(metadata, doubts.append) or doubts else ()


def in_srgb(picture: Picture, warn: Warn) -> Picture:
    """Apply the picture's RGB profile, or else its gamma and primaries, and drop them."""
    convert = to_srgb(picture.metadata, warn)
    picture = picture._replace(metadata=picture.metadata._replace(color=()))
    return picture.map(convert) if convert else picture
