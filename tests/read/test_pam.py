import random

import pytest

from octquant_cli import OctquantError
from octquant_cli.pixels import strips

from .building import pam, shown


@pytest.mark.parametrize("top", [1, 100, 255, 256, 65535])
@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_strips_make_up_the_picture(depth, top, monkeypatch):
    monkeypatch.setattr(strips, "PIXELS", 10)
    chance = random.Random(top)
    samples = [[chance.randint(0, top) for _ in range(depth)] for _ in range(5 * 7)]
    data = b"".join(value.to_bytes(1 + (top > 255)) for pixel in samples for value in pixel)
    expected = []
    for pixel in samples:
        values = [(510 * value + top) // (2 * top) for value in pixel]
        values = [*(values[:1] * 2 if depth < 3 else []), *values, 255][:4]
        expected.append(tuple(values) if values[3] else (0, 0, 0, 0))
    assert shown(pam(5, 7, depth, top, data, "# " + "WIDTH 1 " * 500 + "\n")) == ([expected], [])


@pytest.mark.parametrize(("depth", "top"), [(0, 255), (1, 0), (1, 65536), (1, "many")])
def test_an_invalid_header(depth, top):
    with pytest.raises(OctquantError, match="its header is invalid"):
        shown(pam(1, 1, depth, top, bytes(8)))
