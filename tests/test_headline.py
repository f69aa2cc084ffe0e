"""The files that the README's jobs make must not grow. Lower a figure here when one shrinks."""

import os
from math import prod

import pytest

from octquant_cli.write import deflate

from .films import apng
from .metric import pictures
from .samples.card import card
from .support import record

# The bytes of `--look 85` by zlib alone. Another zlib or Pillow may move them a little.
STILLS = {
    "chart": (card, 5257),
    "card": (pictures.card, 3063),
    "plot": (pictures.plot, 5425),
    "screenshot": (pictures.screenshot, 3369),
    "sprite": (pictures.sprite, 1674),
    "photo": (pictures.photo, 3993),
}
RECORDING = 15_607


@pytest.fixture(autouse=True)
def without_libdeflate(monkeypatch):
    monkeypatch.setattr(deflate, "_libdeflate", lambda: None)


def test_stills():
    shares = {}
    for name, (draw, size) in STILLS.items():
        assert record("--look", 85, pictures.saved(draw()), "out.png")["look"] >= 85
        shares[name] = os.path.getsize("out.png") / size
    assert max(shares.values()) <= 1.08, shares
    assert prod(shares.values()) ** (1 / len(shares)) <= 1.025, shares


def test_a_recording():
    apng([pictures.screenshot(7 * number) for number in range(5)])
    assert record("--look", 80, "film.png", "out.gif")["output_bytes"] <= 1.05 * RECORDING
