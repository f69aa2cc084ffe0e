from pathlib import Path

import pytest
from PIL import Image

from octquant_cli.read import memory


@pytest.mark.parametrize("kind", ["png", "gif", "jpg", "webp", "tif", "bmp"])
def test_the_estimate_follows_the_header_and_leaves_pillows_limit(kind, monkeypatch):
    Image.new("L", (300, 200)).save(f"a.{kind}")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 9)
    monkeypatch.setattr(memory, "MOST_COLORS", 0)
    assert memory.peak_memory(f"a.{kind}") == memory.BASE_BYTES + 60_000 * memory.BYTES_PER_PIXEL
    assert Image.MAX_IMAGE_PIXELS == 9


def test_what_is_no_picture_needs_little():
    Path("cut.png").write_bytes(b"\x89PNG")
    assert max(map(memory.peak_memory, ["cut.png", "missing", "."])) < 1.1 * memory.BASE_BYTES
