"""What scripts and programs written against a release rely on. Rows are added, never removed."""

import inspect
import json
import os
import re

import pytest
from PIL import Image

import octquant_cli

from .samples import drawing
from .support import pixels, record, run

FLAGS = [
    "-c 9 --method refined --tree-depth 5 --colorspace rgb --effort low --dither none",
    "--colors 9 --method classic -treedepth 5 --colorspace srgb --effort normal +dither",
    "--colours 9 --colorspace oklab --effort high --dither floyd-steinberg",
    "-colors 9 --colorspace yuv --dither ordered --dither-strength 0.5",
    "-colours 9 --colorspace yiq -dither FloydSteinberg --keep-color red",
    "--colorspace gray --palette bw --save-palette p.gpl",
    "--colorspace grey --palette gray4 --save-palette p.hex",
    "-colorspace YUV --palette gray16 --save-palette p.pal",
    "--palette web --save-palette p.png --background red --format png",
    "--palette #000,red --alpha-threshold 9 --matte red --format gif",
    "--shared-palette -n --strip --max-pixels 99 -j 1 -v",
    "--no-clobber --jobs 1 --quality 9 --max-size 20k --strict --verbose",
    "--quality 1-9 --skip-if-larger -verbose --compare sheet.png",
    "-q --json",
    "--quiet",
    "--bits 565 --resize 2x1 -u",
    "-resize 100% -strip -remap in.png --update",
    "-f -s 1 -Q 0-90 --nofs --posterize 2",
    "--force --speed 11 --floyd --quality -90",
    "-force -speed 4 -nofs --quality 9-",
    "--floyd=0.5",
    "-p --nofs --colorspace gray",
    "--method perceptual",
    "--look 70-85.5 --min-saving 5%",
    "--look 80 --min-saving 1k --resize 2x1 --filter nearest",
    "--lossy --filter box --dither ordered",
    "--lossy=80 --filter lanczos --resize auto --max-size 1k",
    "--loop 1 --hold 50",
    "-sample 100% -define png:bit-depth=8 -depth 8 -type Palette -auto-orient +repage -quiet",
    "-scale 100% -background red -flatten -alpha off -quality 95 -interlace none",
    "-thumbnail 2x1 -filter point -alpha remove -monochrome",
    "-geometry 2x1 -coalesce -dispose none -fuzz 1% -layers OptimizePlus -loop 0 -delay 4",
    "--width 9 --height 9 --repeat 0 --fast",
]
# The words, the exit status, the JSON status, and a file that exists afterwards.
ENDINGS = [
    ("in.png -o out.png", 0, "written", "out.png"),
    ("in.png --output out.gif", 0, "written", "out.gif"),
    ("--out-dir a/b in.png", 0, "written", "a/b/in.png"),
    ("--out-dir a --format gif in.png", 0, "written", "a/in.gif"),
    ("--in-place in.png", 0, "written", "in.png"),
    ("--dry-run in.png", 0, "measured", None),
    ("-n in.png in.png", 0, "skipped", "in.png"),
    ("-c 1 --quality 99-99 in.png out.png", 0, "kept", "out.png"),
    ("missing.png out.png", 1, "failed", None),
    ("-c 0 in.png out.png", 2, None, None),
    ("--strict -c 1 --quality 99-99 in.png out.png", 3, "rejected", None),
    ("--out-dir a .", 0, "written", "a/in.png"),
    ("--out-dir a --format gif .", 0, "written", "a/in.gif"),
    ("--ext -small.png in.png", 0, "written", "in-small.png"),
    ("-ext .gif .", 0, "written", "in.gif"),
    ("-f --ext .png in.png", 0, "written", "in.png"),
    ("--ext .png in.png", 1, "failed", None),
    ("-u in.png in.png", 0, "skipped", "in.png"),
    ("2 in.png -o out.png", 0, "written", "out.png"),
    ("in.png PNG8:out", 0, "written", "out"),
    ("in.png PNG:out", 0, "written", "out"),
    ("in.png APNG:out", 0, "written", "out"),
    ("in.png GIF:out", 0, "written", "out"),
    ("--fps 10 --loop 2 in.png in.png -o out.gif", 0, "written", "out.gif"),
    ("--delay 10 --hold 99 in.png in.png -o out.gif", 0, "written", "out.gif"),
    ("--fps 10 . -o out.gif", 0, "written", "out.gif"),
    ("--fps 10 in.png ../other.png", 2, None, None),
    ("--fps 10 --in-place in.png", 0, "written", "in.png"),
    ("-delay 40 in.png in.png out.gif", 0, "written", "out.gif"),
    ("-O3 -k 9 -d 5 -l -w --careful --no-comments in.png -o out.gif", 0, "written", "out.gif"),
    ("--optimize=2 --loopcount=2 --scale 2 in.png -o out.gif", 0, "written", "out.gif"),
    ("-b --no-loopcount --resize-fit 9x9 --resize-method sample in.png", 0, "written", "in.png"),
    ("-r 4 -W 9 -H 9 --no-sort -o out.gif in.png in.png", 0, "written", "out.gif"),
    ("--check in.png", 0, "measured", None),
    ("--check --strip ../padded.png", 4, "measured", None),
    ("../other.png ../padded.png", 0, "written", "../padded.png~"),
    ("-h", 0, None, None),
    ("--help", 0, None, None),
    ("--version", 0, None, None),
]
FIGURES = "mean_error_per_pixel normalized_mean_error normalized_maximum_error psnr quality"
JSON_KEYS = (
    "input output status error format width height frames input_colors colors input_bytes "
    f"output_bytes {FIGURES} look palette seconds"
)
# Each exported name, and the keywords that it takes.
EXPORTS = {
    "OctquantError": "",
    "Options": "colors method tree_depth colorspace effort dither dither_strength palette "
    "keep_colors background alpha_threshold matte resize bits",
    "Result": f"image palette input_colors {FIGURES}",
    "quantize": "image options",
    "quantize_file": "source options format quality look max_size strip max_pixels",
    "shrink": "paths dry_run look min_saving lossless strip colors effort exclude include",
}


