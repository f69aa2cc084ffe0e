import os
import re

import pytest

from ..support import (
    figures,
    figures_in,
    image_of,
    pixels,
    posix_only,
    record,
    records,
    refusal,
    run,
)

KEYS = (
    "input output status error format width height frames input_colors colors input_bytes "
    "output_bytes mean_error_per_pixel normalized_mean_error normalized_maximum_error psnr quality "
    "look spot spot_x spot_y spot_frame palette seconds"
)


def test_the_report_of_a_case_worked_by_hand():
    image_of([(0, 0, 0), (0, 0, 0), (30, 60, 0)]).save("in.png")
    report = run("-v", "-c", 1, "in.png", "out.png").stdout.decode()
    assert re.sub(r"\d\.\d\ds", "TIME", report).splitlines() == [
        "in.png=>out.png PNG 3x1 PseudoClass 2=>1c 1000/0.005126/0.010252e "
        f"{os.path.getsize('out.png')}b TIME",
        "  mean error per pixel: 1000.000",
        "  normalized mean square error: 0.005126",
        "  normalized maximum square error: 0.010252",
    ]
    plain = run("-v", "in.png", "out.gif").stdout.decode()
    assert re.fullmatch(r"in.png=>out.gif GIF 3x1 PseudoClass 2=>2c \d+b \d\.\d\ds\n", plain)


@pytest.mark.parametrize(
    "options",
    [
        *(f"--method {method} --colorspace {space}" for method in ("classic", "refined")
          for space in ("rgb", "yuv", "yiq", "gray", "oklab")),
        "--format gif", "--format gif --matte white --alpha-threshold 9", "--background teal",
        "--dither floyd-steinberg",
    ],
)  # fmt: skip
def test_the_figures_are_those_of_the_two_files(photo, sprite, options):
    for found in records("-c", 12, "-j", 1, *options.split(), "--out-dir", "out", photo, sprite):
        before, after = pixels(found["input"]), pixels(found["output"])
        assert figures_in(found) == figures(before, after)
        assert (found["input_colors"], found["colors"]) == (len(set(before)), len(set(after)))
        assert found["output_bytes"] == os.path.getsize(found["output"])


def test_json_has_every_key_for_any_name_and_any_outcome(photo):
    name = "図 \u2028.png".encode() if os.name == "nt" else b'"\\\n\x1b\xff.png'
    os.rename(photo, name)
    good, bad = records("--dry-run", name, "missing", status=1)
    assert list(good) == list(bad) == KEYS.split()
    assert (os.fsencode(good["input"]), good["status"], good["error"]) == (name, "measured", None)
    assert (bad["status"], bad["error"]) == ("failed", "missing: No such file or directory")


@pytest.mark.parametrize("option", ["--no-clobber", "--update"])
def test_the_line_of_a_skipped_input_says_so(photo, option):
    run(photo, "out.png")
    assert run("-v", option, photo, "out.png").stdout.decode() == f"{photo}=>out.png skipped\n"


def test_lossless(photo):
    run(photo, "once.png")
    found = record("once.png", "twice.png")
    assert (found["psnr"], found["quality"], found["mean_error_per_pixel"]) == (None, 100, 0)


def test_reports_give_way_to_a_picture_on_standard_output(photo):
    for option in ("-v", "--json"):
        result = run(option, photo, "-")
        assert (result.stdout, result.stderr.count(b"\n")) == (run(photo, "-").stdout, 1)


@posix_only
def test_control_characters_are_escaped(photo):
    name, shown = b"a\nb\x1b[31m\xff", r"a\nb\x1b[31m\xff"
    assert refusal(name, "out.png").startswith(f"octquant: {shown}: ")
    assert run("-v", photo, name).stdout.decode().startswith(f"{photo}=>{shown} PNG")
    assert shown in refusal(photo, name + b".jpg", status=2)


@pytest.mark.parametrize(
    "options", ["--colors 16", "--method classic -colors 64 -colorspace YUV -treedepth 6"]
)
def test_real_photos(corpus, options):
    found = records(*options.split(), "--out-dir", ".", *sorted(corpus.glob("photos/*.png"))[:3])
    assert {r["status"] for r in found} == {"written"}
    assert figures_in(found[0]) == figures(pixels(found[0]["input"]), pixels(found[0]["output"]))
