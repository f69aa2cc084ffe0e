"""Sort out metadata: what a PNG can carry over, what is applied, and what is damaged."""

import struct
import warnings
import zlib
from collections.abc import Sequence

from PIL import Image

from ..picture import Chunk, Metadata, Picture
from .limits import Warn
from .png_chunks import inflate

ORIENTATION, X_RESOLUTION = 274, 282  # EXIF's tags.
METERS_PER_INCH = 0.0254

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
    orientation = _orientation(exif, warn)
    other = [(b"pHYs", single.pop(b"pHYs"))] if b"pHYs" in single else []
    # Text that repeats the orientation would have some viewers turn the picture a second time.
    other += [
        (kind, data)
        for (kind, data), content in texts
        if orientation not in _UPRIGHT or b":Orientation" not in data + content
    ]
    picture = picture._replace(metadata=Metadata(list(single.items()), other))
    return _upright(with_profile(picture, profile, warn, is_gray), orientation)


def from_image(picture: Picture, image: Image.Image, warn: Warn) -> Picture:
    """The picture with the metadata that Pillow found in its file."""
    from .modes import GRAY_MODES

    picture = picture._replace(metadata=Metadata(other=_resolution(image)))
    if image.mode != "CMYK":
        profile = image.info.get("icc_profile") or b""
        picture = with_profile(picture, profile, warn, image.mode in GRAY_MODES)
    # Pillow has turned a TIFF already.
    exif = b"" if image.format == "TIFF" else image.info.get("exif", b"")
    return _upright(picture, _orientation(exif, warn))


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


def _orientation(exif: bytes, warn: Warn) -> object:
    if not exif:
        return None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            tags = Image.Exif()
            tags.load(exif)
            orientation = tags.get(ORIENTATION)
        except Exception:  # Pillow reports damage with exceptions of nearly every kind.
            warn("its EXIF data is damaged and was ignored")
            return None
    if caught:
        warn("part of its EXIF data is damaged")
    return orientation


def _upright(picture: Picture, orientation: object) -> Picture:
    if not isinstance(orientation, int) or orientation not in _UPRIGHT:
        return picture
    other = picture.metadata.other
    if orientation >= 5:  # Width and height change places, and so do their resolutions.
        other = [(k, d[4:8] + d[:4] + d[8:] if k == b"pHYs" else d) for k, d in other]
    picture = picture._replace(metadata=picture.metadata._replace(other=other))
    return picture.map(lambda image: image.transpose(_UPRIGHT[orientation]))


def _resolution(image: Image.Image) -> list[Chunk]:
    if X_RESOLUTION not in getattr(image, "tag_v2", [X_RESOLUTION]):
        return []  # Pillow makes up a resolution for a TIFF that has none.
    try:
        across, down = (round(float(dots) / METERS_PER_INCH) for dots in image.info["dpi"])
    except (KeyError, TypeError, ValueError, ArithmeticError):
        return []
    is_valid = 0 < across < 1 << 31 and 0 < down < 1 << 31
    return [(b"pHYs", struct.pack(">IIB", across, down, 1))] if is_valid else []
