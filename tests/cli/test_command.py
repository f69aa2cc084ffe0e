import os
import re
from pathlib import Path

import pytest
from PIL import Image

from ..support import listing, pixels, posix_only, records, refusal, run


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--colors 0", "--colors"), ("--colors 300", "--colors"), ("-c many", "--colors"),
        ("--tree-depth 9", "--tree-depth"), ("--colorspace lab", "--colorspace"),
        ("--nope", "--nope"), ("-quality 80", "-quality --quality"), ("-verbos", "-verbos"),
        ("--dither-strength nan", "--dither-strength"), ("--quality 90-80", "--quality"),
        ("--max-size 0", "--max-size"), ("--background #0008", "--background"),
        ("--keep-color bleu", "--keep-color"), ("--palette gray5", "--palette"),
        ("--save-palette p.txt", "--save-palette"), ("--compare c.gif", "--compare"),
        ("-v -q", "--verbose --quiet"), ("--palette bw -c 4", "--palette --colors"),
        ("--dither-strength 0.5", "--dither-strength --dither"),
        ("--background red --matte red", "--background --matte"),
        ("--in-place --out-dir d", "--in-place --out-dir"),
        ("-c 1 --keep-color red --keep-color blue", "--keep-color --colors"),
        ("--bits 56", "--bits"), ("--bits 9", "--bits"), ("--resize 0x0", "--resize"),
        ("--resize big", "--resize"), ("--lossless --resize auto", "--lossless --resize"),
        ("--fps 0", "--fps"), ("--fps 1/0", "--fps"), ("--hold 65536", "--hold"),
        ("--delay -1", "--delay"), ("--fps 9 --delay 9", "--fps --delay"),
        ("--check --out-dir d", "--check --out-dir"), ("-u --in-place", "--in-place --update"),
        ("-f -n", "--force --no-clobber"), ("--ext .png --out-dir d", "--ext --out-dir"),
        ("--ext .jpg", ".jpg"), ("--speed 12", "--speed"), ("--floyd=2", "--floyd"),
        ("--speed 1 --effort low", "--speed --effort"), ("--nofs --floyd", "--nofs --floyd"),
        ("--nofs --dither ordered", "--nofs --dither"), ("--floyd +dither", "--floyd --dither"),
        ("--floyd=0 --dither-strength 1", "--floyd --dither-strength"),
        ("--posterize 0 --bits 5", "--posterize --bits"), ("--quality -", "--quality"),
        ("--lossless --look 90", "--lossless --look"), ("--lossless --lossy", "--lossy --lossless"),
        ("--lossless --colorspace grey", "--lossless gray"), ("--crop 9", "--crop"),
        ("--trim 2", "--trim"), ("--trim 3-3", "--trim"), ("--trim -", "--trim"),
        ("--trim -0", "--trim"), ("--make-palette p.txt", "--make-palette"),
        ("--make-palette p.gpl --look 80", "--make-palette --look"),
        ("-p --method classic", "-p --method"), ("-p --colorspace rgb", "-p --colorspace"),
        ("--method perceptual --dither ordered", "perceptual --dither"),
        ("-p --dither none", "-p --dither"), ("-p --floyd", "-p --floyd"),
        ("--colorspace gray --keep-color red", "--colorspace --keep-color"),
        ("--look 101", "--look"), ("--look 90-80.5", "--look"), ("--look nan", "--look"),
        ("--look 80 --quality 80", "--look --quality"), ("--look 8 --lossy", "--look --lossy"),
        ("--look 80 --dither ordered", "--look --dither"), ("--lossy=x", "--lossy"),
        ("--look 80 --method classic", "--look --method"), ("--filter cubic", "--filter"),
        ("--look 80 --palette bw", "--look --palette"), ("--resize auto", "--resize --max-size"),
        ("--look 80 --shared-palette", "--look --shared-palette"),
        ("--lossy --quality 80", "--lossy --quality"), ("--min-saving 100%", "--min-saving"),
    ],
)  # fmt: skip
def test_a_usage_error_is_one_line_that_names_the_options(photo, arguments, named):
    line = refusal(*arguments.split(), photo, "out.png", status=2)
    assert all(option in line for option in named.split())
    assert listing() == [photo]


