import json
import os
import random
import struct
import subprocess
import zlib
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli import Options
from octquant_cli.pipeline.decide import Grounds, Input, Result, Work, decide, work_for
from octquant_cli.pipeline.settings import MinSaving, Settings

from ..samples import drawing
from ..support import frames, pixels, png_chunks, record, refusal, run, tool, write_png


def silent(*arguments):
    result = run(*arguments)
    return result.stdout == result.stderr == b""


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
    assert silent("--max-size", 300, "red.png", "out.png")
    assert set(pixels("out.png")) == {(255, 0, 0, 255)}


def test_bad_damage_warns_and_in_place_is_rejected(noise):
    before = Path(noise).read_bytes()
    assert record("--max-size", 1500, noise, "out.png")["psnr"] < 24
    (warning,) = run("--max-size", 1500, noise, "out.png").stderr.decode().splitlines()
    assert all(word in warning for word in ("warning", "badly damaged", "--resize auto"))
    assert "badly damaged" in refusal("--max-size", 1500, "--in-place", noise, status=3)
    assert Path(noise).read_bytes() == before


def test_few_colours_that_were_asked_for_are_no_damage(noise):
    assert silent("-c", 2, "--max-size", 1500, "--in-place", noise)


def test_min_saving_is_a_threshold_in_bytes_or_in_percent(photo):
    line, before = ("-c", 64), Path(photo).read_bytes()
    saved = len(before) - record(*line, "--dry-run", photo)["output_bytes"]
    percent = 100 * saved // len(before)
    for enough, too_much in ((saved, saved + 1), (f"{percent}%", f"{percent + 1}%")):
        assert record(*line, "--min-saving", enough, photo, "-o", "o")["error"] is None
        run(*line, "--min-saving", enough, "--check", photo, status=4)
        strict = *line, "--min-saving", too_much
        assert b"--min-saving" in run(*strict, photo, "-o", "o").stderr
        assert Path("o").read_bytes() == before
        assert silent(*strict, "--check", photo)
        assert silent(*strict, "--in-place", photo)
        assert Path(photo).read_bytes() == before
        run(*strict, "--strict", photo, "-o", "o", status=3)


@pytest.mark.parametrize("amount", ["0%", "5%", "1"])
def test_min_saving_rejects_a_larger_result_too(amount):
    Image.new("1", (8, 8)).save("in.png")
    assert record("--min-saving", amount, "in.png", "out.png")["status"] == "kept"


@pytest.mark.parametrize("amount", ["101%", "-1%", "%", "nan%", "much"])
def test_a_bad_min_saving(photo, amount):
    assert b"--min-saving" in run(f"--min-saving={amount}", photo, "o", status=2).stderr


# One of each line, or none.
CHOICES = (
    ("-c 5", "-c 16", "-c 64", "--quality 60", "--quality 20-85", "-c 40 --quality 90",
     "--max-size 1000", "--quality 80 --max-size 1100", "--palette web", "--palette bw",
     "--shared-palette -c 30", "--bits 555 --quality 75", "--bits 4444 -c 20",
     "-c 9 --keep-color 808080", "--keep-color ff00ff00 --quality 50", "--look 70",
     "--look 40-60.5 --min-saving 5%", "--look 60 --max-size 600", "--look 50 --bits 555",
     "--lossy=120"),
    ("--colorspace gray", "--colorspace oklab", "--colorspace yuv"),
    ("--dither floyd-steinberg", "--dither ordered"),
    ("--background white", "--resize 30x30", "--effort low", "--tree-depth 4"),
    ("--strip",),
    ("--skip-if-larger",),
)  # fmt: skip


def draw_inputs():
    photo = drawing.landscape(36, 24)
    photo.save("photo.png", dpi=(90, 90))
    photo.save("still.gif")
    drawing.sprite(28).save("sprite.png")
    first, *rest = drawing.film(3, photo)
    for name in ("film.png", "film.gif"):
        first.save(name, save_all=True, append_images=rest, duration=50)
    return sorted(os.listdir())


def state(names):
    return {name: (Path(name).read_bytes(), os.stat(name).st_mtime_ns) for name in names}


