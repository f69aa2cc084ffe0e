"""--look and --lossy on animations."""

import os
import random
from bisect import bisect_right
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import fmean

import numpy
import pytest
from PIL import Image, ImageDraw, ImageFont, ImageSequence

from octquant_cli import Options
from octquant_cli.engine.color import pack
from octquant_cli.metric.spot import Window
from octquant_cli.picture import GIF
from octquant_cli.pixels.strips import paletted
from octquant_cli.remap import animation
from octquant_cli.search import animation_search
from octquant_cli.search.analysis import Analysis
from octquant_cli.search.candidate import Candidate
from octquant_cli.search.frame_repair import repaired
from octquant_cli.search.judge import Judge
from octquant_cli.search.repair import Repair, limits_for

from .. import support
from ..films import apng
from ..metric import pictures, reference, spot_reference
from ..read.building import opened
from ..support import record

SIZE = 200, 120


def played(name, count):
    """What is on screen during each of `count` equal spans, since a writer may merge frames."""
    with Image.open(name) as image:
        found = [(f.convert("RGBA"), f.info["duration"]) for f in ImageSequence.Iterator(image)]
    ends = list(accumulate(duration for _, duration in found))
    return [found[bisect_right(ends, ends[-1] * (n + 0.5) / count)][0] for n in range(count)]


def recording():
    """A cursor moves, and then the text scrolls."""
    film = [pictures.screenshot(7 * max(number - 3, 0), SIZE) for number in range(6)]
    for number, frame in enumerate(film):
        frame.paste((255, 0, 0), (10 + 8 * number, 90, 16 + 8 * number, 100))
    return film


def as_gif(film):
    """With one palette, so that its colours fit."""
    palette = film[0].quantize(255)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in film)
    first.save("film.gif", save_all=True, append_images=rest, duration=50)
    return "film.gif"


def as_apng(film):
    apng(film)
    return "film.png"


def looks(source, result, count):
    return list(map(reference.look, played(source, count), played(result, count)))


@pytest.mark.parametrize(
    ("draw", "write", "output"),
    [(recording, as_gif, "out.gif"), (recording, as_apng, "out.png")],
)
def test_the_target_is_reached_and_truly_reported(draw, write, output):
    source = write(film := draw())
    found = record("--look", 72, source, output)
    true = looks(source, output, len(film))
    assert found["look"] >= 72
    assert fmean(true) - 2.5 <= found["look"] <= fmean(true) + 1.5
    worst = max(map(spot_reference.spot, played(source, len(film)), played(output, len(film))))
    assert found["spot"] == pytest.approx(worst, abs=0.02)
    assert worst <= (100 - 72) / 15
    assert min(true) >= 72 - 7


def test_one_that_fits_is_reduced_but_not_by_p_alone():
    source = as_gif(recording())
    exact, found = record("-p", source, "exact.gif"), record("--look", 75, source, "out.gif")
    assert played("exact.gif", 6) == played(source, 6)
    assert found["output_bytes"] < 0.9 * exact["output_bytes"]


def test_a_short_scene_is_not_given_up():
    film = [pictures.screenshot(0, SIZE)] * 30
    film[1:4] = [film[0], pictures.card("linear", SIZE), film[0]]  # Between two of the times.
    record("--look", 80, as_apng(film), "out.gif")
    assert reference.look(film[2], played("out.gif", 30)[2]) >= 80 - 7


@pytest.mark.parametrize(("target", "output"), [(50, "out.gif"), (70, "out.png")])
def test_flat_areas_stay_exact_and_a_cursor_leaves_no_trail(target, output):
    record("--look", target, as_apng(film := recording()), output)
    for before, after in zip(film, played(output, 6), strict=True):
        wanted, shown = (numpy.asarray(f.convert("RGB"), int)[80:, :68] for f in (before, after))
        is_flat = (wanted == pictures.SIDEBAR).all(-1)
        assert (shown[is_flat] == pictures.SIDEBAR).all()
        assert abs(shown - wanted).max() <= 30


def test_what_stands_still_does_not_flicker_and_a_cut_leaves_no_ghost():
    film = pictures.filmed(4, (96, 64), step=3)
    for frame in film:
        frame.paste(film[0].crop((0, 0, 40, 64)))
    record("--look", 60, as_apng([*film, Image.new("RGB", (96, 64), "#6080a0")]), "out.gif")
    *shown, last = played("out.gif", 5)
    for before, after in pairwise(frame.crop((0, 0, 32, 64)) for frame in shown):
        assert before.tobytes() == after.tobytes()
    assert len(last.getcolors()) == 1


