import io
import os
import random
import subprocess
import tracemalloc
from fractions import Fraction

import pytest
from PIL import Image

from octquant_cli import OctquantError
from octquant_cli.read import reading, spool
from octquant_cli.read.source import Source

from ..support import tool
from .building import chunk, pam, saved

TENTH = Fraction(1, 10)
MAKERS = {
    "PNG": lambda gray, width: saved(Image.new("L", (width, 1), gray), "PNG"),
    "PPM": lambda gray, width: b"P6 # note\n%d 1 255\n" % width + bytes([gray] * 3 * width),
    "deep": lambda gray, width: b"P5 %d 1 65535\n" % width + bytes([gray] * 2 * width) + b"\n",
    "plain": lambda gray, width: b"P2 %d 1 255\n" % width + b"%d\n" % gray * width,
    "GIF": lambda gray, width: saved(Image.new("L", (width, 1), gray), "GIF"),
    "PAM": lambda gray, width: pam(width, 1, 1, 255, bytes([gray] * width)),
}


def opened(data, seconds=TENTH, max_pixels=10**6, warn=pytest.fail):
    return Source.read(io.BytesIO(data), max_pixels, warn, seconds)


def shown(source):
    return [(image.getpixel((0, 0))[0], seconds) for image, seconds in source.picture.frames()]


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_pictures_in_a_row_are_frames_or_else_give_a_warning(make):
    data, said = b"".join(make(gray, 2) for gray in (80, 10, 32)), []  # These are also text.
    source = opened(data)
    assert shown(source) == [(80, TENTH), (10, TENTH), (32, TENTH)]
    assert (source.picture.plays, source.format in ("PNG", "GIF")) == (0, False)
    assert shown(opened(data, None, warn=said.append)) == [(80, 0)]
    assert ["--fps" in warning for warning in said] == [True]


@pytest.mark.parametrize("kind", ["PNG", "GIF", "PPM", "PAM"])
def test_a_cut_anywhere_in_the_last_frame_is_refused(kind):
    frame = MAKERS[kind](7, 2)
    for length in range(1, len(frame)):
        with pytest.raises(OctquantError, match="frame 2 is damaged or cut off"):
            opened(frame + frame[:length])


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_frame_of_another_size_is_refused_at_once(make):
    with pytest.raises(OctquantError, match="frame 3 is 5x1, but the first frame is 2x1"):
        opened(make(0, 2) * 2 + make(0, 5))


def test_what_follows_one_picture_is_ignored_but_what_follows_frames_is_not():
    frame = MAKERS["PNG"](7, 2)
    assert opened(frame + b"Padding").format == "PNG"
    with pytest.raises(OctquantError, match=r"frame 3 .* is not PNG, GIF, PNM or PAM"):
        opened(frame * 2 + b"Padding")


def test_all_frames_together_are_limited():
    assert opened(MAKERS["PPM"](7, 2) * 10, max_pixels=2).picture.frame_count == 10
    with pytest.raises(OctquantError, match="11 frames of 2x1"):
        opened(MAKERS["PPM"](7, 2) * 11, max_pixels=2)


def test_motion_jpeg_gives_a_warning_but_a_photo_with_a_second_image_does_not():
    image, said = Image.new("RGB", (8, 8)), []
    opened(saved(image, "JPEG") * 2, warn=said.append)
    opened(saved(image, "MPO", save_all=True, append_images=[image]))
    assert ["PPM or PNG" in warning for warning in said] == [True]


def test_frames_of_any_formats_may_be_mixed():
    chance = random.Random(1)
    for _ in range(40):
        grays = [chance.randrange(256) for _ in range(4)]
        data = b"".join(chance.choice([*MAKERS.values()])(gray, 300) for gray in grays)
        assert shown(opened(data)) == [(gray, TENTH) for gray in grays]


@pytest.mark.parametrize("seconds", [None, TENTH])
@pytest.mark.parametrize("kind", ["BMP", "QOI", "TIFF", "WEBP", "TGA", "AVIF"])
def test_frames_that_cannot_be_joined_give_a_warning(kind, seconds):
    first, second = (saved(Image.new("RGB", (8, 8), color), kind) for color in ("red", "blue"))
    said = []
    opened(first, seconds)
    assert opened(first + second, seconds, warn=said.append).picture.frame_count == 1
    assert ["PPM or PNG" in warning for warning in said] == [True]


def test_so_does_a_frame_of_such_a_format_after_a_png():
    said = []
    opened(MAKERS["PNG"](7, 2) + saved(Image.new("RGB", (2, 1)), "BMP"), warn=said.append)
    assert ["PPM or PNG" in warning for warning in said] == [True]


def test_a_tiff_inside_a_tiff_is_no_frame():
    thumbnail = saved(Image.new("L", (2, 2)), "TIFF")
    file = saved(Image.new("L", (8, 8)), "TIFF", tiffinfo={34377: thumbnail})
    assert (thumbnail in file, opened(file).picture.size) == (True, (8, 8))


