"""`quantize_file` in a program that has threads and settings of its own."""

import gzip
import io
import logging
import os
import struct
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image, TiffImagePlugin

from octquant_cli import OctquantError, Options, quantize, quantize_file
from octquant_cli.read import limits
from octquant_cli.read.tiff import captured_errors

from .read.building import BITS, EXTRA, PHOTOMETRIC, SAMPLES, exif, gray_png, saved, tiff
from .samples import drawing
from .support import ROOT

PHOTO = drawing.landscape(24, 24)


def damaged_fax():
    data = bytearray(saved(drawing.landscape(64, 64).convert("1"), "TIFF", compression="group4"))
    data[100:104] = b"\x02\0\x80\x02"
    return bytes(data)


def with_damaged_exif(kind):
    file = saved(PHOTO, kind, exif=exif(maker="a long name"))
    return file.replace(struct.pack(">2HI", 271, 2, 12), struct.pack(">2HI", 271, 2, 9999))


def inputs():
    deep = tiff(">", 1, [b"abcd"], {BITS: [16, 16], SAMPLES: [2], PHOTOMETRIC: [1], EXTRA: [2]})
    sound = [saved(PHOTO, kind) for kind in ("PNG", "GIF", "JPEG", "WEBP", "TIFF")]
    icon = saved(PHOTO, "ICO", sizes=[(24, 24)], bitmap_format="bmp")
    lzw = saved(PHOTO, "TIFF", compression="tiff_lzw")
    damaged = [damaged_fax(), lzw[:20] + bytes(50) + lzw[70:], sound[0][:99]]
    if sys.platform == "win32":  # There libtiff prints, and cannot be listened to.
        damaged = damaged[2:] * 3
    return [*map(with_damaged_exif, ("JPEG", "AVIF", "WEBP")), *sound, deep, icon, lzw, *damaged]


def outcome(data):
    try:
        return quantize_file(data, Options(colors=4, effort="low"))
    except OctquantError as problem:
        return str(problem)


def state():
    return (
        Image.MAX_IMAGE_PIXELS,
        TiffImagePlugin.READ_LIBTIFF,
        len(TiffImagePlugin.OPEN_INFO),
        len(logging.getLogger("PIL").handlers),
        (id(warnings.filters), len(warnings.filters), warnings._showwarnmsg_impl),
        os.fstat(2).st_ino,
    )


def test_threads_get_what_they_would_alone_and_nothing_is_printed(capfd, recwarn):
    files = inputs()
    alone = list(map(outcome, files))
    assert [isinstance(each, str) for each in alone] == [False] * 11 + [True] * 3
    assert [bool(each.warnings) for each in alone[:11]] == [True] * 3 + [False] * 8
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(outcome, files * 6)) == alone * 6
    finally:
        sys.setswitchinterval(interval)
    assert (capfd.readouterr(), recwarn.list) == (("", ""), [])


def test_the_process_is_left_alone_even_for_a_moment():
    files, seen = inputs(), set()
    before = state()
    sys.setprofile(lambda _frame, event, _value: event == "call" and seen.add(state()))
    try:
        for data in files:
            outcome(data)
    finally:
        sys.setprofile(None)
    assert seen == {before}


def test_pillows_tables_are_not_changed_by_importing_either():
    code = """if True:
        from PIL.TiffImagePlugin import OPEN_INFO
        before = dict(OPEN_INFO)
        import octquant_cli.read.tiff
        assert OPEN_INFO == before"""
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_pillows_lower_limit_does_not_apply_and_is_restored(monkeypatch, recwarn):
    files = inputs()
    expected = list(map(outcome, files))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 50)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, files * 2)) == expected * 2
    assert quantize(PHOTO, Options(colors=4, dither="ordered")).image.size == PHOTO.size
    assert (Image.MAX_IMAGE_PIXELS, recwarn.list) == (50, [])


def test_pillows_limit_is_raised_no_further_or_longer_than_needed(monkeypatch):
    def other_thread():
        with limits.pillow_limit_restored():
            limits.raise_pillow_limit(900)
            seen.append(Image.MAX_IMAGE_PIXELS)

    seen = []
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 50)
    monkeypatch.setattr(limits, "_needs", {})
    with limits.pillow_limit_restored():
        limits.raise_pillow_limit(300)
        (thread := threading.Thread(target=other_thread)).start()
        thread.join()
        assert (seen, Image.MAX_IMAGE_PIXELS) == ([900], 300)
        Image.MAX_IMAGE_PIXELS = 70  # The program's own change stands.
    assert Image.MAX_IMAGE_PIXELS == 70


def test_another_threads_own_use_of_libtiff_is_not_ours(capfd):
    with captured_errors() as errors, ThreadPoolExecutor(1) as pool:
        pool.submit(Image.open(io.BytesIO(damaged_fax())).load).result()
    assert not errors
    assert "Fax4Decode: " in capfd.readouterr().err


def test_a_file_object_is_read_from_where_it_stands_and_left_open():
    with gzip.open("in.gz", "wb") as file:
        file.write(b"skip" + gray_png())
    with gzip.open("in.gz") as file:
        file.read(4)
        assert quantize_file(file) == quantize_file(gray_png())
        assert not file.closed
    with pytest.raises(TypeError):
        quantize_file(io.StringIO("text"))