@pytest.mark.parametrize("files", ["", "a", "a b c", "a b -o c", "--in-place"])
def test_the_wrong_number_of_files_shows_the_forms(files):
    assert b"--out-dir DIR INPUT..." in run(*files.split(), status=2).stderr


def test_ext_does_not_replace_the_palettes_file(photo):
    run("-c", 4, photo, "photo.gif")
    line = refusal("-f", "--ext", ".gif", "--palette", "photo.gif", photo, status=2)
    assert "would replace the input photo.gif" in line


@pytest.mark.parametrize("options", ["--compare art/photo.png -o out.png", "--out-dir art"])
def test_the_palettes_file_is_not_replaced_by_accident(photo, options):
    run("-c", 4, "--out-dir", "art", photo)
    line = refusal("--palette", "art/photo.png", *options.split(), photo, status=2)
    assert "would replace the input art/photo.png" in line
    run("--palette", "art/photo.png", photo, "art/photo.png")


def test_p_is_the_perceptual_method(photo):
    for number, options in enumerate(["-p", "-p --nofs", "--method Perceptual", ""]):
        run(*options.split(), "-c", 32, photo, "-o", number)
    short, undithered, long, default = (Path(str(number)).read_bytes() for number in range(4))
    assert short == undithered == long != default


def test_another_image_format_is_refused(photo):
    assert "out.JPG" in refusal(photo, "out.JPG", status=2)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("missing", "No such file"), ("empty", "is empty"), ("text", "is not a PNG"),
     ("cut", "damaged"), ("folder", "directory"),
     pytest.param("/dev/zero", "is not a PNG", marks=posix_only)],
)  # fmt: skip
def test_a_bad_input_leaves_the_old_output(photo, name, cause):
    for file, data in ("empty", b""), ("text", b"BOM dia"), ("cut", Path(photo).read_bytes()[:999]):
        Path(file).write_bytes(data)
    os.mkdir("folder")
    Path("out.png").write_text("old")
    assert re.match(f"octquant: {name}: .*{cause}", refusal(name, "out.png"))
    assert Path("out.png").read_text() == "old"


@pytest.mark.parametrize("output", ["no/folder/out.png", ".", "new/"])
def test_an_unwritable_target(photo, output):
    assert refusal(photo, output).startswith(f"octquant: {output}: ")
    assert listing() == [photo]


def test_the_outputs_format(photo):
    def format_of(*arguments):
        run(*arguments)
        return Image.open(arguments[-1]).format

    assert format_of(photo, "a.GIF") == format_of("a.GIF", "b") == "GIF"
    assert format_of("--format", "GIF", photo, "c.dat") == "GIF"
    assert format_of(photo, "d.dat") == format_of("a.GIF", "-o", "e.png") == "PNG"


def test_imagemagicks_spellings_anywhere_on_the_line(photo):
    ours = "-c 9 --colorspace yuv --tree-depth 5 --dither floyd-steinberg"
    theirs = "-colors 9 -colorspace YUV -treedepth 5 -dither FloydSteinberg -verbose"
    assert run(*ours.split(), photo, "-").stdout == run(photo, *theirs.split(), "-").stdout
    plain = run("-c9", photo, "-").stdout
    assert run(photo, "-", "+dither", "--colours=9", "-colorspace", "sRGB").stdout == plain


@pytest.mark.parametrize(
    "name",
    [
        "a b.png",
        "-dash.png",
        "+1.png",
        "+dither",
        "図.png",
        *(pytest.param(name, marks=posix_only) for name in (b"\xff.png", "a\nb.png")),
    ],
)
def test_odd_names(photo, name):
    os.rename(photo, name)
    run("-c", 3, "--in-place", "--", name)
    assert len(set(pixels(name))) == 3


