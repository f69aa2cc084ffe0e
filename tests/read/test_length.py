"""The limits on length and on parts. Most tests shrink them, so as to stay small themselves."""

import io
import os
import random
import struct
import subprocess
import zlib
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli import OctquantError, quantize_file
from octquant_cli.read import length, limits, reading, sequence

from ..support import limit, refusal, run, tool
from .building import chunk, gif_image, gif_start, gray_png, opened, pam, png_start, saved

KINDS = ["PNG", "GIF", "JPEG", "WEBP", "AVIF", "TIFF", "BMP", "ICO", "TGA", "QOI", "PPM"]
ALWAYS_ALLOWED = 1 << 14


class Endless:
    """A file with nothing but `read`, and which gives less than it is asked for."""

    def __init__(self, start, filler=b"\0"):
        self.given, self._waiting, self._filler = 0, start, filler

    def read(self, count):
        self._waiting += self._filler * (1000 * (len(self._waiting) < 1000))
        data = self._waiting[: min(count, 1000)]
        self._waiting, self.given = self._waiting[len(data) :], self.given + len(data)
        assert self.given < 1 << 22
        return data


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(reading, "UNCHECKED_BYTES", 1 << 11)
    monkeypatch.setattr(length, "ALWAYS_ALLOWED", ALWAYS_ALLOWED)
    monkeypatch.setattr(length, "SLACK", 1 << 12)


def noise(side, seed=0):
    return Image.frombytes("RGB", (side, side), random.Random(seed).randbytes(3 * side * side))


@pytest.mark.parametrize("kind", KINDS)
def test_an_endless_stream_and_a_long_file_meet_the_same_limit(kind, small_limits):
    start = saved(noise(16), kind)
    stream, messages = Endless(start), []
    for source in stream, start + bytes(1 << 16):
        with pytest.raises(OctquantError, match=r"is longer than .* the limit") as caught:
            quantize_file(source)
        messages.append(str(caught.value))
    assert (stream.given, messages[0]) == (ALWAYS_ALLOWED + 1, messages[1])
    assert opened(start.ljust(ALWAYS_ALLOWED, b"\0"))[0].size == (16, 16)


@pytest.mark.parametrize("kind", KINDS)
def test_a_header_past_the_limit_stops_the_reading_at_once(kind, small_limits):
    stream = Endless(saved(noise(16), kind))
    with pytest.raises(OctquantError, match="16x16, which is more than --max-pixels"):
        quantize_file(stream, max_pixels=255)
    assert stream.given == reading.UNCHECKED_BYTES + 1


@pytest.mark.parametrize(
    ("start", "filler"),
    [
        (png_start(9000, 9000), b"\0"),
        (png_start(9, 9), chunk(b"IDAT", bytes(99))),
        (png_start(9, 9) + b"\x7f\xff\xff\xffIDAT", b"\0"),
        (gif_start(9000, 9000) + b"!\xfe", b"\xff"),
        (gif_start(9, 9) + gif_image(0, 0, 9, 9)[:11], b"\xff"),
        (b"\xff\xd8\xff", b"\0"),
        (b"P7\n", b"# note\n"),
    ],
    ids=range(7),
)
def test_neither_a_large_header_nor_endless_structure_earns_more(start, filler, small_limits):
    stream = Endless(start, filler)
    with pytest.raises(OctquantError, match="is longer than"):
        quantize_file(stream)
    assert stream.given == ALWAYS_ALLOWED + 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_large_picture_may_be_longer(kind, small_limits):
    file = (
        saved(noise(128), kind, quality=100, sizes=[(128, 128)])
        if kind != "TIFF"
        else tiff_with_directory_last()
    )
    assert len(file) > ALWAYS_ALLOWED
    assert opened(reading.spooled(Endless(file, b""), 10**6).read())[0].size == (128, 128)


def tiff_with_directory_last():
    file = saved(noise(128), "TIFF", compression="tiff_lzw")
    assert int.from_bytes(file[4:8], "little") > ALWAYS_ALLOWED
    return file


@pytest.mark.parametrize("kind", ["PNG", "GIF", "WEBP", "AVIF", "TIFF"])
def test_many_frames_or_pages_may_be_longer(kind, small_limits):
    more = [noise(16, seed) for seed in range(1, 80)]
    settings = {"quality": 100, "speed": 10} if kind == "AVIF" else {"lossless": True}
    file = saved(noise(16), kind, save_all=True, append_images=more, duration=20, **settings)
    assert len(file) > ALWAYS_ALLOWED
    picture, _ = opened(reading.spooled(Endless(file, b""), 10**6).read())
    assert picture.frame_count == (1 if kind == "TIFF" else 80)


@pytest.mark.parametrize("kind", ["PPM", "PNG"])
def test_frames_in_a_row_may_be_as_long_as_their_pixels_account_for(kind, small_limits):
    frame = saved(noise(16), kind)
    assert reading.spooled(Endless(frame * 99, b""), 10**6).read() == frame * 99
    assert opened(frame * 99)[0].size == (16, 16)
    with pytest.raises(OctquantError, match=r"first 101 frames.* ten times --max-pixels"):
        quantize_file(Endless(frame * 999, b""), max_pixels=2560)
    stream = Endless(frame * 99)
    with pytest.raises(OctquantError, match="is longer than"):
        quantize_file(stream)
    assert stream.given < 2 * 99 * len(frame)


