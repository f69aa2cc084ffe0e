import configparser
import struct
from io import BytesIO
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli import OctquantError, quantize_file
from octquant_cli.metadata import matrix_profile

from ..support import CLEAR, frames, pixels, records, refusal, run
from .building import gif_image, gif_start, opened, shown

# The cases of the GIF suite that do not give its frames. But for the first, browsers do as we do.
DIFFERENT = {
    "high-color": "it is read rightly, but its 1,024 colours cannot come out as they are",
    "image-overlap-bg": "the screen is enlarged to hold the first image, where the suite crops it",
    "image-outside-bg": "the screen is enlarged to hold the first image, where the suite omits it",
    "images-overlap": "untimed images that cover each other are frames; merging would lose one",
    "dispose-restore-previous": "its undelayed first image is shown as a frame of its own",
    "animation-multi-image": "each undelayed image is shown as a frame of its own",
    "animation-multi-image-explicit-zero-delay": "each undelayed image is a frame of its own",
}
RED, GREEN, BLUE = (255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 255, 255)


def gif(*images, end=b";"):
    """Two pixels wide. Each image is one pixel: its column, colour index, delay and disposal."""
    data = b"GIF89a\2\0\1\0\x81\2\0" + bytes(RED[:3] + GREEN[:3] + BLUE[:3] + (0, 0, 0))
    for left, index, delay, disposal in images:
        data += b"!\xf9\4" + struct.pack("<BHBB", disposal << 2, delay, 0, 0)
        codes = 4 | index << 3 | 5 << 6  # Clear, the pixel, and the end, in three bits each.
        data += b"," + struct.pack("<4HBBBHB", left, 0, 1, 1, 0, 2, 2, codes, 0)
    Path("in.gif").write_bytes(data + end)
    return "in.gif"


@pytest.mark.parametrize(("disposal", "left_behind"), [(1, GREEN), (2, CLEAR), (3, RED)])
def test_disposal(disposal, left_behind):
    run(gif((0, 0, 5, 1), (0, 1, 6, disposal), (1, 2, 7, 1)), "out.png")
    assert frames("out.png") == [
        ([RED, CLEAR], 50),
        ([GREEN, CLEAR], 60),
        ([left_behind, BLUE], 70),
    ]


def test_untimed_tiles_are_one_picture():
    run(gif((0, 0, 0, 0), (1, 2, 0, 0)), "out.png")
    assert frames("out.png") == [([RED, BLUE], None)]


def test_a_missing_end_is_a_warning_for_a_still_and_fatal_for_an_animation():
    assert b"warning" in run(gif((0, 0, 0, 0), end=b""), "out.png").stderr
    assert "ends too soon" in refusal(gif((0, 0, 5, 0), (1, 1, 5, 0), end=b""), "out.png")


def test_gifsuite(corpus):
    suite = corpus / "gifsuite"
    names = (suite / "TESTS").read_text().split()
    found = records("--out-dir", ".", *(suite / f"{name}.gif" for name in names), status=1)
    different = set()
    for name, outcome in zip(names, found, strict=True):
        config = configparser.ConfigParser(interpolation=None)
        config.read(suite / f"{name}.conf", encoding="latin-1")
        expected = [
            (suite / config[frame]["pixels"]).read_bytes()
            for frame in filter(None, config["config"]["frames"].split(","))
        ]
        shown = [f for f, _ in frames(f"{name}.gif")] if outcome["status"] == "written" else []
        if expected and shown != [
            pixels(Image.frombytes("RGBA", (len(e) // 4, 1), e)) for e in expected
        ]:
            different.add(name)
    assert (len(names), different) == (84, set(DIFFERENT))


@pytest.mark.parametrize(
    ("screen", "expected"),
    [
        ((0, 0), [CLEAR, RED, RED]),
        ((1, 1), [CLEAR, RED, RED]),
        ((4, 0), [CLEAR, RED, RED, CLEAR]),
        ((2, 2), [CLEAR, RED, RED, CLEAR, CLEAR, CLEAR]),
    ],
)
def test_the_screen_is_enlarged_to_hold_the_first_image(screen, expected):
    assert shown(gif_start(*screen) + gif_image(1, 0, 2, 1) + b";") == ([expected], [])


@pytest.mark.parametrize("interlaced", [False, True])
def test_later_images_are_cropped_to_the_screen(interlaced):
    stripes = [y % 3 for y in range(16) for _ in range(16)]
    later = gif_image(1, 0, 16, 16, stripes, interlaced) + gif_image(9, 9, 2, 2)
    found, _ = shown(gif_start(2, 3) + gif_image(0, 0, 2, 3) + later + b";")
    assert found == [[RED] * 6] + [[RED, RED, RED, GREEN, RED, BLUE]] * 2


def test_tiles_do_not_count_as_frames():
    tiles = [gif_image(n % 8, n // 8, 1, 1, n % 3) for n in range(64)]
    picture, _ = opened(gif_start(8, 8) + b"".join(tiles) + b";", max_pixels=64)
    assert [pixels(image) for image, _ in picture.frames()] == [([RED, GREEN, BLUE] * 22)[:64]]


def test_images_beyond_the_screen_count_toward_the_limit():
    start, large = gif_start(1, 1) + gif_image(0, 0, 1, 1), gif_image(0, 0, 10, 10)
    assert opened(start + large * 9 + b";", max_pixels=100)[0].frame_count == 10
    with pytest.raises(OctquantError, match=r"1001 pixels .* ten times --max-pixels \(100\)"):
        opened(start + large * 10 + b";", max_pixels=100)


def test_an_unknown_application_is_passed_over_in_silence():
    extension = b"!\xff\x0bANYTHING1.0\2hi\0"
    assert shown(gif_start(1, 1) + extension + gif_image(0, 0, 1, 1) + b";") == ([[RED]], [])


@pytest.mark.parametrize("count", [1, 2])
def test_a_profile_changes_no_colour_and_is_carried_only_to_a_gif(count):
    profile = matrix_profile.build(matrix_profile.PRIMARIES[12], None)
    parts = [profile[at : at + 255] for at in range(0, len(profile), 255)]
    extension = b"!\xff\x0bICCRGBG1012" + b"".join(bytes([len(p)]) + p for p in parts) + b"\0"
    first, *rest = (Image.new("RGB", (8, 8), c) for c in [(220, 60, 110), "blue"][:count])
    first.save(file := BytesIO(), "GIF", save_all=True, append_images=rest, duration=50)
    source = file.getvalue()[:-1] + extension + b";"
    for settings, is_kept in ({}, True), ({"strip": True}, False), ({"format": "png"}, False):
        data = quantize_file(source, **settings).data
        assert pixels(BytesIO(data))[0] == (220, 60, 110, 255)
        assert (extension in data, b"iCCP" in data) == (is_kept, False)