@pytest.mark.parametrize("seed", range(len(CHOICES[0])))
def test_with_any_options(seed):
    chance, names = random.Random(seed), draw_inputs()
    first, *others = CHOICES
    chosen = [
        first[seed % len(first)],
        *(chance.choice(c) for c in others if chance.random() < 0.4),
    ]
    if chance.random() < 0.4:
        chosen = [words for words in chosen if not words.startswith(("--dither", "--colorspace"))]
        chosen.append("--method perceptual")
    if chosen[0].startswith("--lo"):  # The search chooses the dither and the colour space.
        chosen = [
            words
            for words in chosen
            if not words.endswith(("steinberg", "ordered", "oklab", "yuv"))
        ]
    if "--shared-palette" in chosen[0]:  # One palette needs one format, and no input left out.
        names, chosen = [n for n in names if "png" in n], [w for w in chosen if "skip" not in w]
    arguments = *" ".join(chosen).split(), "-j1", "--in-place", *names
    first_run = run(*arguments, status=None)
    # Only a size limit may reject a result here, and every rejection must say so.
    status = 3 if b"nothing was written" in first_run.stderr else 0
    assert (first_run.returncode, status <= 3 * ("--max-size" in arguments)) == (status, True)
    once = state(names)
    again = run(*arguments, status=status)
    assert [name for name, found in state(names).items() if found != once[name]] == [], chosen
    assert status or all(b" asks" in line for line in again.stderr.splitlines()), chosen


@pytest.mark.parametrize("more", ["-c 256", "-c 7", "-p", "--dither ordered"])
@pytest.mark.parametrize("bits", ["565", "332", "211", "7724"])
def test_gray_on_a_grid_with_few_true_grays(bits, more):
    names = draw_inputs()
    arguments = "--colorspace", "gray", "--bits", bits, *more.split(), "-j1", "--in-place", *names
    run(*arguments)
    once = state(names)
    run(*arguments)
    assert [name for name, found in state(names).items() if found != once[name]] == []


def test_under_its_own_name_too(photo):
    run("--quality", 60, photo, photo)
    once = state([photo])
    assert record("--quality", 60, photo, f"./{photo}")["status"] == "written"
    assert state([photo]) == once


@pytest.mark.parametrize("name", ["out.png", "out.gif"])
def test_the_mark_skips_only_the_search_and_only_in_place(photo, name):
    colors = record("--quality", 60, "--strip", photo, name)["colors"]
    subprocess.run([tool("pngcheck" if "png" in name else "gifsicle"), name], check=True)
    assert record("--quality", 60, name, f"copy-{name}")["colors"] < colors
    assert record("--quality", 80, "--in-place", name)["colors"] == colors
    assert record("--strip", "--in-place", name)["colors"] == colors
    assert record("--quality", 60, "-c", colors - 1, "--in-place", name)["colors"] == colors - 1
    assert record("--quality", 59, "--in-place", name)["colors"] < colors - 1


def test_the_mark_is_private_unsafe_to_copy_and_only_on_what_lost_something(photo):
    def marks(*arguments):
        run(*arguments, "out.png")
        return [
            (k, data)
            for k, data in png_chunks("out.png")
            if k not in (b"IHDR", b"PLTE", b"IDAT", b"IEND")
        ]

    ((kind, data),) = marks("--quality", "10-60", photo)
    assert ([chr(letter).islower() for letter in kind], data) == ([True, True, False, False], b"<")
    os.rename("out.png", "marked.png")
    assert marks("marked.png") == marks("--quality", 100, "marked.png") == []


def test_an_input_below_the_minimum_still_warns(photo):
    for _ in range(2):
        assert b"warning" in run("-c", 2, "--quality", "80-90", "--in-place", photo).stderr


def test_a_larger_result_is_worth_a_warning_only_elsewhere():
    Image.new("1", (8, 8)).save("in.png")
    assert run("--skip-if-larger", "--in-place", "in.png").stderr == b""
    assert b"warning" in run("--skip-if-larger", "in.png", "out.png").stderr


