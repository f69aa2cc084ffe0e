import io
import random
import re
import subprocess
from io import BytesIO
from itertools import accumulate, count

import pytest
from PIL import Image

from octquant_cli.write import disposal

from .. import films
from ..samples import drawing
from ..support import CLEAR, figures, figures_in, frames, pixels, record, refusal, run, tool


@pytest.mark.parametrize("seed", range(5))
def test_bridging_fills_the_short_gaps_and_no_others(seed):
    chance = random.Random(seed)
    row = bytes(chance.choices([0, 255], [4, 1], k=238)).join([b"\xff"] * 2)
    expected = re.sub(b"\0+", lambda gap: gap[0] if len(gap[0]) > 5 else b"\xff" * len(gap[0]), row)
    found = disposal.bridged(Image.frombytes("L", (24, 10), row))
    assert found.convert("L").tobytes() == expected


KINDS = ["gif", "png"]


def exactly(film, kind, spare=0):
    colors = {pixel for frame in film for pixel in pixels(frame)}
    return films.reduced(film, kind, colors=min(len(colors) + spare, 256))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(70))
def test_any_animation_that_fits_comes_back_the_same_and_then_stays(seed, kind):
    film = films.at_random(seed, translucent=kind == "png")
    result = exactly(film, kind, seed % 2)
    assert films.by_pillow(result.data) == list(map(pixels, film))
    assert films.reduced(result.data, kind, colors=min(result.colors + seed % 2, 256)).data == (
        result.data
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(1, 7))
def test_ffmpeg_plays_it_the_same(seed, kind):
    # Below eight bits a pixel, ffmpeg 5 puts a PNG's frames in the wrong column.
    some = (films.at_random(number, kind == "png") for number in count(100 * seed))
    film = next(film for film in some if kind == "gif" or len(set(pixels(film[0]))) > 16)
    data = exactly(film, kind, seed % 2).data
    assert films.by_ffmpeg(data, film[0].size) == list(map(pixels, film))


@pytest.mark.parametrize("kind", KINDS)
def test_what_a_blinking_patch_covers_is_stored_once(kind):
    colors = films.distinct_colors(100)
    backdrop = films.noise((60, 40), colors)
    covered = backdrop.copy()
    covered.paste(colors[0], (5, 5, 55, 35))
    data = exactly([backdrop, covered] * 4, kind).data
    assert films.by_pillow(data) == [pixels(backdrop), pixels(covered)] * 4
    assert len(data) < 1.4 * len(exactly([backdrop], kind).data)


@pytest.mark.parametrize("kind", KINDS)
def test_a_sprite_that_jumps_is_cleared_away(kind):
    sprite, film = films.noise((8, 8), films.distinct_colors(20)), []
    for corner in ((0, 0), (40, 30), (0, 30), (40, 0)):
        film.append(Image.new("RGBA", (48, 38), CLEAR))
        film[-1].paste(sprite, corner)
    played = Image.open(io.BytesIO(exactly(film, kind).data))
    played.seek(3)
    assert played.tile[0].extents == (40, 0, 48, 8)


def save(film, name="in.png", **settings):
    film[0].save(name, save_all=True, append_images=film[1:], **{"duration": 50, **settings})
    return name


@pytest.mark.parametrize("output", ["out.gif", "out.png"])
@pytest.mark.parametrize("seed", range(9))
def test_frames_that_fit_come_out_the_same_with_no_trails(seed, output):
    chance = random.Random(seed)
    colors = [(9 * n, 0, 99, 255) for n in range(chance.choice([2, 3, 4, 9]))] + [CLEAR] * (
        seed % 3
    )
    film = [Image.new("RGBA", (12, 9), colors[0])]
    for number in range(8):
        film.append(film[-1].copy())
        for _ in range(chance.randrange(3)):
            left, top = chance.randrange(12), chance.randrange(9)
            film[-1].paste(chance.choice(colors), (left, top, left + 4, top + 3))
        film[-1].putpixel((6, 4), colors[(number + 1) % 2])
    found = record("-c", len(set(colors)) + seed % 2, save(film), output)
    assert frames(output) == [(pixels(frame), 50) for frame in film]
    assert found["psnr"] is None


@pytest.mark.parametrize(("plays", "repeats"), [(0, 0), (1, None), (2, 1), (5, 4)])
@pytest.mark.parametrize("name", ["in.png", "in.webp"])
def test_looping_is_kept_both_ways(name, plays, repeats):
    run(save(drawing.film(), name, loop=plays, lossless=True), "out.gif")
    run("out.gif", "back.png")
    assert Image.open("out.gif").info.get("loop") == repeats
    assert Image.open("back.png").info["loop"] == plays
    assert frames("back.png") == [(pixels(frame), 50) for frame in drawing.film()]


def test_rounding_to_hundredths_does_not_drift():
    run(save(drawing.film(10), duration=33), "out.gif")
    ends = accumulate(duration for _, duration in frames("out.gif"))
    assert all(abs(end - 33 * number) <= 5 for number, end in enumerate(ends, 1))


def test_a_rate_that_gif_cannot_show_gets_a_warning():
    assert b"50 frames a second" in run(save(drawing.film(), duration=16), "out.gif").stderr


@pytest.mark.parametrize("output", ["out.gif", "out.png"])
def test_one_palette_only_changes_and_figures_over_all_frames(output):
    film = drawing.film(6, drawing.landscape(96, 64))
    film[0].save("still.png")
    still, found = record("-c", 30, "still.png", output), record("-c", 30, save(film), output)
    after = [pixel for frame, _ in frames(output) for pixel in frame]
    assert len(set(after)) == 30
    assert figures_in(found) == figures([pixel for frame in film for pixel in pixels(frame)], after)
    assert found["output_bytes"] < 1.5 * still["output_bytes"]


def test_other_programs_accept_the_files(sprite):
    for source in (sprite, save(drawing.film())):
        run(source, "out.gif"), run(source, "out.png")
        for command in ([tool("gifsicle"), "--info", "out.gif"], [tool("pngcheck"), "out.png"]):
            assert subprocess.run(command, capture_output=True, check=True).stderr == b""


def test_a_picture_too_wide_for_gif():
    Image.new("L", (65536, 1)).save("in.png")
    assert "65535" in refusal("in.png", "out.gif")


@pytest.mark.parametrize("count", [2, 4, 15])
def test_ffmpeg_plays_frames_of_few_colours_at_odd_offsets(count):
    colors = films.distinct_colors(count)
    film = [films.noise((40, 20), colors)]
    for step in range(1, 6):
        film.append(film[-1].copy())
        film[-1].paste(films.noise((7, 5), colors, step), (5 * step + 2, 2 * step + 1))
    data = films.reduced(film, "png").data
    assert films.by_ffmpeg(data, (40, 20)) == list(map(pixels, film))


def test_an_entry_that_marks_unchanged_pixels_is_reported():
    result = films.reduced(
        films.two_movers(films.noise((40, 40), films.distinct_colors(63))), "png"
    )
    assert len(Image.open(BytesIO(result.data)).getpalette()) == 3 * 64
    assert (result.colors, len(result.palette), result.palette[-1][3]) == (64, 64, 0)
