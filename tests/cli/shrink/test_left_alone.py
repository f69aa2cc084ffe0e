import math
import random
import re
import shutil
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.cli.shrink import left_alone

from ...samples import drawing
from ...support import ROOT, png_chunks, run, write_png
from .project import changed_by, encoded, git, put, reasons, shrink, shrinkable

LEFT = """
    node_modules/x/a.png web/Vendor/a.png ios/Pods/a.png src/__image_snapshots__/a.png
    e2e/home.spec.ts-snapshots/a.png cypress/screenshots/a.png plots/baseline/a.png
    ui/goldens/a.png pkg/testdata/a.png tests/a.png app/src-tauri/icons/32x32.png
    fastlane/metadata/icon.png A.xcassets/AppIcon.appiconset/a.png game.p8.png
    roughness_of_rock.png RockMetallicOld.png font-msdf-atlas.png filmLUT32.png HeightMap2.png
    height_map_old.png rock_normal.png rock-normals.png rockAO.png RockORM.png depth.png
    rock_normal_gl_2k.png hero_mask@2x.png
""".split()  # noqa: SIM905
SHRUNK = """
    normal-mode.png depth_first_search.png maskEditor.png abnormal.png solution.png cacao.png
    platform.png vendor.png vendors-page/a.png icons/a.png screenshots/a.png mask/a.png latest/a.png
""".split()  # noqa: SIM905


def test_places_and_names():
    put(*LEFT, *SHRUNK)
    assert changed_by() == set(SHRUNK)
    assert changed_by("--include", "/node_modules/", "--include", "rockAO.png") == {
        "node_modules/x/a.png",
        "rockAO.png",
    }


def test_places_count_from_the_top_of_the_project():
    put("vendor/site/a.png", "vendor/site/fixtures/deep/b.png")
    assert reasons(cwd="vendor/site")["a.png"] is None
    git("init", cwd="vendor/site")
    assert reasons("vendor/site/a.png") == {"vendor/site/a.png": None}
    assert reasons(cwd="vendor/site/fixtures/deep") == {"b.png": "a test's reference or fixture"}


def normal_map(seed):
    chance, data = random.Random(seed), bytearray()
    steepness, across, down = chance.uniform(0.1, 2), chance.randint(1, 5), chance.randint(1, 5)
    for y in range(32):
        for x in range(48):
            slopes = (steepness * math.sin(math.tau * t) for t in (across * x / 48, down * y / 32))
            vector = *slopes, 1
            data += bytes(round(127.5 * (1 + v / math.hypot(*vector))) for v in vector)
    return Image.frombytes("RGB", (48, 32), bytes(data))


def test_a_normal_map_is_known_by_its_pixels():
    for seed in range(6):
        normal_map(seed).save(f"{seed}.png")
    around = Image.new("RGBA", (96, 64))
    around.paste(normal_map(0))
    around.save("sprite.png")
    assert set(reasons().values()) == {"a normal map"}
    put("blue.png", data=encoded(Image.new("RGB", (32, 32), (128, 128, 255)), compress_level=0))
    assert changed_by() == {"blue.png"}


def test_one_hidden_colour_is_kept_and_several_are_left():
    image = Image.new("RGBA", (32, 32), (30, 120, 40, 0))
    image.paste((40, 160, 50, 255), (8, 8, 24, 24))
    image.save("one.png", compress_level=0)
    image.putpixel((7, 8), (30, 120, 41, 0))
    image.save("two.png", compress_level=0)
    assert reasons()["two.png"] == "varied colours under transparent pixels"
    assert changed_by() == {"one.png"}
    assert Image.open("one.png").convert("RGBA").getpixel((0, 0)) == (30, 120, 40, 0)


def test_what_a_result_would_lose():
    put("a.png")
    header, *rest = png_chunks("a.png")
    put("a.png", data=shrinkable() + b"a record")
    write_png("b.png", [header, (b"caBX", bytes(100)), *rest])
    write_png("c.png", [header, (b"mkBT", bytes(20_000)), *rest])
    first, *frames = drawing.film(3)
    first.save("d.png", save_all=True, append_images=frames, default_image=True)
    Image.frombytes("I;16", (16, 16), random.Random(0).randbytes(512)).save("e.png")
    assert list(reasons().values()) == [
        "data after the end of the picture",
        "signed",
        "chunks that would be lost",
        "a default image that would be lost",
        "grey that uses 16 bits",
    ]
    assert changed_by() == set()
    assert changed_by("--include", "b.png") == {"b.png"}


def test_a_paletted_png_keeps_its_indices_and_palette():
    before = drawing.landscape(48, 32).quantize(200)
    before.save("a.png", compress_level=0)
    assert changed_by() == {"a.png"}
    after = Image.open("a.png")
    assert (after.tobytes(), after.getpalette()) == (before.tobytes(), before.getpalette())


@pytest.mark.parametrize("name", ["a.png", "a.gif"])
def test_a_picture_that_was_done_by_hand_is_finished(photo, name):
    run("--look", "95", photo, name)
    assert reasons(name, "--include", name, "--look", "60") == {name: "finished already"}
    put(name, data=Path(name).read_bytes()[:200])
    shrink(name, status=1)


def test_files_that_only_have_a_pictures_name(photo):
    Image.open(photo).save(photo, "JPEG")
    put("b.png", data="version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n")
    assert reasons() == {"b.png": "a Git LFS pointer", photo: "not a standard PNG or GIF"}


def test_the_manual_prints_the_rules():
    manual = (ROOT / "man/octquant-shrink.1").read_text().replace("\\-", "-")
    section = manual.partition(".SH WHAT IS LEFT ALONE")[2].partition("\n.SH ")[0]
    printed = dict(re.findall(r"^\.TP\n(.*)\n((?:(?!\.TP|\.SS).*\n)*)", section + "\n", re.M))
    for rule in left_alone.BY_PATH:
        assert (
            re.sub(r"Anywhere:|\.br\nAt the end:", "", printed[rule.reason]).split() == rule.words
        )
    always = [v for name, v in vars(left_alone).items() if name.isupper() and isinstance(v, str)]
    assert printed.keys() == {*left_alone.INCLUDABLE, *always}


def test_the_corpus_textures_are_all_left(corpus):
    shutil.copytree(corpus / "textures", "art")
    assert len(found := reasons()) == 15
    assert set(found.values()) <= set(left_alone.INCLUDABLE)
