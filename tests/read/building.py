"""Files put together byte by byte, and ways to read them in this process."""

import io
import struct
import zlib

from PIL import Image

from octquant_cli.read import reading

from ..support import pixels

BITS, COMPRESSION, PHOTOMETRIC, SAMPLES, PLANAR, EXTRA, FORMAT = 258, 259, 262, 277, 284, 338, 339
GIF_TABLE = bytes([255, 0, 0, 0, 255, 0, 0, 0, 255, 0, 0, 0])


def opened(data, max_pixels=10**6):
    """The picture, and the warnings."""
    said = []
    return reading.read(io.BytesIO(data), max_pixels, said.append)[0], said


def shown(data):
    """The pixels of each frame, and the warnings."""
    picture, said = opened(data)
    return [pixels(image) for image, _ in picture.frames()], said


def saved(image, kind, **settings):
    file = io.BytesIO()
    image.save(file, kind, **settings)
    return file.getvalue()


def chunk(kind, data):
    return len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)


def png_start(width, height, color_type=0):
    header = struct.pack(">IIBBBBB", width, height, 8, color_type, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header)


def gray_png(before=(), after=()):
    """Two pixels, of 64 and 128, with these chunks around the image data."""
    chunks = *before, (b"IDAT", zlib.compress(b"\0\x40\x80")), *after, (b"IEND", b"")
    return png_start(2, 1) + b"".join(chunk(*each) for each in chunks)


def gif_start(width, height):
    """With a table of red, green, blue and black."""
    return b"GIF89a" + struct.pack("<2H3B", width, height, 0x81, 0, 0) + GIF_TABLE


def gif_image(left, top, width, height, index=0, interlaced=False):
    """Of one colour, or else of these indices."""
    image = Image.new("P", (width, height), index if isinstance(index, int) else 0)
    if not isinstance(index, int):
        image.putdata(index)
    image.putpalette(GIF_TABLE)
    file = saved(image, "GIF", optimize=False, interlace=interlaced)
    flags_and_data = file[file.index(b",\0\0\0\0") + 9 : -1]
    return b"," + struct.pack("<4H", left, top, width, height) + flags_and_data


def pam(width, height, depth, top, samples, more=""):
    header = f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {depth}\nMAXVAL {top}\n{more}ENDHDR\n"
    return header.encode() + samples


def tiff(order, width, planes, tags, big=False):
    """One row, and then its directory. Every tag is a list of 16-bit numbers."""
    strips = [zlib.compress(plane) if tags.get(COMPRESSION) == [8] else plane for plane in planes]
    body = b"".join(strip.ljust(64, b"\0") for strip in strips)
    start, wide, room = (16, "Q", 8) if big else (8, "I", 4)
    offsets = list(range(start, start + len(body), 64))
    tags = {256: [width], 257: [1], 273: offsets, 279: list(map(len, strips)), **tags}
    directory = struct.pack(order + ("Q" if big else "H"), len(tags))
    for tag, values in sorted(tags.items()):
        field = struct.pack(f"{order}{len(values)}H", *values).ljust(room, b"\0")
        if len(field) > room:
            field, body = struct.pack(order + wide, start + len(body)), body + field
        directory += struct.pack(f"{order}HH{wide}", tag, 3, len(values)) + field
    version = struct.pack(order + "3H", 43, 8, 0) if big else struct.pack(order + "H", 42)
    header = (b"II" if order == "<" else b"MM") + version
    return header + struct.pack(order + wide, start + len(body)) + body + directory + bytes(room)


def exif(**tags):
    names, data = {"orientation": 274, "maker": 271, "across": 282, "down": 283}, Image.Exif()
    data.update({names[name]: value for name, value in tags.items()})
    return data.tobytes()


def avif_with(file, kind, content, linked=True):
    """Pillow's still AVIF with one more property, which belongs to its image if `linked`."""
    data, box = bytearray(file), (8 + len(content)).to_bytes(4) + kind + content

    def start(name):
        return data.index(name) - 4

    def number(at):
        return int.from_bytes(data[at : at + 4])

    def grow(at, more):
        data[at : at + 4] = (number(at) + more).to_bytes(4)

    position, index = start(b"ipco") + 8, 1
    while position < start(b"ipma"):
        position, index = position + number(position), index + 1
    if linked:  # The image's links come first: a count, and then that many.
        count = start(b"ipma") + 18
        data[count] += 1
        data.insert(count + data[count], 0x80 | index)
        grow(start(b"ipma"), 1)
    data[position:position] = box
    grow(start(b"ipco"), len(box))
    for name in b"iprp", b"meta":
        grow(start(name), len(box) + linked)
    for item in range(data[start(b"iloc") + 15]):
        grow(start(b"iloc") + 22 + 14 * item, len(box) + linked)
    return bytes(data)
