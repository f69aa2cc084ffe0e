import random
import subprocess
from io import BytesIO
from itertools import accumulate

import pytest
from PIL import Image

from .. import films
from ..samples import drawing
from ..support import CLEAR, figures, figures_in, frames, pixels, record, refusal, run, tool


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
