"""An edit of a finished picture keeps its old pixels exact, and anything else is searched anew."""

import io
import random
from functools import cache

import pytest
from PIL import Image, ImageCms, ImageOps

from octquant_cli import Options
from octquant_cli.pipeline import marks
from octquant_cli.pipeline.convert import Conversion
from octquant_cli.pipeline.settings import Grounds, Settings
from octquant_cli.read.source import Source

from ..metric import pictures, reference, spot_reference
from ..read.building import saved
from ..samples import drawing
from ..support import frames, pixels


def shrunk(image, finished=None, look=85):
    file = image if isinstance(image, bytes) else saved(image, "PNG", compress_level=0)
    options = Options(method="perceptual")
    settings = Settings(options, look=(70, look), replaces_input=True, finished_version=finished)
    source = Source.read(io.BytesIO(file), 10**6, pytest.fail)
    return Conversion(source, settings, pytest.fail).finish()


def opened(file, mode="RGB"):
    return Image.open(io.BytesIO(file)).convert(mode)


@cache
def original(scrolled=0):
    return pictures.screenshot(scrolled, (200, 120)).convert("RGB")


@cache
def finished():
    return shrunk(original()).data


def assert_old_pixels_stay(old, edited, result):
    stayed = [a == c for a, b, c in zip(*map(pixels, (old, edited, result)), strict=True) if a == b]
    assert len(stayed) > old.width * old.height / 4
    assert all(stayed)


def test_six_rounds_of_labels_do_not_wear_a_picture_out():
    wanted, file = original(), finished()
    for number in range(6):
        wanted, edited = drawing.labelled(wanted, number), drawing.labelled(opened(file), number)
        old, file = opened(file), shrunk(edited, file).data
        assert_old_pixels_stay(old, edited, opened(file))
    assert reference.look(wanted, opened(file)) >= 83
    assert spot_reference.spot(wanted, opened(file)) <= 1.2
    assert len(opened(file).getcolors()) < 200  # There is room for more rounds.


def with_profile(image):
    image.info["icc_profile"] = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return image


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image.crop((13, 7, 150, 101)),
        lambda image: ImageOps.expand(image.convert("RGBA"), 19, (0, 0, 0, 0)),
        lambda image: image.transpose(Image.Transpose.ROTATE_90),
    ],
)
def test_old_pixels_stay_wherever_they_move_and_beside_a_photo(change):
    old = change(opened(finished()))
    edited = with_profile(old.copy())
    edited.paste(drawing.landscape(48, 32), (30, 30))
    result = shrunk(edited, finished(), look=86)
    assert_old_pixels_stay(old, edited, opened(result.data, "RGBA"))
    assert marks.mark_of(result.data) == ("look", 85)


def test_what_is_no_edit_is_searched_as_ever():
    assert shrunk(original(), finished()).data == finished()
    assert shrunk(original(9), finished()).data == shrunk(original(9)).data
    edited = drawing.labelled(opened(finished()), 0)
    for other in finished()[:-40], b"no picture", shrunk(drawing.landscape(48, 32)).data:
        assert shrunk(edited, other).data == shrunk(edited).data


def test_a_full_palette_takes_an_edit_only_in_colours_that_it_nearly_has():
    noise = Image.frombytes("L", (64, 64), random.Random(1).randbytes(4096))
    file = marks.marked(saved(noise.convert("P"), "PNG"), marks.Mark("look", 85))
    edited = opened(file)
    edited.paste((100, 101, 100), (0, 0, 9, 9))
    assert_old_pixels_stay(opened(file), edited, opened(shrunk(edited, file).data))
    for spoiled in drawing.labelled(edited, 0), ImageOps.expand(edited.convert("RGBA"), 4):
        result = shrunk(spoiled, file)
        assert (result.status, result.grounds, result.data) == ("kept", Grounds.TOO_POOR, None)


def test_an_edited_animation_is_only_packed_better():
    def gif(images):
        return saved(images[0], "GIF", save_all=True, append_images=images[1:], duration=50)

    film = Image.open(io.BytesIO(file := shrunk(gif([original(n) for n in (0, 9, 18)])).data))
    cut = [film.seek(number) or film.convert("RGB") for number in (1, 2)]
    edited = gif(cut)[:-1] + bytes(500) + b";"  # The padding leaves something to gain.
    result = shrunk(edited, file, look=60).data
    assert frames(io.BytesIO(result)) == frames(io.BytesIO(edited))
    assert marks.mark_of(result) == ("look", 85)