@pytest.mark.parametrize("output", ["out.gif", "out.png"])
def test_transparency_stays_where_it_is(output):
    film = [Image.new("RGBA", (80, 48)) for _ in range(3)]
    for number, frame in enumerate(film):
        frame.paste(pictures.photo((40, 36)), (8 * number, 2 * number))
    found = record("--look", 75, as_apng(film), output)
    for wanted, shown in zip(film, played(output, 3), strict=True):
        assert shown.tobytes()[3::4] == wanted.tobytes()[3::4]
    assert found["look"] == pytest.approx(fmean(looks("film.png", output, 3)), abs=1.5)


def test_more_lossiness_gives_a_smaller_file():
    source = as_gif(recording()[2:5])
    words = "--lossy=0", "--lossy", "--lossy=200"
    none, usual, much = (record(word, source, "-o", "out.gif") for word in words)
    assert none["output_bytes"] > usual["output_bytes"] > much["output_bytes"]
    assert none["mean_error_per_pixel"] == 0
    assert usual["look"] > much["look"]


def test_the_number_of_cores_changes_nothing_in_a_clip_of_several_segments():
    chance = numpy.random.default_rng(0)
    scene = Image.fromarray(chance.integers(60, 200, (8, 90, 3), "uint8")).resize((540, 24))
    source = as_apng([scene.crop((6 * n, 0, 6 * n + 32, 24)) for n in range(64)])
    assert len(animation._segment_ends(opened(Path(source).read_bytes())[0])) == 3
    for jobs in (1, 2):
        support.run("-p", "-j", jobs, source, f"{jobs}.gif")
    assert Path("1.gif").read_bytes() == Path("2.gif").read_bytes()
    for wanted, shown in zip(played(source, 64), played("2.gif", 64), strict=True):
        assert abs(numpy.asarray(wanted, int) - numpy.asarray(shown)).mean() < 6


def test_max_size():
    source = as_apng(pictures.filmed(2))
    limit = record("--look", 70, source, "free.gif")["output_bytes"] * 2 // 3
    assert record("--look", 70, "--max-size", limit, source, "out.gif")["look"] < 70
    assert 0.7 * limit < os.path.getsize("out.gif") <= limit


def test_a_frame_that_holds_the_look_back_joins_the_sample():
    film = [pictures.screenshot(5 * number, SIZE) for number in range(10)]
    film[0] = pictures.photo(SIZE)  # The sample has frames 1, 5 and 8.
    analysis = Analysis(opened(apng(film))[0], Options(method="perceptual"), GIF)
    judge, candidate = Judge(analysis), Candidate.of(analysis, 24)
    candidate = candidate.tuned(candidate.tuning.undithered())
    whole = judge.look(candidate)
    assert whole.worst_frame == 0
    assert judge.estimate(candidate).worst > whole.worst + 5
    judge.learn_from(whole)
    assert judge.estimate(candidate).worst == whole.worst


def typed():
    """Each word has an ink of its own, and most are gone before a frame's look is measured."""
    chance, film = random.Random(0), [Image.new("RGB", (96, 40), "#1d1f21") for _ in range(30)]
    for frame in film:
        ink = tuple(chance.randrange(90, 256) for _ in "rgb")
        ImageDraw.Draw(frame).text((4, 4), "$ make", "#c5c8c6", ImageFont.load_default(12))
        ImageDraw.Draw(frame).text((4, 20), f"{chance.getrandbits(24):x}", ink)
    return film


def scrolled():
    return [
        pictures.screenshot(5 * number, (128, 64)).crop((48, 0, 128, 64)) for number in range(14)
    ]


def faded():
    one, other = (
        pictures.screenshot(0, (120, 48)).crop((60, 0, 120, 48)),
        pictures.card(size=(60, 48)),
    )
    return [Image.blend(one, other, number / 13) for number in range(14)]


def scenes():
    """One of them has a small green logo, in a colour that no flat area has."""
    film = [pictures.card(kind, (48, 32)) for kind in ["linear", "dark", "radial", "dark"] * 10]
    logo = Image.new("RGBA", (32, 32))
    ImageDraw.Draw(logo).circle((16, 16), 14, outline="#2e9e4f", width=9)
    film[7].paste(logo.reduce(4), (30, 4), logo.reduce(4))
    return film


def cut_out():
    film = [frame.convert("RGBA") for frame in typed()[:14]]
    for number, frame in enumerate(film):
        frame.paste(0, (50 + 3 * number, 0, 96, 40))
    return film


