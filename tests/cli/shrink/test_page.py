import base64
import html
import io
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.cli.shrink import page

from ... import browser
from ...samples import drawing
from ...support import COMMAND, pixels, tool
from .project import contents, put, reasons, shrink, shrinkable

ODD_NAMES = ["<b>a&amp;'\".png", "-$(b) [1]*.png", "c\n\x7f\\!.png", os.fsdecode(b"d\xff.png")]


def report(*arguments, **settings):
    shrink("--report", "r.html", *arguments, **settings)
    return Path("r.html").read_text("utf-8")


def images(text):
    found = re.findall(r"base64,([^\"]*)", text)
    return [Image.open(io.BytesIO(base64.b64decode(data))) for data in found]


@pytest.fixture
def spots(monkeypatch):
    """By a file's name, the spot and its place to report in place of the measured ones."""
    given, real_add = {}, page.Page.add

    def add(self, outcome, *rest):
        spot, place = given[outcome.input]
        result = outcome.result._replace(spot=spot, spot_at=place)
        real_add(self, outcome._replace(result=result), *rest)

    monkeypatch.setattr(page.Page, "add", add)
    return given


def test_it_shows_the_real_files_and_the_worst_spot_first(photo, sprite, spots):
    put("a.png")
    before = {name: pixels(name) for name in contents()}
    spots.update({"a.png": (0.5, (1, 1, 0)), photo: (0.2, (90, 30, 0)), sprite: (0.9, (5, 5, 0))})
    articles = report().split("<article>")[1:]
    for name, article in zip([sprite, "a.png", photo], articles, strict=True):
        assert f"<h3>{name}</h3>" in article
        assert list(map(pixels, images(article)[:2])) == [before[name], pixels(name)]
    assert pixels(images(articles[2])[3]) == pixels(Image.open(photo).crop((32, 0, 96, 64)))


def test_an_animation_is_shown_at_the_same_moment_in_both(spots):
    first, second, third = drawing.film(3, Image.new("RGB", (40, 24), "white"))
    again = first.copy()
    again.putpixel((39, 23), (255, 255, 254, 255))  # The result need not keep this frame.
    frames = {"save_all": True, "append_images": [again, second, third], "duration": 100}
    first.save("a.png", compress_level=0, **frames)
    spots["a.png"] = 0.5, (8, 8, 2)
    before, after, *_ = images(report("-c", "4"))
    assert pixels(before) == pixels(second)
    assert [p[2] < 128 for p in pixels(after)] == [p[2] < 128 for p in pixels(second)]


def test_only_the_worst_have_pictures(photo, monkeypatch):
    put("a.png", "b.png", "z.png")
    monkeypatch.setattr(page, "MOST_PICTURED", 2)
    articles = report("--dry-run").split("<article>")[1:]
    assert [len(images(article)) for article in articles] == [4, 4, 0, 0]
    assert photo in articles[0]
    monkeypatch.setattr(page, "MOST_PICTURE_BYTES", 100)
    assert len(images(report("--check", status=4))) == 4


def test_the_lines_to_copy_do_what_they_say():
    put(*ODD_NAMES)
    articles = report().split("<article>")[1:]
    put("-$(b) 1x.png", data=b"")  # An exclude line without its escapes would match this.
    octquant = f'octquant() {{ {shlex.join(COMMAND)} "$@"; }}; '
    for name, article in zip(sorted(ODD_NAMES), articles, strict=True):
        undo, exclude = map(html.unescape, re.findall("<code>(.*?)</code><button", article))
        subprocess.run([tool("bash"), "-c", octquant + undo], check=True)
        assert Path(name).read_bytes() == shrinkable()
        put(".octquant.toml", data=exclude)
        assert [file for file, why in reasons(status=1).items() if why == "excluded"] == [name]


def test_a_page_that_cannot_be_written_is_a_failure():
    os.mkdir("r.html")
    shrink("--report", "r.html", status=1)


@pytest.mark.skipif(not browser.PROGRAM, reason="Chromium is not installed")
def test_in_a_browser_by_keyboard(photo):
    put(*ODD_NAMES, "vendor/<i>.png")
    put("<u>.png", data="damaged")
    report(status=1)
    shown = "[...document.images].filter(i => i.checkVisibility({visibilityProperty: true}))"
    shown = f"[...new Set({shown}.map(i => i.naturalWidth && i.alt))]"
    backdrop = "getComputedStyle(document.querySelector('.view')).backgroundColor"
    with browser.tab() as tab:
        tab.open("r.html", width=400)
        text = tab.value("document.body.textContent")
        for part in "5 files shrunk", ODD_NAMES[0], "vendor/<i>.png", "<u>.png: is not":
            assert part in text
        assert tab.value("document.documentElement.scrollWidth") <= 400
        assert (tab.value(shown), tab.value(backdrop)) == (["after"], "rgb(230, 230, 230)")
        tab.press("f")
        tab.press("b")
        assert (tab.value(shown), tab.value(backdrop)) == (["before"], "rgb(40, 40, 40)")
        for _ in "link", "version", "backdrop", "picture":
            tab.press("Tab")
        tab.press("Enter")
        assert tab.value(shown) == ["after"]
        tab.press("Tab")
        tab.press("Enter")
        assert tab.value("String(getSelection())") == f"octquant shrink --undo {photo}"
        requests = [e["request"]["url"] for e in tab.events_named("Network.requestWillBeSent")]
        assert [url[-6:] for url in requests if not url.startswith("data:")] == ["r.html"]
        assert (
            tab.events_named("Log.entryAdded") == tab.events_named("Runtime.exceptionThrown") == []
        )