def test_a_paletted_input_as_small_as_the_result_is_copied():
    """A ramp in a shuffled palette's order, which only the row filter that it has packs well."""
    header = struct.pack(">IIBBBBB", 256, 64, 8, 3, 0, 0, 0)
    rows = zlib.compress(b"\0" + bytes(256) + (b"\2" + bytes(range(256))) * 63)
    palette = random.Random(0).randbytes(768)
    write_png("in.png", [(b"IHDR", header), (b"PLTE", palette), (b"IDAT", rows), (b"IEND", b"")])
    found = record("--look", 90, "in.png", "out.png")
    assert (found["status"], "as small as" in found["error"]) == ("kept", True)
    assert Path("out.png").read_bytes() == Path("in.png").read_bytes()


@pytest.mark.parametrize("name", ["film.png", "film.gif"])
def test_a_finished_animation_is_still_retimed(name):
    draw_inputs()
    run("--look", 70, name, "-o", done := f"done-{name}")
    run("--look", 70, "--delay", 30, "--in-place", done)
    assert [time for _, time in frames(done)] == [300] * 3
    line = "--look", 70, "--delay", 40, "--min-saving", "90%", "--in-place", done
    assert "another timing" in refusal(*line, status=3)


def test_resizing_starts_a_new_search_in_a_marked_file(photo):
    run("--quality", 50, "--in-place", photo)
    line = "--quality", 60, "--resize", 48
    elsewhere = record(*line, photo, "copy.png")
    assert record(*line, "--in-place", photo)["colors"] == elsewhere["colors"] < 100
    assert (b"ocQT", bytes([60])) in png_chunks(photo)


# The decision as a table. The input is a truecolour PNG of 1000 bytes unless a row says otherwise.