@pytest.mark.parametrize(
    ("draw", "output"),
    [(draw, "out.gif") for draw in (typed, scrolled, faded, scenes, cut_out)]
    + [(typed, "out.png")],
)
def test_the_spot_is_held_and_reported_for_every_frame(draw, output):
    found = record("--look", 85, as_apng(film := draw()), output)
    spots = list(map(spot_reference.spot, film, played(output, len(film))))
    assert max(spots) <= 1.02
    assert found["spot"] == pytest.approx(max(spots), abs=0.02)
    assert found["spot"] == pytest.approx(spots[found["spot_frame"]], abs=0.02)


def test_the_last_colors_go_to_the_worst_spot_however_late_it_comes():
    film = [*typed(), typed()[-1]]
    film[-1].paste((0, 140, 0), (70, 8, 74, 12))
    record("--look", 70, "-c", 24, as_apng(film), "out.gif")
    assert spot_reference.spot(film[-1], played("out.gif", 31)[-1]) <= 2


@pytest.mark.parametrize("colors", [20, 256])
def test_one_that_fits_never_lacks_the_colors_for_its_spot(colors):
    """Two colours are near enough to merge, and neither is in a frame whose look is measured."""
    film = [Image.new("RGB", (8, 8), (13 * n, 97 * n % 256, 40 * (n % 3))) for n in range(20)]
    film[4], film[16] = (Image.new("RGB", (8, 8), c) for c in [(187, 129, 213), (168, 145, 231)])
    record("--look", 85, "-c", colors, as_apng(film), "out.gif")
    assert max(map(spot_reference.spot, film, played("out.gif", 20))) <= 1


def searched(film):
    analysis = Analysis(opened(apng(film))[0], Options(method="perceptual"), GIF)
    return analysis, Judge(analysis)


def test_the_spot_is_held_under_a_dither_too():
    analysis, judge = searched(film := pictures.filmed(3, step=3))
    coarse = Candidate.of(analysis, 40)
    coarse = coarse.tuned(coarse.tuning._replace(lossiness=6))
    screen, repair = animation.Screen(coarse.job()), Repair(analysis, judge, limits_for(85))
    worst = []
    for each in coarse, repaired(coarse, lambda _: screen, repair, judge.viewer, 255):
        palette, frames, *_ = each.remapping
        shown = (paletted(b"".join(strips), film[0].size, palette) for strips, _ in frames())
        worst.append(max(map(spot_reference.spot, film, shown)))
    assert worst[0] > 1.2
    assert worst[1] <= 1.01


def test_too_few_entries_mend_the_worst_of_two_windows_before_all_of_one():
    black, dim, gray, white = (pack(level, level, level) for level in (0, 24, 80, 255))
    repair = Repair(*searched(typed()[:2]), limits_for(85))
    repair._remember([Window((white, dim) * 8, (36.0,)), Window((gray,) * 16, (36.0,))])
    assert repair.entries(lambda _: [black], 1, 3) == [black, white, gray]


def test_a_clip_is_remapped_whole_once_or_twice(monkeypatch):
    passes, choose = [], animation._remapped_segments
    monkeypatch.setattr(
        animation, "_remapped_segments", lambda job: passes.append(job) or choose(job)
    )
    found = record("--look", 75, as_apng(pictures.filmed(16, (64, 40), step=2)), "out.gif")
    assert found["look"] >= 75
    assert 1 <= sum(job.picture.frame_count == 16 for job in passes) <= 2


def test_a_recording_is_remapped_once_although_its_sample_lacks_the_hardest_frame(monkeypatch):
    passes = []
    monkeypatch.setattr(animation_search, "repaired", lambda *a: passes.append(a) or repaired(*a))
    film = [pictures.screenshot(5 * number, (128, 64)) for number in range(10)]
    film[0] = pictures.photo((128, 64))  # The sample has frames 1, 5 and 8.
    assert record("--look", 75, as_apng(film), "out.png")["look"] >= 75
    assert len(passes) == 1


def test_a_capture_with_an_earlier_dither_is_not_filmed():
    film = pictures.filmed(14, (96, 64), step=3)
    for frames, is_filmed in (film, True), (played(as_gif(film), 14), False):
        assert searched(frames)[0].is_filmed == is_filmed


def test_two_colors_are_not_cut_to_one_for_the_spare_entry():
    film = [Image.new("L", (192, 128), 255) for _ in range(4)]
    for number, frame in enumerate(film):
        ImageDraw.Draw(frame).circle((40 + 30 * number, 64), 30, 0)
    source = as_apng([frame.reduce(4).convert("RGB") for frame in film])
    assert record("--look", 85, "-c", 2, source, "out.gif")["colors"] == 2