@pytest.mark.parametrize("kind", ["PNG", "GIF"])
def test_the_pictures_that_were_not_used_count_as_appended(kind):
    first, second = MAKERS[kind](1, 2), MAKERS[kind](2, 2)
    assert opened(first + second, None, warn=id).picture.extras.appended == second


def test_a_raw_video_gets_the_line_that_pipes_frames():
    with pytest.raises(OctquantError, match=r"is a Y4M video.*-c:v ppm"):
        opened(b"YUV4MPEG2 W2 H2 F10:1 Ip A1:1 C444\nFRAME\n" + bytes(12))


@pytest.mark.parametrize("tag", [(b"gAMA", (50994).to_bytes(4)), (b"cICP", bytes([1, 1, 0, 1]))])
def test_frames_with_the_curve_of_video_keep_their_samples(tag):
    frame = MAKERS["PNG"](112, 2)
    tagged = frame[:33] + chunk(*tag) + frame[33:]
    assert shown(opened(tagged * 2)) == [(112, TENTH)] * 2


def apng(images):
    return saved(images[0], "PNG", save_all=True, append_images=images[1:], duration=100)


def test_an_apng_without_a_frame_count_is_read_but_cannot_stand_in():
    data = apng([Image.new("L", (1, 1), gray) for gray in (1, 2, 3)])
    count = chunk(b"acTL", bytes([0, 0, 0, 3, 0, 0, 0, 0]))
    source = opened(data.replace(count, chunk(b"acTL", b"\xff" * 4 + bytes(4))))
    assert shown(source) == [(1, TENTH), (2, TENTH), (3, TENTH)]
    assert (opened(data).format, source.format == "PNG") == ("PNG", False)


@pytest.mark.parametrize("words", ["image2pipe -c:v ppm", "image2pipe -c:v png", "apng"])
def test_what_ffmpeg_pipes(words):
    ffmpeg = [tool("ffmpeg"), *"-v error -f lavfi -i testsrc=s=64x48:r=10:d=0.5".split()]  # noqa: SIM905
    ffmpeg += ["-color_trc", "bt709", "-color_primaries", "bt709", "-f"]
    raw = subprocess.check_output([*ffmpeg, "rawvideo", "-pix_fmt", "rgb24", "-"])
    picture = opened(subprocess.check_output([*ffmpeg, *words.split(), "-"])).picture
    frames = list(picture.frames())
    assert not picture.metadata.color
    assert b"".join(image.convert("RGB").tobytes() for image, _ in frames) == raw
    assert [seconds for _, seconds in frames] == [TENTH] * 5


@pytest.fixture(params=["PPM", "PNG", "APNG"])
def long_stream(request, monkeypatch):
    """Some 3 MB of noise, and its frames."""
    monkeypatch.setattr(spool, "MOST_IN_MEMORY", 1 << 16)
    monkeypatch.setattr(spool, "BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr("octquant_cli.read.length.HEADERS", 1 << 16)
    images = [Image.frombytes("RGB", (100, 100), os.urandom(30_000)) for _ in range(100)]
    kind = request.param
    data = apng(images) if kind == "APNG" else b"".join(saved(image, kind) for image in images)
    opened(data).picture.first_image()  # This imports the readers.
    return io.BytesIO(data), images


def has_frames(source, images):
    pairs = zip(source.picture.frames(), images, strict=True)
    return all(found.convert("RGB").tobytes() == image.tobytes() for (found, _), image in pairs)


def test_a_long_stream_is_never_held_in_memory(long_stream):
    stream, images = long_stream
    tracemalloc.start()
    try:
        source = Source.read(reading.spooled(stream, 10**6), 10**6, pytest.fail, TENTH)
        assert has_frames(source, images)
        assert tracemalloc.get_traced_memory()[1] < 600_000
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(not hasattr(os, "pread"), reason="only forked processes share a position")
def test_frames_are_read_without_moving_the_position_that_forks_share(long_stream):
    stream, images = long_stream
    source = Source.read(reading.spooled(stream, 10**6), 10**6, pytest.fail, TENTH)
    os.lseek(source.stream.fileno(), 5, os.SEEK_SET)
    assert has_frames(source, images)
    assert os.lseek(source.stream.fileno(), 0, os.SEEK_CUR) == 5


@pytest.mark.parametrize("codec", ["mjpeg", "bmp", "tiff", "targa"])
def test_other_codecs_of_image2pipe_give_a_warning(codec):
    words = (
        f"-v error -f lavfi -i testsrc=s=64x48:r=10:d=0.2 -vf setsar=0 -c:v {codec} -f image2pipe -"
    )
    said = []
    opened(subprocess.check_output([tool("ffmpeg"), *words.split()]), warn=said.append)
    assert ["PPM or PNG" in warning for warning in said] == [True]