HERE, LOOK = {"replaces_input": True}, {"look": (0, 85), "options": Options(method="perceptual")}
PALETTED = {"is_paletted": True}
ART, GIF = PALETTED | {"is_indexed_art": True}, {"format": "GIF", "output_format": "GIF"}
STRIPPED, SQUEEZED = {"is_stripped": True, "kept_size": 900}, {"gave_way_to_size": True}
WRITES, UNTOUCHED = ("written", "result", False), ("kept", None, True)
COPIES, LEAVES, FAILS = ("kept", "input", False), ("kept", None, False), ("rejected", None, False)
# The settings, the input, the result, the status with what is written and is_done, and its words.
DECISIONS = [
    ({}, {}, {"size": 2000}, WRITES, None),
    (HERE, {}, {"size": 1000, "is_the_input": True}, ("written", None, False), None),
    ({}, {}, {"size": 1000, "is_the_input": True}, WRITES, None),
    (LOOK | HERE, {}, {"size": 999}, WRITES, None),
    (LOOK | HERE, {}, {"size": 1000}, UNTOUCHED, "as small as"),
    (LOOK | HERE, {"has_the_colors": False}, {"size": 2000}, WRITES, None),
    (LOOK | HERE, {"is_resized": True}, {"size": 2000}, WRITES, None),
    (LOOK | HERE, {"is_retimed": True}, {"size": 2000}, WRITES, None),
    (LOOK | HERE, {"needs_conversion": True}, {"size": 2000}, WRITES, None),
    (LOOK | HERE, STRIPPED, {"size": 950}, ("written", "input", False), None),
    (LOOK, {}, {"size": 1001}, WRITES, "more than the input's 1000"),
    (LOOK, {"format": "JPEG"}, {"size": 1001}, WRITES, None),
    (LOOK, PALETTED, {"size": 1000}, COPIES, "as small as"),
    (LOOK, {}, {"look": 80.0}, WRITES, None),
    (LOOK, {}, {"look": 79.99}, WRITES, "look 79.9, less than the 85"),
    (LOOK | {"look": (70, 85)}, {}, {"look": 70.0}, WRITES, None),
    (LOOK | {"look": (70, 85)}, {}, {"look": 69.99}, COPIES, "less than the 70"),
    (LOOK | {"look": (70, 85), "strict": True}, {}, {"look": 60.0}, FAILS, "less than the 70"),
    (LOOK | HERE, PALETTED | {"mark": 85}, None, UNTOUCHED, "paletted already"),
    (LOOK | HERE, PALETTED | {"mark": 86}, {}, WRITES, None),
    (LOOK | HERE, PALETTED | {"mark": 85, "is_retimed": True}, {}, WRITES, None),
    (LOOK | HERE, ART, None, UNTOUCHED, "indexed art"),
    (LOOK | HERE, ART, {"size": 1000}, UNTOUCHED, "indexed art"),
    (LOOK | HERE | {"keeps_palette": True}, PALETTED, None, UNTOUCHED, "paletted, and packed"),
    (LOOK | HERE | {"look": None}, PALETTED, None, UNTOUCHED, "paletted already"),
    (LOOK | HERE | {"look": None}, PALETTED | GIF, {}, WRITES, None),
    ({"quality": (70, 90)}, {}, {"quality": 70}, WRITES, None),
    ({"quality": (70, 90)} | HERE, {}, {"quality": 69}, LEAVES, "quality 69"),
    ({"quality": (70, 90)} | HERE, STRIPPED, {"quality": 69}, COPIES, "quality 69"),
    ({"quality": (70, 90)}, {"format": "JPEG"}, {"quality": 69}, FAILS, "being JPEG"),
    ({"quality": (70, 90)}, {"is_resized": True}, {"quality": 69}, FAILS, "another size"),
    ({"quality": (70, 90)}, {"is_retimed": True}, {"quality": 69}, FAILS, "another timing"),
    ({"max_size": 499}, {}, SQUEEZED, FAILS, "smallest result has 500"),
    ({"max_size": 1000}, PALETTED, SQUEEZED, COPIES, "fits --max-size already"),
    ({"max_size": 600}, {}, SQUEEZED | {"is_blank": True}, FAILS, "one flat colour"),
    ({"max_size": 600}, {}, SQUEEZED | {"psnr": 24.0}, WRITES, None),
    ({"max_size": 600}, {}, SQUEEZED | {"psnr": 23.9}, WRITES, "damaged (23.9 dB)"),
    ({"max_size": 600} | HERE, {}, SQUEEZED | {"psnr": 23.9}, FAILS, "badly damaged"),
    ({"max_size": 600} | HERE, {}, SQUEEZED | {"look": 49.0}, WRITES, "damaged (look 49.0)"),
    ({"max_size": 600} | LOOK, {}, SQUEEZED | {"look": 11.5}, WRITES, "11.5 for a target of 85"),
    ({"max_size": 600} | LOOK | HERE, {}, SQUEEZED | {"look": 49.0}, FAILS, "badly damaged"),
    ({"skip_if_larger": True} | HERE, {}, {"size": 1000}, UNTOUCHED, "no fewer"),
    ({"min_saving": MinSaving(share=0.05)}, {}, {"size": 950}, WRITES, None),
    ({"min_saving": MinSaving(share=0.05)}, {}, {"size": 951}, COPIES, "saves only 49"),
    ({"lossless": True}, {}, {"size": 999}, WRITES, None),
    ({"lossless": True} | HERE, {}, {"size": 1000}, UNTOUCHED, "as small as"),
    ({"lossless": True} | HERE, {}, None, UNTOUCHED, "exactly"),
    ({"lossless": True}, {}, None, COPIES, "exactly"),
    ({"lossless": True}, {"format": "JPEG"}, None, FAILS, "being JPEG"),
    ({"lossless": True}, GIF, {"size": 1000}, ("kept", "input", True), "as small as"),
    ({"lossless": True}, GIF | {"is_retimed": True}, {"size": 2000}, WRITES, None),
]


def facts(settings, input):
    input = Input("PNG", "PNG", 1000, 1000)._replace(**input)
    return Settings(Options())._replace(**settings), input


@pytest.mark.parametrize(("settings", "input", "result", "expected", "words"), DECISIONS)
def test_the_decision(settings, input, result, expected, words):
    result = None if result is None else Result(500)._replace(**result)
    decision = decide(*facts(settings, input), result)
    assert (decision.status, decision.writes, decision.is_done) == expected
    said = decision.reason or decision.warning
    assert words in said if words else said is None
    assert (decision.grounds is None) == (decision.status == "written")


