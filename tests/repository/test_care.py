import math
import random
import shutil

from PIL import Image

from octquant_cli.repository.reasons import Reason

from ..samples import drawing
from ..support import pixels, png_chunks, write_png
from .project import changed_by, encoded, put, reasons, shrinkable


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


def test_a_rough_normal_map_has_short_vectors_too():
    image = normal_map(0)
    image.paste((128, 128, 200), (0, 0, 48, 6))
    image.save("road.png")
    assert reasons() == {"road.png": Reason.NORMAL_MAP}


def test_hidden_colours_do_not_hold_back_what_is_shown():
    image = drawing.landscape(48, 32).convert("RGBA")
    image.putalpha(Image.linear_gradient("L").resize(image.size).point(lambda v: max(v - 60, 0)))
    put("a.png", "docs/a.png", data=encoded(image, compress_level=0))
    assert reasons("--look", "50")["a.png"] == Reason.HIDDEN_COLORS
    assert changed_by("--look", "50") == {"docs/a.png"}


def regions(mode, count, resampling=Image.Resampling.NEAREST):
    """A grid of flat cells in random colours, or with `resampling`, of cells that blend."""
    data = random.Random(count).randbytes(count * count * len(mode))
    return Image.frombytes(mode, (count, count), data).resize((count * 3, count * 3), resampling)


def test_discrete_values_stay_exact_or_are_left_alone():
    ramp = Image.linear_gradient("L").crop((0, 0, 16, 100)).resize((16, 400))
    pictures = {
        "classes.png": regions("L", 3).point(lambda value: value % 4).convert("RGB"),
        "instances.png": regions("L", 12),
        "empty.png": Image.new("L", (32, 32)),
        "provinces.png": regions("RGB", 18),
        "countries.png": regions("RGB", 12),
        "blurred.png": regions("L", 12, Image.Resampling.BILINEAR),
        "ramp.png": ramp,
    }
    for name, image in pictures.items():
        image.save(name, compress_level=0)
    left = {name for name, reason in reasons("--look", "30").items() if reason == Reason.DISCRETE}
    assert left == {"classes.png", "instances.png", "empty.png", "provinces.png"}
    assert "countries.png" in changed_by("--look", "30", "countries.png")
    assert pixels("countries.png") == pixels(pictures["countries.png"])


def test_pixel_art_keeps_every_step_of_its_ramp():
    chance, sprite = random.Random(0), Image.new("RGBA", (40, 40))
    body = Image.new("RGBA", (32, 32))
    body.putdata([(shade, 0, shade, 255) for shade in chance.choices(range(150, 250), k=1024)])
    sprite.paste(body, (4, 4))
    put("unit.png", "public/unit.png", data=encoded(sprite, compress_level=0))
    assert changed_by("--colors", "16", "--look", "30") == {"public/unit.png"}
    put("public/unit.png", data=encoded(sprite, compress_level=0))
    assert changed_by("--look", "30") == {"unit.png", "public/unit.png"}
    assert pixels("unit.png") == pixels("public/unit.png") == pixels(sprite)


def test_a_paletted_picture_keeps_its_depth_unless_it_is_shown():
    noise = bytes(random.Random(0).choices(range(4), k=32 * 32))
    image = Image.frombytes("P", (32, 32), noise)
    image.putpalette(range(96))
    put("a.png", "docs/a.png", data=encoded(image, compress_level=0))
    header, (_, palette), *rest = png_chunks("a.png")
    for name in "a.png", "docs/a.png":
        write_png(name, [header, (b"PLTE", palette[:12]), *rest])
    assert changed_by() == {"a.png", "docs/a.png"}
    assert [png_chunks(name)[0][1][8] for name in ("a.png", "docs/a.png")] == [8, 2]


def test_the_corpus_textures_are_all_left(corpus):
    shutil.copytree(corpus / "textures", "art")
    assert len(found := reasons()) == 15
    assert all(Reason(reason).is_lifted_by_include for reason in found.values())
