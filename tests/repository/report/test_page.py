import base64
import io
import os
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.repository.patterns import Patterns
from octquant_cli.repository.report import Copy, page

from ... import browser
from ...browser import until
from ..project import encoded, put, reasons, shrink, shrinkable
from .runs import BLUE, ODD_NAMES, RED, failure, left, plain, result, write

GREEN, WHITE = (0, 200, 0), (255, 255, 255)


@pytest.fixture(scope="module")
def tab():
    with browser.tab() as opened:
        yield opened


def opened(tab, entries, width=900, **fields):
    write("r.html", entries, **fields)
    tab.open("r.html", width, height=700)


def caption(tab):
    until(lambda: tab.value("[...document.images].every(image => image.complete)"))
    until(
        lambda: "shown at" in tab.of("#caption", "textContent") or tab.of("#missing", "innerText")
    )
    return tab.of("#caption", "textContent").strip()


def middle(tab, width=1):
    """The colours on the screen, from the middle of the viewer to the right."""
    caption(tab)
    box, screen = tab.box("#stage"), Image.open(io.BytesIO(tab.screenshot())).convert("RGB")
    x, y = int(box["x"] + box["width"] / 2), int(box["y"] + box["height"] / 2)
    return [screen.getpixel((x + 2 + step, y + 2)) for step in range(width)]


def names(tab):
    rows = "[...document.querySelectorAll('li b')].filter(b => b.closest('li').offsetParent)"
    return tab.value(f"{rows}.map(b => b.textContent)")


def animation(colors, durations):
    first, *rest = (Image.new("RGB", (16, 16), color) for color in colors)
    for number, frame in enumerate(rest):
        frame.putpixel((0, 0), (number, 0, 0))  # Pillow would merge equal frames.
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return file.getvalue()


def test_the_worst_are_embedded_and_equal_files_only_once(monkeypatch):
    files = {name: name.encode() * 100 for name in "abcde"}
    spots = {"a": 0.1, "b": 0.9, "c": 0.3, "d": 0.5, "e": 0.2}
    entries = [result(name, [data, data], spot=spots[name]) for name, data in files.items()]
    entries += [result("copy", [files["b"]] * 2), result("huge", [b"h" * 300] * 2, spot=2)]
    monkeypatch.setattr(page, "MOST_FILE_BYTES", 450)
    found = re.findall(r"base64,([\w=]+)", write("r.html", entries)[0])
    assert sorted(map(base64.b64decode, found)) == [files[name] for name in "bbdd"]


def test_on_a_phone_the_viewer_shows_real_pixels_where_it_says(tab):
    tall = Image.new("RGB", (600, 6000), WHITE)
    for x in range(280, 320, 2):
        tall.paste(RED, (x, 3980, x + 1, 4020))
    pair = plain(GREEN, tall.size), encoded(tall)
    opened(tab, [result("tall.png", pair, spot_x=300, spot_y=4000)], width=390)
    assert tab.value("document.documentElement.scrollWidth") <= 390
    assert sorted(middle(tab, 2)) == [RED, WHITE]
    tab.click("[data-do=spot]")
    assert sorted(middle(tab, 8)) == [RED] * 4 + [WHITE] * 4
    assert "600 × 6000, shown at 400%" in caption(tab)

    tab.value("scrollTo(0, 60)")
    scrolled, before = tab.value("scrollY"), tab.box(".after img")
    tab.click("[data-do=before]")
    assert (middle(tab), tab.box(".before img"), tab.value("scrollY")) == (
        [GREEN],
        before,
        scrolled,
    )
    tab.of("#stage", "scrollIntoView()")
    before = tab.box(".after img")
    tab.click("#stage", drag=(-30, 50))
    tab.press("ArrowDown")
    after = tab.box(".after img")
    assert (after["x"] - before["x"], after["y"] - before["y"]) == (-30, 50 - 80)
    assert tab.of("[data-do=before]", "ariaPressed") == "true"  # A drag does not flip.
    tab.click("#stage")
    assert tab.of("[data-do=after]", "ariaPressed") == "true"

    tab.press("0")
    height = tab.box(".after img")["height"]
    assert height == pytest.approx(tab.box("#stage")["height"], abs=1)
    assert float(re.search(r"([\d.]+)%", caption(tab))[1]) == pytest.approx(height / 60, abs=0.06)


def test_an_animation_plays_and_stops_at_the_same_moment_in_both(tab):
    before = animation([WHITE, WHITE, RED, WHITE], [50] * 4)
    after = animation([GREEN, BLUE, WHITE], [100, 50, 50])
    clear = [encoded(Image.new("RGBA", (8, 8)))] * 2
    opened(tab, [result("a.gif", (before, after), frames=4, spot_frame=2), result("b.png", clear)])
    tab.press("s")
    assert (middle(tab), "Stopped at frame 3 of 4" in caption(tab)) == ([BLUE], True)
    tab.press("f")
    assert middle(tab) == [RED]
    tab.press("f", "p")
    until(lambda: middle(tab) == [GREEN])
    until(lambda: middle(tab) != [GREEN])
    tab.press("j")
    assert middle(tab) == [(230, 230, 230)]
    tab.press("b")
    assert middle(tab) == [(40, 40, 40)]


