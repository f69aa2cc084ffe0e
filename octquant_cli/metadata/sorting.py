"""Sort out metadata: what a PNG can carry over, what is applied, and what is damaged."""

import re
import struct
import warnings
import zlib
from collections.abc import Sequence
from typing import Any

from PIL import Image
from PIL.ExifTags import Base as Tag

from ..picture import Chunk, Metadata, Picture, Warn
from .png_chunks import inflate

INCH, CENTIMETER = 2, 3  # EXIF's units.
UNITS_PER_METER = {INCH: 1 / 0.0254, CENTIMETER: 100}

_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_LENGTHS = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4, b"pHYs": 9}
_TEXTS = (b"tEXt", b"zTXt", b"iTXt")
_EXIF_AS_TEXT = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's keywords.
_XMP = b"XML:com.adobe.xmp\0"
_XMP_ORIENTATION = rb"""(:Orientation\s*(?:>|=\s*["'])\s*)\d"""  # An element or an attribute.


def from_chunks(picture: Picture, chunks: Sequence[Chunk], is_gray: bool, warn: Warn) -> Picture:
    """The picture with the metadata of its PNG file."""
    single: dict[bytes, bytes] = {}
    texts: list[tuple[Chunk, bytes]] = []
    profile, exif = b"", b""
    for kind, data in chunks:
        content: bytes | None = data
        if kind in _LENGTHS:
            is_valid = len(data) == _LENGTHS[kind] and (any(data) or kind != b"gAMA")
            content = single.setdefault(kind, data) if is_valid else None
        elif kind == b"eXIf":
            exif = data
        elif kind == b"iCCP":
            content = _content(b"zTXt", data)
            profile = content or b""
        elif kind in _TEXTS and (content := _content(kind, data)) is not None:
            if data.partition(b"\0")[0] in _EXIF_AS_TEXT:
                exif = exif or _from_hex_dump(content)
            else:
                texts.append(((kind, data), content))
        if content is None:
            warn(f"its {kind.decode()} chunk is damaged and was ignored")
    orientation = _exif(exif, warn).get(Tag.Orientation)
    other = [(b"pHYs", single.pop(b"pHYs"))] if b"pHYs" in single else []
    # Text that repeats the orientation would have some viewers turn the picture a second time.
    for (kind, data), content in texts:
        if orientation not in _UPRIGHT or b":Orientation" not in data + content:
            other.append((kind, data))
        elif data.startswith(_XMP):
            other.append((b"iTXt", _XMP + bytes(4) + re.sub(_XMP_ORIENTATION, rb"\g<1>1", content)))
    picture = picture._replace(metadata=Metadata(list(single.items()), other))
    return _upright(with_profile(picture, profile, warn, is_gray), orientation)


def from_image(picture: Picture, image: Image.Image, warn: Warn, is_gray: bool = False) -> Picture:
    """The picture with the metadata that Pillow found in its file."""
    from ..pixels.modes import GRAY_MODES

    is_tiff = image.format == "TIFF"  # Which has tags of its own, and which Pillow has turned.
    tags = getattr(image, "tag_v2", None) or _exif(image.info.get("exif", b""), warn)
    color = [(b"cICP", image.info["cicp"])] if "cicp" in image.info else []
    picture = picture._replace(metadata=Metadata(color, _resolution(image, tags)))
    if image.mode != "CMYK":
        profile = image.info.get("icc_profile") or b""
        picture = with_profile(picture, profile, warn, is_gray or image.mode in GRAY_MODES)
    return picture if is_tiff else _upright(picture, tags.get(Tag.Orientation))


def with_profile(picture: Picture, profile: bytes, warn: Warn, is_gray: bool = False) -> Picture:
    """Keep an RGB profile, and apply a grey one, which a paletted file cannot carry."""
    if not profile:
        return picture
    is_whole = profile[36:40] == b"acsp" and 132 <= int.from_bytes(profile[:4]) <= len(profile)
    if is_whole and profile[16:20] == b"RGB ":
        color = [(b"iCCP", b"ICC profile\0\0" + zlib.compress(profile, 9))]
        color += [chunk for chunk in picture.metadata.color if chunk[0] != b"sRGB"]
        return picture._replace(metadata=picture.metadata._replace(color=color))
    if is_whole and profile[16:20] == b"GRAY" and is_gray:
        from . import profiles

        return profiles.from_gray(picture, profile, warn)
    warn("its colour profile is damaged or does not suit it, and was ignored")
    return picture


def _content(kind: bytes, data: bytes) -> bytes | None:
    """The text of a text chunk, or None if the chunk is damaged."""
    keyword, separator, rest = data.partition(b"\0")
    if not (separator and 0 < len(keyword) < 80):
        return None
    if kind == b"iTXt":
        fields = rest[2:].split(b"\0", 2)  # Language, translated keyword, text.
        return None if len(fields) < 3 else inflate(fields[2]) if rest[0] else fields[2]
    return rest if kind == b"tEXt" else inflate(rest[1:])


def _from_hex_dump(text: bytes) -> bytes:
    try:
        return bytes.fromhex(b"".join(text.split()[2:]).decode())  # After a name and a length.
    except ValueError:
        return b""


def _exif(exif: bytes, warn: Warn) -> dict[int, Any]:
    if not exif:
        return {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            tags = Image.Exif()
            tags.load(exif)
            wanted = Tag.Orientation, Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit
            found: dict[int, Any] = {tag: tags[tag] for tag in wanted if tag in tags}
        except Exception:  # Pillow reports damage with exceptions of nearly every kind.
            warn("its EXIF data is damaged and was ignored")
            return {}
    if caught:
        warn("part of its EXIF data is damaged")
    return found


def _upright(picture: Picture, orientation: object) -> Picture:
    if not isinstance(orientation, int) or orientation not in _UPRIGHT:
        return picture
    other = picture.metadata.other
    if orientation >= 5:  # Width and height change places, and so do their resolutions.
        other = [(k, d[4:8] + d[:4] + d[8:] if k == b"pHYs" else d) for k, d in other]
    picture = picture._replace(metadata=picture.metadata._replace(other=other))
    return picture.map(lambda image: image.transpose(_UPRIGHT[orientation]))


def _resolution(image: Image.Image, tags: dict[int, Any]) -> list[Chunk]:
    """For a TIFF or a JPEG that states none, Pillow's `dpi` is made up."""
    dots: Any = tags.get(Tag.XResolution), tags.get(Tag.YResolution)
    unit = tags.get(Tag.ResolutionUnit, INCH)
    is_stated = image.format not in ("TIFF", "JPEG", "MPO") or image.info.get("jfif_unit")
    if is_stated and "dpi" in image.info:
        dots, unit = image.info["dpi"], INCH
    try:
        across, down = (round(float(value) * UNITS_PER_METER[unit]) for value in dots)
    except (KeyError, TypeError, ValueError, ArithmeticError):
        return []
    is_valid = 0 < across < 1 << 31 and 0 < down < 1 << 31
    return [(b"pHYs", struct.pack(">IIB", across, down, 1))] if is_valid else []