@pytest.fixture(autouse=True)
def pictures(in_scratch_folder, monkeypatch):
    image = Image.frombytes("L", (2, 1), b"\0\xff")
    image.save("other.png")
    image.resize((99, 99)).save("padded.png", compress_level=0)
    os.mkdir("work")
    monkeypatch.chdir("work")
    image.save("in.png")


@pytest.mark.parametrize("flags", FLAGS)
def test_flags(flags):
    """Black and white fit nearly every line, so they must come out as they went in."""
    run(*flags.split(), "in.png", "out")
    result = Image.open("out")
    is_kept = "--skip-if-larger" in flags or "--min-saving" in flags
    assert (result.format, result.mode) == ("GIF" if "gif" in flags else "PNG", "PL"[is_kept])
    assert pixels(result) == [
        (0, 0, 0, 255),
        (255, 0, 0, 255) if "#000,red" in flags else (255,) * 4,
    ]
    assert all(
        os.path.getsize(name) for name in re.findall(r"(?:save-palette|compare) (\S+)", flags)
    )


@pytest.mark.parametrize(
    ("flags", "facts"),
    [
        *((f"{spelling} 9", {"colors": 9}) for spelling in ("-c", "--colours", "-colors", "-k")),
        *((f"--palette {name}", {"colors": n}) for name, n in [("bw", 2), ("gray16", 16)]),
        *((f"{spelling} 50%", {"width": 48}) for spelling in ("--resize", "-sample", "-scale")),
        ("--width 24", {"width": 24, "height": 16}),
        ("-monochrome", {"palette": ["#000000", "#ffffff"]}),
        ("--format gif", {"format": "gif", "colors": 256}),
    ],
)
def test_what_flags_do(flags, facts):
    drawing.landscape(96, 64).save("photo.png")
    found = record(*flags.split(), "photo.png", "-o", "out")
    assert {key: found[key] for key in facts} == facts


@pytest.mark.parametrize(("words", "exit_status", "json_status", "file"), ENDINGS)
def test_statuses_and_output_names(words, exit_status, json_status, file):
    if json_status:
        assert record(*words.split(), status=exit_status)["status"] == json_status
    else:
        run(*words.split(), status=exit_status)
    assert file is None or os.path.isfile(file)


@pytest.mark.parametrize(
    ("words", "exit_status", "json_status"),
    [
        ("--look 70-85 --min-saving 5% -c 99 --effort low --strip --no-lossless", 0, "written"),
        ("--dry-run --lossless --no-strip --colours 99 --max-pixels 9999 -q", 0, "measured"),
        ("--check --report page.html --no-backup --include padded.png -v", 4, "measured"),
        ("-j 1 --min-saving 1M --include *.png", 0, "kept"),
        ("--exclude padded.png", 0, "skipped"),
        ("--undo --dry-run", 0, "skipped"),
        ("--max-pixels 9", 1, "failed"),
    ],
)
def test_shrink(words, exit_status, json_status):
    Image.open("../padded.png").convert("RGB").save("padded.png", compress_level=0)
    line = run("shrink", "--json", *words.split(), "padded.png", status=exit_status).stdout
    assert json.loads(line)["status"] == json_status
    assert set(JSON_KEYS.split()) <= json.loads(line).keys()


def test_json_keys():
    assert set(JSON_KEYS.split()) <= record("in.png", "out.png").keys()


@pytest.mark.parametrize(("name", "keywords"), EXPORTS.items())
def test_exported_names(name, keywords):
    assert name in octquant_cli.__all__
    exported = getattr(octquant_cli, name)
    assert all(keyword in inspect.signature(exported).parameters for keyword in keywords.split())
