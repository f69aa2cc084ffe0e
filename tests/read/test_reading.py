import contextlib
import io
import random
import shlex
import struct
import subprocess
from pathlib import Path

import pytest
from PIL import Image, ImageOps

from octquant_cli import OctquantError
from octquant_cli.read import reading

from ..samples import drawing
from ..support import (
    figures,
    frames,
    limit,
    listing,
    pixels,
    posix_only,
    record,
    refusal,
    run,
    tool,
    write_png,
)

LOSSLESS = {"PNG": {}, "WEBP": {"lossless": True}, "TIFF": {"compression": "tiff_lzw"}, "BMP": {},
            "ICO": {"sizes": [(16, 16)]}, "TGA": {}, "QOI": {}, "PPM": {}}  # fmt: skip
LOSSY = {"GIF": {}, "JPEG": {}, "AVIF": {}}


def saved(kind, animated=False):
    file, image = io.BytesIO(), drawing.landscape(16, 16)
    more = (
        {"save_all": True, "append_images": drawing.film(3, image), "duration": 40}
        if animated
        else {}
    )
    image.save(file, kind, **{**LOSSLESS, **LOSSY}[kind], **more)
    return file.getvalue()


@pytest.mark.parametrize("kind", [*LOSSLESS, *LOSSY])
def test_every_format_is_recognised_by_content_from_a_file_or_a_pipe(kind):
    Path("misnamed.txt").write_bytes(saved(kind))
    assert run("misnamed.txt", "out.png").stderr == b""
    assert pixels("out.png") == pixels(io.BytesIO(saved(kind)))
    assert (
        run("--format", "png", "-", "-", input=saved(kind)).stdout == Path("out.png").read_bytes()
    )


@pytest.mark.parametrize("kind", ["EPS", "PCX", "SGI"])
def test_no_other_decoder_is_tried(kind):
    drawing.landscape(16, 16).save("in.png", kind)
    assert "in.png: is not a PNG, GIF" in refusal("in.png", "out.png")


def all_frames(data):
    picture, _ = reading.read(io.BytesIO(data), 10**6, lambda _: None)
    return [pixels(image) for image, _ in picture.frames()]


@pytest.mark.parametrize(
    ("kind", "animated"),
    [
        *((kind, False) for kind in [*LOSSLESS, *LOSSY]),
        ("PNG", True),
        ("GIF", True),
        ("WEBP", True),
    ],
)
def test_a_cut_or_altered_file_gives_a_picture_or_a_clean_refusal(kind, animated, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", Image.MAX_IMAGE_PIXELS)
    data, chance = saved(kind, animated), random.Random(kind)
    whole, refused = all_frames(data), 0
    for length in [*chance.sample(range(len(data)), 60), *range(len(data) - 14, len(data))]:
        try:
            assert all_frames(data[:length]) == whole  # Never half a picture.
        except OctquantError:
            refused += 1
    assert refused > 50
    for _ in range(60):
        altered = bytearray(data)
        altered[chance.randrange(chance.choice([40, len(data)]))] ^= 1 << chance.randrange(8)
        with contextlib.suppress(OctquantError):
            found = all_frames(bytes(altered))
            assert found == whole or kind != "PNG"  # Only PNG has checksums to tell.


within_a_gigabyte = limit("AS", 10**9)


def png_header(width, height, data=b"x\x9c"):
    header = struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)
    write_png("big", [(b"IHDR", header), (b"IDAT", data), (b"IEND", b"")])
    return Path("big").read_bytes()


@pytest.mark.parametrize(
    "make",
    [
        lambda: png_header(60000, 60000),
        lambda: b"GIF89a\xff\xff\xff\xff\0\0\0;",
        lambda: b"GIF89a\1\0\1\0\0\0\0,\0\0\0\0\xff\xff\xff\xff\0\2\0;",
        lambda: b"P6 60000 60000 255\n",
        lambda: b"qoif" + struct.pack(">II", 60000, 60000) + b"\4\0",
        lambda: b"RIFF\x16\0\0\0WEBPVP8X\x0a\0\0\0\0\0\0\0\xff\x3f\0\xff\x3f\0",
        lambda: (
            struct.pack("<3H4B2H2I", 0, 1, 1, 16, 16, 0, 0, 1, 32, 99, 22)
            + png_header(16000, 16000)
        ),
    ],
)
def test_a_huge_header_is_refused_before_decoding(make):
    Path("big").write_bytes(make())
    assert "--max-pixels" in refusal("big", "out.png", preexec_fn=within_a_gigabyte)


