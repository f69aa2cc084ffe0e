"""Sound files for each parser of our own, and what a parser may do with them once they are spoilt.

test_fuzzing.py tries a few random changes. For a long search that is guided by coverage:

    pip install atheris
    python -m tests.fuzzing png FOLDER -max_total_time=120
"""

import contextlib
import io
import struct
import sys
import warnings
import zlib
from pathlib import Path

MAX_PIXELS = 1 << 14


def seeds():
    from PIL import Image, ImageCms

    from .read import building as build
    from .read.building import BITS, COMPRESSION, EXTRA, PHOTOMETRIC, PLANAR, SAMPLES, saved
    from .samples import drawing

    sprite, photo = drawing.sprite(8), drawing.landscape(8, 6)
    few = Image.frombytes("P", (4, 2), bytes([0, 1, 2, 1] * 2))
    few.putpalette(bytes(range(0, 90, 10)))
    film = {"save_all": True, "append_images": [photo.rotate(180)], "duration": 50, "loop": 2}
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    profile = profile[:24] + bytes(12) + profile[36:]  # Without the time of day.
    exif = build.exif(orientation=6, across=72, down=96)
    tagged = {"exif": exif, "icc_profile": profile}
    chunks = [
        (b"gAMA", (70000).to_bytes(4)),
        (b"cHRM", struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)),
        (b"pHYs", struct.pack(">IIB", 1, 2, 1)),
        (b"eXIf", exif[6:]),
        (b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0tiff:Orientation='6'"),
        (b"zTXt", b"Note\0\0" + zlib.compress(b"dusk")),
        (b"tRNS", b"\0\x40"),
    ]
    as_text = b"tEXt", b"Raw profile type exif\0\nexif\n9\n" + exif.hex().encode()
    pair = {SAMPLES: [2], EXTRA: [2], PHOTOMETRIC: [1]}
    bmp_5 = struct.pack("<2s8x4I2HI20x4I", b"BM", 138, 124, 1, 1, 1, 16, 3, 31744, 992, 31, 32768)
    aperture = struct.pack(">8i", 4, 1, 2, 1, 0, 1, 0, 1)
    extension = b"!\xff\x0bICCRGBG1012\4none\0"
    return {
        "png": [
            build.gray_png(chunks, [(b"grAb", bytes(8))]),
            build.gray_png([(b"cICP", b"\x0c\x0d\0\1"), as_text], chunks),
            saved(few, "PNG", transparency=1, icc_profile=profile),
            saved(sprite, "PNG"),
            saved(photo, "PNG", disposal=2, blend=1, **film),
        ],
        "gif": [
            saved(few, "GIF", transparency=1, comment="note"),
            saved(photo, "GIF", disposal=3, **film),
            build.gif_start(3, 1) + extension + build.gif_image(0, 0, 2, 2, 1) + b";",
            build.gif_start(3, 1)
            + build.gif_image(0, 0, 1, 1)
            + build.gif_image(2, 0, 2, 2)
            + b";",
        ],
        "pam": [
            build.pam(2, 1, 4, 255, bytes(range(8)), "TUPLTYPE CMYK\n") + b"P7",
            build.pam(1, 2, 2, 1000, bytes(range(8)), "# note\n"),
        ],
        "ico": [
            saved(sprite, "ICO", sizes=[(8, 8), (4, 4)]),
            *(saved(i, "ICO", sizes=[i.size], bitmap_format="bmp") for i in (sprite, photo, few)),
        ],
        "tiff": [
            saved(photo, "TIFF", **tagged),
            saved(few, "TIFF", compression="tiff_lzw"),
            saved(photo, "TIFF", compression="jpeg"),
            saved(photo.convert("1"), "TIFF", compression="group4"),
            build.tiff(">", 2, [b"\x1f\xe3"], {**pair, BITS: [4, 4]}, big=True),
            build.tiff("<", 1, [b"abcd"], {**pair, BITS: [16, 16], COMPRESSION: [8]}),
            build.tiff("<", 1, [b"a", b"b"], {**pair, BITS: [8, 8], PLANAR: [2]}),
        ],
        "corrections": [
            struct.pack("<2xB9x2H2B2H", 2, 2, 1, 16, 1, 0xFC00, 31) + bytes(26),
            struct.pack("<x2B2HB4x2H2B2H", 1, 1, 0, 2, 16, 2, 1, 8, 0, 0xFC00, 31) + bytes(28),
            bmp_5 + struct.pack("<4s52x2I4x", b"DEBM", 128, len(profile)) + b"\0\xfc\0\0" + profile,
            b"P2 2 1 1\n1 0\nP2 ",
            b"P5 2 1 # note\n65535\nabcdP5 ",
            saved(photo, "JPEG", **tagged),
            saved(photo, "WEBP", **tagged, **film),
        ],
        "avif": [
            build.avif_with(saved(photo, "AVIF", exif=exif), b"clap", aperture),
            saved(photo, "AVIF", **film),
        ],
        "palette": [
            b"GIMP Palette\nName: x\nChannels: RGBA\n#\n1 2 3 4 Name\n",
            b"JASC-PAL\r\n0100\r\n2\r\n0 0 0\r\n1;2;3;4\r\n",
            "# note\n#fff, red\nrgba(1, 2, 3, 50%)\nhsl(1,2%,3%)\n".encode("utf-16"),
            b"; paint.net Palette File\n80FF0000\n",
            b"RIFF\x14\0\0\0PAL data\x08\0\0\0\0\3\1\0\1\2\3\0",
            bytes(range(256)) * 3 + b"\0\4\0\1",
        ],
    }


def attempt(parser, data):
    """Whether it gave a result. Anything else but an OctquantError is a fault, as is a warning."""
    from octquant_cli import OctquantError, palettes
    from octquant_cli.metadata import sorting
    from octquant_cli.read import reading
    from octquant_cli.read.limits import Limits

    with warnings.catch_warnings(record=True) as caught, contextlib.suppress(OctquantError):
        warnings.simplefilter("always")
        try:
            if parser == "palette":
                assert all(0 <= color < 1 << 32 for color in palettes.parse(data, str))
                return True
            stream = io.BytesIO(_with_right_checksums(data) if parser == "png" else data)
            if name := reading.recognize(data[: reading.HEAD_BYTES]):
                reading._length_limit(name, Limits(MAX_PIXELS)).most_bytes(stream)
            picture = sorting.in_srgb(reading.read(stream, MAX_PIXELS, str)[0], str)
            found = [(image.size, image.mode in ("RGB", "RGBA")) for image, _ in picture.frames()]
            assert found == [(picture.size, True)] * picture.frame_count
            return True
        finally:
            assert [str(warning.message) for warning in caught] == []
    return False


def _with_right_checksums(file):
    """Or else nearly every change would stop at the first check."""
    data, position = bytearray(file), 8
    while (end := position + 8 + int.from_bytes(data[position : position + 4])) + 4 <= len(data):
        data[end : end + 4] = zlib.crc32(data[position + 4 : end]).to_bytes(4)
        position = end + 4
    return bytes(data)


def main(parser, folder, *flags):
    import atheris

    with atheris.instrument_imports(include=["octquant_cli"]):
        Path(folder).mkdir(exist_ok=True)
        for number, seed in enumerate(seeds()[parser]):
            Path(folder, f"seed-{number}").write_bytes(seed)
            attempt(parser, seed)  # Which imports all that is needed.
    atheris.Setup([sys.argv[0], folder, *flags], lambda data: attempt(parser, data))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