@pytest.mark.parametrize("kind", ["PPM", "PNG", "GIF"])
def test_an_endless_row_of_frames_is_scanned_only_once(kind, small_limits, monkeypatch):
    found, extent = [], sequence._extent
    monkeypatch.setattr(limits, "MOST_PARTS", 2000)
    monkeypatch.setattr(sequence, "_extent", lambda *given: found.append(1) or extent(*given))
    with pytest.raises(OctquantError, match="more frames than the limit of 2000"):
        quantize_file(Endless(b"", saved(noise(8), kind)))
    assert 2000 < len(found) < 2100


def test_padded_frames_earn_no_more_than_their_pixels(small_limits):
    with pytest.raises(OctquantError, match="is longer than"):
        quantize_file(gray_png([(b"juNk", bytes(999))]) * 99)


@pytest.mark.parametrize(
    "make",
    [
        lambda count: gray_png([(b"emPt", b"")] * count),
        lambda count: gif_start(1, 1) + b"\0" * count + b";",
        lambda count: gif_start(1, 1) + b"!\xfe" + b"\1a" * count + b"\0;",
        lambda count: pam(1, 1, 1, 255, b"a", "\n" * count),
        lambda count: saved(Image.new("L", (1, count)), "TIFF", tiffinfo={278: 1}),
        lambda count: b"P5" + b" " * count + b"1 1 1\n\0",
    ],
)
def test_the_parts_of_a_file_are_limited(make, monkeypatch):
    monkeypatch.setattr(limits, "MOST_PARTS", 100)
    assert opened(make(80))[1] == []
    with pytest.raises(OctquantError, match="than the limit of 100"):
        opened(make(101))


def test_a_stream_that_has_nothing_yet_is_waited_for():
    class Hesitant(io.BytesIO):
        calls = 0

        def read(self, count):
            self.calls += 1
            return None if self.calls % 2 else super().read(count)

    assert quantize_file(Hesitant(gray_png())).input_bytes == len(gray_png())


within_600_megabytes = limit("AS", 600_000 << 10)


@pytest.mark.parametrize(
    ("start", "arguments", "limit"),
    [
        (png_start(20000, 20000), ["-"], "--max-pixels (250000000)"),
        (gray_png(), ["-"], "longer than 128 MiB"),
        (gray_png(), ["--palette", "/dev/stdin", "start"], "longer than 128 MiB"),
    ],
    ids=["header", "picture", "palette"],
)
def test_the_command_behind_an_endless_pipe(start, arguments, limit):
    Path("start").write_bytes(start)
    with subprocess.Popen([tool("cat"), "start", "/dev/zero"], stdout=subprocess.PIPE) as cat:
        line = refusal(*arguments, "out.png", stdin=cat.stdout, preexec_fn=within_600_megabytes)
    assert limit in line


def test_the_command_on_a_long_regular_file():
    Path("long.png").write_bytes(gray_png())
    os.truncate("long.png", 1 << 30)
    assert "128 MiB" in refusal("long.png", "out.png", preexec_fn=within_600_megabytes)


def test_the_command_on_gigabytes_of_text():
    text = b"zTXt", b"Note\0\0" + zlib.compress(bytes(20 << 20))
    result = run("-", "out.png", input=gray_png([text] * 120), preexec_fn=within_600_megabytes)
    assert b"its text past the limit of 64 MiB was ignored" in result.stderr


@pytest.mark.parametrize(
    "data",
    [
        pam(15000, 15000, 4, 255, b"abcd"),
        b"P6 15000 15000 255\nabc",
        b"P3 15000 15000 255\n1 2 3",
        b"qoif" + struct.pack(">II", 15000, 15000) + b"\4\0abcd",
        struct.pack("<2s8x2I4H", b"BM", 26, 12, 15000, 15000, 1, 24) + b"abc",
        struct.pack("<2xB9x2H2B", 10, 15000, 15000, 32, 8) + bytes(30),
        png_start(15000, 15000, 6) + chunk(b"IDAT", zlib.compress(b"abc")) + chunk(b"IEND", b""),
        gif_start(1, 1) + b",\0\0\0\0" + struct.pack("<2H", 15000, 15000) + b"\0\2\1\0\0;",
        struct.pack("<3H4B2H5I2H24x", 0, 1, 1, 1, 1, 0, 0, 1, 32, 40, 22, 40, 15000, 30000, 1, 32),
    ],
    ids=lambda data: repr(data[:4]),
)
def test_a_cut_off_picture_is_refused_before_its_memory_is_asked_for(data, monkeypatch):
    monkeypatch.setattr(Image.core, "new", lambda *_: pytest.fail("memory was asked for"))
    monkeypatch.setattr(Image.core, "fill", Image.core.new)
    with pytest.raises(OctquantError, match=r"ends too soon|rows are missing"):
        quantize_file(data)
