"""Ways to make animations, and to play them, without the package's help."""

import io
import random
import struct
import subprocess
import zlib
from pathlib import Path

from PIL import Image

from octquant_cli import Options, quantize_file

from .support import CLEAR, figures, frames, pixels, tool, write_png


def apng(film):
    """Every frame whole, at 20 a second. Pillow would merge those that are alike."""
    width, height = size = film[0].size
    chunks = [
        (b"IHDR", struct.pack(">II5B", *size, 8, 6, 0, 0, 0)),
        (b"acTL", struct.pack(">II", len(film), 0)),
    ]
    for number, frame in enumerate(film):
        rows = struct.unpack(f"{4 * width}s" * height, frame.convert("RGBA").tobytes())
        data = zlib.compress(b"\0" + b"\0".join(rows), 1)
        control = struct.pack(">5I2H2B", max(2 * number - 1, 0), *size, 0, 0, 1, 20, 0, 0)
        body = (b"fdAT", (2 * number).to_bytes(4) + data) if number else (b"IDAT", data)
        chunks += [(b"fcTL", control), body]
    write_png("film.png", [*chunks, (b"IEND", b"")])
    return Path("film.png").read_bytes()


def reduced(source, kind, **options):
    data = source if isinstance(source, bytes) else apng(source)
    return quantize_file(data, Options(**options), format=kind)


def by_pillow(data):
    return [frame for frame, _ in frames(io.BytesIO(data))]


def by_ffmpeg(data, size):
    Path("played").write_bytes(data)
    command = [tool("ffmpeg"), "-v", "error", "-i", "played", "-fps_mode", "passthrough"]
    command += ["-pix_fmt", "rgba", "-f", "rawvideo", "-"]
    raw = subprocess.run(command, capture_output=True, check=True).stdout
    parts = struct.iter_unpack(f"{4 * size[0] * size[1]}s", raw)
    return [pixels(Image.frombytes("RGBA", size, part)) for (part,) in parts]


def noise(size, colors, seed=0):
    """Every colour at least once, if they fit."""
    chance, count = random.Random(seed), size[0] * size[1]
    chosen = (list(colors) + chance.choices(colors, k=count))[:count]
    chance.shuffle(chosen)
    return Image.frombytes("RGBA", size, bytes(v for color in chosen for v in (*color, 255)[:4]))


def distinct_colors(count, seed=0):
    numbers = random.Random(seed).sample(range(1 << 24), count)
    return [(*number.to_bytes(3), 255) for number in numbers]


def two_movers(backdrop, count=12):
    """Squares in opposite corners, so that the box around the changes is nearly the whole."""
    (width, height), film = backdrop.size, []
    first, second = backdrop.getpixel((0, 0)), backdrop.getpixel((1, 0))
    for step in range(count):
        film.append(backdrop.copy())
        film[-1].paste(first, (step, 0, step + 4, 4))
        film[-1].paste(second, (width - step - 4, height - 4, width - step, height))
    return film


def at_random(seed, translucent=False):
    """Patches that come, go and come back, over noise or over nothing."""
    chance = random.Random(seed)
    count = chance.choice([2, 3, 4, 7, 16, 17, 64, 255, 256])
    colors = distinct_colors(count, seed)
    if chance.random() < 0.2:  # Pillow reads a table like this one as no table at all.
        colors = [(level, level, level, 255) for level in range(count)]
    if chance.random() < 0.5:
        colors[-1] = CLEAR
    if translucent and chance.random() < 0.5:
        colors[0] = (*colors[0][:3], 90)
    size = width, height = chance.randint(17, 40), chance.randint(16, 30)
    film = [noise(size, chance.choice([colors, colors, colors[-1:]]), seed)]
    for _ in range(chance.randint(3, 9)):
        film.append(chance.choice([film[-1], *film[-2:], film[0]]).copy())
        for _ in range(chance.randrange(4)):
            some = chance.sample(colors, min(chance.choice([1, 2, 3, 9, 256]), count))
            extent = chance.choice([(1, 1), (5, 4), (width, 3), (17, 16)])
            patch = noise(extent, chance.choice([some, some, colors[-1:]]), chance.random())
            film[-1].paste(patch, (chance.randrange(-3, width), chance.randrange(-1, height)))
    return film


def assert_describes_the_file(result, film):
    shown = [pixel for frame in by_pillow(result.data) for pixel in frame]
    spare = [CLEAR] * (result.palette[-1] == CLEAR and CLEAR not in shown)  # For unchanged pixels.
    assert sorted([*set(shown), *spare]) == sorted(result.palette)
    found = result.mean_error_per_pixel, result.normalized_mean_error
    before = [pixel for frame in film for pixel in pixels(frame)]
    assert (*found, result.normalized_maximum_error) == figures(before, shown)