@pytest.mark.parametrize(
    ("settings", "input", "result", "expected"),
    [
        ({"keeps_palette": True}, PALETTED, Result(990), Grounds.PALETTED),
        ({"keeps_palette": True}, PALETTED, Result(1000), Grounds.PALETTED),
        ({"keeps_palette": True}, ART, Result(990), Grounds.NO_GAIN),
        ({}, PALETTED, Result(990), Grounds.NO_GAIN),
        ({"look": (70, 85)}, {}, Result(500, look=69), Grounds.TOO_POOR),
        ({"lossless": True}, {}, None, Grounds.NOT_EXACT),
        ({"max_size": 400}, {}, Result(500), Grounds.TOO_LARGE),
    ],
)
def test_the_grounds(settings, input, result, expected):
    settings = LOOK | HERE | {"min_saving": MinSaving(share=0.05)} | settings
    assert decide(*facts(settings, input), result).grounds is expected


@pytest.mark.parametrize(
    ("settings", "input", "expected"),
    [
        (LOOK | HERE, ART, Work.REPACK),
        (LOOK | HERE, ART | {"has_the_colors": False}, Work.SEARCH),
        (LOOK, ART, Work.SEARCH),
        (LOOK | HERE, PALETTED, Work.SEARCH),
        (LOOK | HERE | {"keeps_palette": True}, PALETTED, Work.REPACK),
        (LOOK | HERE | {"keeps_palette": True}, PALETTED | GIF, Work.SEARCH),
        (HERE | {"lossless": True}, ART, Work.REPACK),
        (HERE | {"lossless": True}, PALETTED | {"mark": 85}, Work.EXACT),
    ],
)
def test_the_work(settings, input, expected):
    assert work_for(*facts(settings, input)) is expected


def test_look_grows_no_file_in_place_and_warns_elsewhere():
    across = Image.linear_gradient("L").resize((32, 32))
    down = across.transpose(Image.Transpose.TRANSPOSE)
    Image.merge("RGB", (across, down, across)).save("ramp.png", optimize=True)
    before = state(["ramp.png"])
    assert b"more than the input's" in run("--look", 85, "ramp.png", "out.png").stderr
    assert silent("--look", 85, "--in-place", "ramp.png")
    assert silent("--lossy", "--in-place", "ramp.png")
    assert state(["ramp.png"]) == before


def test_a_missed_target_warns_with_both_numbers(photo):
    look = record("--look", 85, "-c", 3, photo, "out.png")["look"]
    (warning,) = run("--look", 85, "-c", 3, photo, "out.png").stderr.decode().splitlines()
    assert (f"look {int(look)}." in warning, "85" in warning) == (True, True)


# One of each line, or none. The targets are extreme and the grids coarse.
HARSH = (
    ("--look 0", "--look 5", "--look 30", "--look 10-45", "--quality 0", "--quality 15",
     "-p --quality 70", "-p", "--lossy=200", "--look 100", "--look 99-100"),
    ("--bits 1", "--bits 333", "--bits 211", "--bits 2222", "--bits 1111", "--bits 4441"),
    ("-c 1", "-c 2", "-c 3", "-c 9"),
    ("--max-size 150", "--max-size 400", "--max-size 300 --resize auto"),
    ("--keep-color 808080", "--colorspace gray", "--background red", "--crop 9x9"),
    ("--format gif", "--format png"),
    ("--effort low", "--tree-depth 1", "--strip"),
)  # fmt: skip


@pytest.mark.parametrize("seed", range(2 * len(HARSH[0])))
def test_no_combination_ends_in_an_internal_error(seed):
    chance, (first, second, *others) = random.Random(seed), HARSH
    Image.linear_gradient("L").resize((16, 64)).save("ramp.png")
    names = ["ramp.png", chance.choice([name for name in draw_inputs() if name != "ramp.png"])]
    chosen = [first[seed // 2], *(chance.choice(c) for c in others if chance.random() < 0.4)]
    chosen += [chance.choice(second)] * (chance.random() < 0.8)
    for name in names:
        result = run("--json", *" ".join(chosen).split(), name, "-o", "out", status=None)
        found = json.loads(result.stdout)
        if found["status"] == "failed":
            assert (result.returncode, "no room for" in found["error"]) == (1, True), chosen
        elif found["status"] == "rejected":
            assert result.returncode == 3, chosen
        else:
            assert (result.returncode, len(frames("out"))) == (0, found["frames"]), chosen