def test_the_covered_version_goes_on_playing(tab):
    pair = animation([RED, GREEN], [400, 60_000]), animation([RED, BLUE], [400, 60_000])
    opened(tab, [result("a.gif", pair, frames=2)])
    until(lambda: middle(tab) == [BLUE])
    tab.press("f")
    assert middle(tab) == [GREEN]


def test_what_is_not_embedded_is_shown_from_this_machine(tab, monkeypatch):
    monkeypatch.setattr(page, "MOST_FILE_BYTES", 0)
    copies = [Copy(plain(c), os.path.abspath(name)) for c, name in ((RED, "1 #%é"), (BLUE, "2?"))]
    for copy in copies:
        Path(copy.path).write_bytes(copy.data)
    gone = [copies[0]._replace(path=os.path.abspath("gone")), copies[1]]
    opened(tab, [result("here.png", copies), result("gone.png", gone), result("unkept.png")])
    for cause in "its files are not here", "kept no copy":
        tab.press("j")
        until(lambda cause=cause: cause in tab.of("#missing", "innerText"))
        assert not tab.of("#missing", "hidden")
    tab.press("k", "k")
    assert (middle(tab), "from this machine" in caption(tab)) == ([BLUE], True)


def test_the_list_is_filtered_and_sorted(tab):
    entries = [result("b10.png", spot=0.9), result("b9.png"), result("c.png", input_bytes=9000)]
    opened(tab, [*entries, left("x.png", evidence="read by game.py:4"), left("y.png")])
    tab.click("li:nth-child(2) button")
    tab.press("ArrowDown")
    assert tab.of("#title b", "textContent") == "c.png"
    tab.of("#order", "focus()")
    tab.press("ArrowDown", "ArrowDown")  # Most saved.
    assert names(tab)[:3] == ["c.png", "b10.png", "b9.png"]
    tab.press("ArrowDown", "ArrowDown")  # By name.
    assert names(tab)[:3] == ["b9.png", "b10.png", "c.png"]
    tab.press("/", *"GAME")
    assert names(tab) == ["x.png"]
    tab.press("Enter", "/", *"b1", "Enter", "x")
    assert (names(tab), tab.of("#undo pre", "textContent")[-14:]) == (["b10.png"], "--undo b10.png")


def test_what_is_copied_from_a_real_run_undoes_and_excludes(tab):
    put("a b.png", "docs/[c].png", "docs/d.png", "old/e.png")
    put("pyproject.toml", data='[tool.octquant]\nexclude = ["old/"]')
    shrink("--report", "r.html")
    tab.open("r.html")
    tab.press(*"xjx")
    shrink(*shlex.split(tab.of("#undo pre", "textContent"))[2:])
    put("pyproject.toml", data="[tool.octquant]\n" + tab.of("[data-settings] pre", "textContent"))
    excluded = [name for name, reason in reasons().items() if reason.startswith("excluded")]
    assert excluded == ["a b.png", "docs/[c].png", "old/e.png"]
    assert {Path(name).read_bytes() for name in excluded} == {shrinkable()}


def test_rejecting_gives_one_block_and_one_command_and_names_stay_text(tab):
    old = ["old/", '<i>"a".png']
    entries = [
        result(name, evidence="<u>")._replace(excludes=old) for name in [*ODD_NAMES, "z.png"]
    ]
    entries += [left("<i>.png", evidence="<u>"), failure("<u>.png")]
    opened(tab, entries, repository="<u>", undo_options=["--cache-dir", "a b"])
    tab.click("li input")
    tab.press(*"jxjxjx")
    excludes = tomllib.loads(tab.of("[data-settings] pre", "textContent"))["exclude"]
    assert excludes[:2] == old
    others = ["z.png", "-$(b) 1x `|\\|.png"]
    assert list(filter(Patterns(excludes).match, [*ODD_NAMES[1:], *others])) == ODD_NAMES[1:]
    tab.click("#undo button")
    assert tab.of("#undo button", "textContent") == "Copied"
    words = shlex.split(tab.value("String(getSelection())"))
    assert words[:5] == ["octquant", "shrink", "--undo", "--cache-dir", "a b"]
    assert words[5:] == [
        ODD_NAMES[0],
        f"./{ODD_NAMES[1]}",
        r"$c\x0a\x7f\x5c\x21@x.png",
        r"$d\xff.png",
    ]
    assert {ODD_NAMES[0], "<i>.png", "<u>.png: is damaged"} <= set(names(tab))
    assert tab.value("document.querySelectorAll('u, i:not(#stage i), b b').length") == 0
    if isinstance(tab, browser.Chromium):
        urls = [event["request"]["url"] for event in tab.events_named("Network.requestWillBeSent")]
        assert [url[-6:] for url in urls if not url.startswith("data:")] == ["r.html"]
        assert not tab.events_named("Log.entryAdded") + tab.events_named("Runtime.exceptionThrown")
