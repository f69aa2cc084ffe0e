"""Decide for each piece of metadata whether it is copied, applied to the pixels or dropped."""

import zlib
from collections.abc import Callable, Sequence

from PIL import Image

from ..picture import GRAY_MODES, Chunk, Extras, Metadata, Picture, Warn
from . import exif, png_chunks
from .png_chunks import MOST_INFLATED, damaged, inflate, misplaced

DAMAGED_PROFILE = "its colour profile is damaged or does not suit it, and was ignored"

# The lengths of the chunks that may occur once, before the image data.
_LENGTHS = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"cICP": 4, b"mDCV": 24, b"cLLI": 8,
            b"pHYs": 9, b"oFFs": 9}  # fmt: skip
_EARLY_EXIF = (b"exIf", b"zxIf")  # The names that eXIf had as a proposal.
_C2PA = b"caBX"
_HDR_TRANSFERS = (16, 18)  # The codes of PQ and HLG in cICP.


def from_chunks(
    picture: Picture, before: Sequence[Chunk], after: Sequence[Chunk], is_gray: bool, warn: Warn
) -> Picture:
    """The picture with the metadata of its PNG file, from either side of the image data."""
    single: dict[bytes, bytes] = {}
    texts = png_chunks.Texts(warn)
    for kind, data in before:
        if kind in png_chunks.TEXT_CHUNKS:
            texts.add(kind, data)
        elif kind in _LENGTHS and (len(data) != _LENGTHS[kind] or _is_zero_gamma(kind, data)):
            warn(damaged(kind))
        elif kind in _LENGTHS or kind in (b"iCCP", b"eXIf"):
            single.setdefault(kind, data)
    for kind, data in after:
        if kind in png_chunks.TEXT_CHUNKS:
            texts.add(kind, data)
        elif kind in _LENGTHS or kind == b"iCCP":
            warn(misplaced(kind))
    tags = exif.read(single.pop(b"eXIf", texts.exif), warn)
    late_exif = next((data for kind, data in after if kind == b"eXIf"), b"")
    if not exif.needs_turning(tags) and exif.needs_turning(exif.read(late_exif, warn)):
        warn(misplaced(b"eXIf"))
    profile = _profile(single.pop(b"iCCP"), warn) if b"iCCP" in single else b""
    other: list[Chunk] = [(kind, single.pop(kind)) for kind in (b"pHYs", b"oFFs") if kind in single]
    other += [*texts.chunks(exif.needs_turning(tags)), *_safe_to_copy(before)]
    picture = picture._replace(metadata=Metadata(list(single.items()), other, _safe_to_copy(after)))
    shown, applied = with_profile(picture, profile, warn, is_gray), exif.orientation_chunks(tags)
    if shown.frames is not picture.frames:
        applied.append(_profile_chunk(profile))
    is_hdr = b"cICP" in single and single[b"cICP"][1] in _HDR_TRANSFERS
    extras = _uncopied([*before, *after])._replace(applied=applied, is_hdr=is_hdr)
    return exif.upright(shown, tags)._replace(extras=extras)


def _uncopied(chunks: Sequence[Chunk]) -> Extras:
    copied = {*_LENGTHS, *png_chunks.TEXT_CHUNKS, *png_chunks.PIXEL_CHUNKS, b"iCCP"}
    copied |= {kind for kind, _ in _safe_to_copy(chunks)}
    lost = [(kind, data) for kind, data in chunks if kind not in copied and kind != _C2PA]
    return Extras(
        is_signed=any(kind == _C2PA for kind, _ in chunks),
        uncopied_bytes=sum(len(data) for _, data in lost),
        uncopied_names=list(dict.fromkeys(kind.decode() for kind, _ in lost)),
    )


def _is_zero_gamma(kind: bytes, data: bytes) -> bool:
    return kind == b"gAMA" and not any(data)


def _safe_to_copy(chunks: Sequence[Chunk]) -> list[Chunk]:
    """The unknown chunks that PNG calls safe to copy: their names end in a lower-case letter.

    Such a chunk must stay on its side of the image data, but may cross the palette.
    """
    known = {*_LENGTHS, *png_chunks.TEXT_CHUNKS, b"eXIf", *_EARLY_EXIF}
    return [
        (kind, data)
        for kind, data in chunks
        if kind[3:].islower() and kind[2:3].isupper() and kind not in known
    ]


def _profile(data: bytes, warn: Warn) -> bytes:
    name, _, rest = data.partition(b"\0")
    profile = inflate(rest[1:], MOST_INFLATED + 1) if 0 < len(name) < 80 else None
    if not profile:
        warn(damaged(b"iCCP"))
    elif len(profile) > MOST_INFLATED:
        warn(f"its colour profile is past the limit of {MOST_INFLATED >> 20} MiB, and was ignored")
        return b""
    return profile or b""


def _profile_chunk(profile: bytes) -> Chunk:
    return b"iCCP", b"ICC profile\0\0" + zlib.compress(profile, 9)


def from_image(
    picture: Picture, image: Image.Image, tags: exif.Tags, warn: Warn, is_gray: bool = False
) -> Picture:
    """The picture with the metadata that Pillow found in its file, and that of its EXIF tags."""
    color = [(b"cICP", image.info["cicp"])] if "cicp" in image.info else []
    picture = picture._replace(metadata=Metadata(color, exif.resolution(image, tags)))
    if image.mode != "CMYK":
        profile = image.info.get("icc_profile") or b""
        picture = with_profile(picture, profile, warn, is_gray or image.mode in GRAY_MODES)
    return exif.upright(picture, tags)


def with_profile(picture: Picture, profile: bytes, warn: Warn, is_gray: bool = False) -> Picture:
    """Keep an RGB profile, and apply a grey one, which a paletted file cannot carry."""
    if not profile:
        return picture
    is_whole = profile[36:40] == b"acsp" and 132 <= int.from_bytes(profile[:4]) <= len(profile)
    if is_whole and profile[16:20] == b"RGB ":
        color = [_profile_chunk(profile)]
        color += [chunk for chunk in picture.metadata.color if chunk[0] != b"sRGB"]
        return picture._replace(metadata=picture.metadata._replace(color=color))
    if is_whole and profile[16:20] == b"GRAY" and is_gray:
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