def test_success_is_silent_and_the_bytes_never_vary(sprite):
    for seed in "12":
        result = run(
            "--dither", "ordered", sprite, f"{seed}.png", env={**os.environ, "PYTHONHASHSEED": seed}
        )
        assert result.stdout + result.stderr == b""
    assert Path("1.png").read_bytes() == Path("2.png").read_bytes()


def test_help_and_version():
    assert re.search(
        rb"Everyday:.*Colours:.*limits:.*Examples:\n  octquant", run("-h").stdout, re.DOTALL
    )
    assert re.fullmatch(rb"octquant \d+\.\d+\.\d+\n", run("--version").stdout)


@pytest.mark.parametrize(
    ("typed", "offer"), [("--dither-s", b"--dither-strength"), ("--method c", b"classic")]
)
def test_shell_completion(typed, offer):
    asked = {"COMP_WORDS": f"octquant {typed}", "COMP_CWORD": str(len(typed.split()))}
    result = run(env={**os.environ, "_OCTQUANT_COMPLETE": "bash_complete", **asked})
    assert result.stdout == b"plain," + offer + b"\n"


@pytest.mark.parametrize(
    ("options", "name"),
    [("-c 9", "p.hex"), ("-c 32 --bits 5551", "p.png"), ("-p -c 9 --format gif -j 2", "p.png")],
)
def test_make_palette_writes_the_shared_palette_and_nothing_else(photo, sprite, options, name):
    for _ in range(2):  # The second run finds its own file there.
        run(*options.split(), "--make-palette", name, photo, sprite)
    assert listing() == sorted([name, photo, sprite])
    shared = "--shared-palette", "--save-palette", f"out/{name}", "--out-dir", "out"
    run(*options.split(), *shared, photo, sprite)
    assert Path(name).read_bytes() == Path("out", name).read_bytes()


def test_make_palette_needs_every_input_and_spares_a_picture(photo, sprite):
    os.mkdir("empty")
    for inputs in [photo, "missing"], ["empty"]:
        assert b"p.gpl: was not written" in run("--make-palette", "p.gpl", *inputs, status=1).stderr
    run("-c", 4, photo, "paletted.png")
    for picture in photo, "paletted.png":
        assert "is a picture" in refusal("--make-palette", picture, sprite, status=2)
    assert listing() == ["empty", "paletted.png", photo, sprite]


def test_a_swatch_among_the_inputs_is_not_one_of_them(photo, sprite):
    run("-c", 9, "--make-palette", "p.png", ".")
    first = Path("p.png").read_bytes()
    for inputs in ["."], ["p.png", photo, sprite]:
        found = records("-c", 9, "--make-palette", "p.png", *inputs)
        assert (len(found), Path("p.png").read_bytes()) == (2, first)
    shared = "--shared-palette", "--save-palette", "p.png", "--out-dir", "out"
    assert len(records(*shared, ".")) == 2


def test_make_palette_spares_a_picture_of_another_format(photo):
    Image.open(photo).save("a.png", "JPEG")
    assert "is a picture" in refusal("--make-palette", "a.png", photo, status=2)


def test_make_palette_reports_and_updates(photo, sprite):
    def statuses():
        found = records("-u", "-c", 4, "--make-palette", "p.hex", photo, sprite)
        return [(line["status"], len(line["palette"] or ())) for line in found]

    assert (statuses(), statuses()) == ([("measured", 4)] * 2, [("skipped", 0)] * 2)
    os.utime("p.hex", (9, 9)), os.utime(photo, (8, 8))
    assert statuses() == [("measured", 4)] * 2
    assert run("-v", "-c", 3, "--make-palette", "p.hex", photo).stdout == b"p.hex 3c\n"