@posix_only
def test_running_out_of_memory_is_one_line():
    png_header(30000, 30000, data=bytes(4 << 20))
    line = refusal("--max-pixels", 10**9, "big", "out.png", preexec_fn=within_a_gigabyte)
    assert (line, listing()) == ("octquant: big: out of memory", ["big"])


def test_the_limit_is_exact_and_covers_all_frames(photo):
    assert run("--max-pixels", 96 * 64, photo, "out.png").stderr == b""
    assert "--max-pixels" in refusal("--max-pixels", 96 * 64 - 1, photo, "out.png")
    first, *rest = drawing.film(11)
    first.save("film.gif", save_all=True, append_images=rest, duration=20)
    assert "11 frames" in refusal("--max-pixels", 40 * 24, "film.gif", "out.gif")


@pytest.mark.parametrize("folder", ["formats", "orientation", "animated"])
def test_real_files_come_out_as_pillow_shows_them(corpus, folder):
    for path in sorted((corpus / folder).iterdir()):
        found = record("--effort", "low", "--resize", "96x96>", "--format", "png", path, "out")
        shown = ImageOps.exif_transpose(Image.open(path)).convert("RGBA")
        scale = min(96 / max(shown.size), 1)
        size = pytest.approx([side * scale for side in shown.size], abs=0.5)
        assert [found["width"], found["height"]] == size, path
        assert found["frames"] == getattr(Image.open(path), "n_frames", 1), path
        small = [image.resize((24, 24)) for image in (shown, Image.open("out").convert("RGBA"))]
        assert figures(*map(pixels, small)).expected[0] < 100, path


def test_real_animations_keep_their_pictures_and_times(corpus):
    for path in sorted((corpus / "animated").glob("*.gif")):
        found = record(path, "out.gif")
        report = subprocess.run([tool("gifsicle"), "--info", "out.gif"], capture_output=True)
        assert (report.returncode, report.stderr) == (0, b"")
        if found["frames"] > 100:
            assert found["output_bytes"] <= 1.1 * found["input_bytes"]
            before, after = Image.open(path), Image.open("out.gif")
            for number in range(found["frames"]):
                before.seek(number), after.seek(number)
                assert before.convert("RGB").tobytes() == after.convert("RGB").tobytes()
                assert before.info["duration"] == after.info["duration"]
        elif found["input_colors"] <= 256:
            assert frames("out.gif") == frames(path), path


SVG = b'<svg xmlns="http://www.w3.org/2000/svg" width="8" height="6"><circle r="5"/></svg>'
PROLOG = b'\xef\xbb\xbf<?xml version="1.0"?>\n<!-- ' + b"A long note. " * 30 + b"-->\n"


def follow_advice(name):
    """Run the suggested command line, with `octquant` standing for the code under test."""
    converter, ours = refusal(name, "out.png").partition("as in: ")[2].split(" | octquant ")
    program, *words = shlex.split(converter)
    converted = subprocess.run([tool(program), *words], capture_output=True, check=True)
    assert run(*shlex.split(ours), input=converted.stdout).stderr == b""


def test_the_advice_for_an_svg_works():
    Path("in.svg").write_bytes(PROLOG + SVG)
    follow_advice("in.svg")
    assert Image.open("out.png").size == (8, 6)


def test_the_advice_for_a_pdf_works():
    Image.new("RGB", (30, 20), "red").save("in.pdf", resolution=150)
    follow_advice("in.pdf")
    assert Image.open("out.png").size == (30, 20)


def video(name):
    drawn = "-f", "lavfi", "-i", "testsrc=s=32x32:r=20:d=0.5"
    subprocess.run([tool("ffmpeg"), "-v", "error", *drawn, name], check=True)


@pytest.mark.parametrize("suffix", ["mp4", "mov", "webm", "mkv", "avi"])
def test_a_video_is_refused_with_the_ffmpeg_line(suffix):
    video(f"in.{suffix}")
    assert refusal(f"in.{suffix}", "out.gif").endswith(
        "ffmpeg -i in.mp4 -vf fps=10 -f image2pipe -c:v ppm - "
        "| octquant --look 75 --fps 10 - -o out.gif"
    )


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (PROLOG + SVG, "is an SVG"),
        (b"<html>" + SVG, "is not a PNG"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "is not a PNG"),
        (b"Set free", "is not a PNG"),
    ],
    ids=["svg", "html", "heic", "text"],
)
def test_a_pipe_gets_the_advice_only_if_it_suits(data, cause):
    assert cause in refusal("-", "out.png", input=data)
