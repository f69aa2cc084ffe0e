"""Remap an animation, and repair the spots of each frame before the next is drawn.

A window over the limits is drawn again with the nearest entries. If those would not do either, the
palette gets the colours that it lacks, and later frames use them too. So one pass holds the spot,
unless the palette fills up.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import compress
from math import inf
from operator import truediv

from PIL import Image

from ..engine.color import OPAQUE, Color, as_seen
from ..engine.spaces import Space, nearest_of
from ..metric.spot import AnimationSpotMeter
from ..metric.viewer import Viewer
from ..pixels import strips
from ..pixels.difference import moved_masks
from ..remap.animation import Packer, Screen, unpacked
from ..remap.recording import RecordingScreen
from ..remap.remapper import Remapping
from .candidate import Candidate
from .judge import REMAPPING_SHARE
from .repair import Repair

MOST_ROUNDS = 4  # A repair can push a neighbouring window over, but seldom twice.
# Once a spot could not be repaired, those under this share of it are not worth the time.
LEAST_SHARE = 0.8


def repaired(
    candidate: Candidate,
    new_screen: Callable[[Sequence[Color]], RecordingScreen | Screen],
    repair: Repair,
    viewer: Viewer,
    most: int,
) -> Candidate:
    """The candidate as drawn by a screen for its palette, which may grow to `most` entries."""
    designer, picture = candidate.analysis.designer, candidate.analysis.picture
    palette, used = list(map(as_seen, candidate.color_map.entries)), set[int]()
    show, meter, packer = new_screen(palette).show, AnimationSpotMeter(viewer), Packer(picture.size)
    index_of, pacer = _nearest(palette, designer.space), candidate.analysis.pacer
    pacer.begin(REMAPPING_SHARE, picture.pixels)
    for image, moved, seconds in moved_masks(picture):
        screen = show(image, moved)
        over = max(LEAST_SHARE * max(map(truediv, meter.worst.readings, repair.tolerated)), 1)
        tint, shift, roughness = (over * limit for limit in repair.tolerated)
        measure = partial(meter.spot, image, moved, screen, palette, (tint, shift, roughness))
        spot = measure()
        for _ in range(MOST_ROUNDS):
            if not spot.mask:
                break
            if new := repair.lacking(palette, spot.windows, most - len(palette)):
                palette += new
                index_of = _nearest(palette, designer.space)
            before, unrepaired = spot, screen.copy()
            _redraw(screen, image, spot.mask, index_of)
            if max((spot := measure()).readings) >= max(before.readings) and len(palette) >= most:
                screen.paste(unrepaired)  # No colours are left, and a dither may have been nearer.
                spot = before
                break
        meter.accept(screen, spot)
        box = packer.add(screen, seconds)
        used.update(compress(range(256), (screen.crop(box) if used else screen).histogram()))
        pacer(image.width * image.height)

    # Opaque entries keep their order, on which the lengths of the LZW codes depend.
    kept = [n for n, entry in enumerate(palette) if n in used or entry in designer.reserved]
    kept.sort(key=lambda index: palette[index] >= OPAQUE)
    table = bytes.maketrans(bytes(kept), bytes(range(len(kept))))
    found = candidate.with_map(designer.onto([palette[n] or designer.hidden_color for n in kept]))
    frames = partial(unpacked, packer.frames, picture.size, table)
    found.remapping, found.spot = Remapping(found.color_map.entries, frames), meter.worst
    return found


def _nearest(palette: Sequence[Color], space: Space) -> Callable[[Color], int]:
    """A colour's index. An opaque colour takes only an opaque entry."""
    points = list(map(space.point, palette))
    opaque = [
        point if entry >= OPAQUE else (inf, inf, inf, inf)
        for entry, point in zip(palette, points, strict=True)
    ]
    return cache(
        lambda color: nearest_of(opaque if color >= OPAQUE else points, space.point(color))
    )


def _redraw(
    screen: Image.Image, image: Image.Image, mask: Image.Image, index_of: Callable[[Color], int]
) -> None:
    box = mask.getbbox()
    mask, colors = mask.crop(box), memoryview(strips.rgba_bytes(image.crop(box))).cast("I")
    indices = bytearray(is_due := mask.tobytes())
    for start, end in (found.span() for found in re.finditer(b"\xff+", is_due)):
        indices[start:end] = map(index_of, colors[start:end])
    screen.paste(Image.frombytes("L", mask.size, indices), box, mask)
