import os
import random
from pathlib import Path

import pytest
from PIL import Image

from ..cli import in_process
from ..cli.in_process import record, refusal, run
from ..support import pixels


@pytest.fixture
def noise():
    """64 by 64 random pixels, so that n bits of index take about 512 n bytes."""
    Image.frombytes("RGB", (64, 64), random.Random(1).randbytes(3 * 4096)).save("noise.png")
    return "noise.png"


@pytest.mark.parametrize("more", [[], ["-p"], ["--format", "gif"]])
def test_a_budget_that_only_one_colour_meets_is_not_met(noise, more):
    assert "one flat colour" in refusal("--max-size", 300, *more, noise, "out", status=3)
    assert not os.path.exists("out")


def test_a_silhouette_counts_as_one_colour(noise):
    image = Image.open(noise).convert("RGBA")
    image.paste(0, (0, 0, 8, 8))
    image.save(noise)
    assert "one flat colour" in refusal("--max-size", 300, noise, "out.png", status=3)


def test_a_picture_of_one_colour_may_stay_so():
    Image.new("RGB", (64, 64), "red").save("red.png", compress_level=0)
    assert run("--max-size", 300, "red.png", "out.png") == ("", "")
    assert set(pixels("out.png")) == {(255, 0, 0, 255)}


def test_bad_damage_warns_and_in_place_is_rejected(noise):
    before = Path(noise).read_bytes()
    assert record("--max-size", 1500, noise, "out.png")["psnr"] < 24
    (warning,) = run("--max-size", 1500, noise, "out.png")[1].splitlines()
    assert all(word in warning for word in ("warning", "badly damaged", "--resize auto"))
    assert "badly damaged" in refusal("--max-size", 1500, "--in-place", noise, status=3)
    assert Path(noise).read_bytes() == before


def test_few_colours_that_were_asked_for_are_no_damage(noise):
    assert run("-c", 2, "--max-size", 1500, "--in-place", noise) == ("", "")


def test_min_saving_is_a_threshold_in_bytes_or_in_percent(photo):
    line, before = ("-c", 64), Path(photo).read_bytes()
    saved = len(before) - in_process.record(*line, "--dry-run", photo)["output_bytes"]
    percent = 100 * saved // len(before)
    for enough, too_much in ((saved, saved + 1), (f"{percent}%", f"{percent + 1}%")):
        assert in_process.record(*line, "--min-saving", enough, photo, "-o", "o")["error"] is None
        in_process.run(*line, "--min-saving", enough, "--check", photo, status=4)
        strict = *line, "--min-saving", too_much
        assert "--min-saving" in in_process.run(*strict, photo, "-o", "o")[1]
        assert Path("o").read_bytes() == before
        assert in_process.run(*strict, "--check", photo) == ("", "")
        assert in_process.run(*strict, "--in-place", photo) == ("", "")
        assert Path(photo).read_bytes() == before
        in_process.run(*strict, "--strict", photo, "-o", "o", status=3)


@pytest.mark.parametrize("amount", ["0%", "5%", "1"])
def test_min_saving_rejects_a_larger_result_too(amount):
    Image.new("1", (8, 8)).save("in.png")
    assert in_process.record("--min-saving", amount, "in.png", "out.png")["status"] == "kept"


@pytest.mark.parametrize("amount", ["101%", "-1%", "%", "nan%", "much"])
def test_a_bad_min_saving(photo, amount):
    assert "--min-saving" in in_process.run(f"--min-saving={amount}", photo, "o", status=2)[1]
