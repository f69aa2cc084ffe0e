import pytest
from PIL import Image

from octquant_cli.engine.color import pack
from octquant_cli.remap.animation import lossy_lzw

from ... import films


@pytest.mark.parametrize("count", [63, 255])
def test_the_dictionary_is_the_encoders_own_even_after_it_fills(count, monkeypatch):
    """One that renews itself too soon or too late makes phrases that the file lacks."""
    grays = [(level,) * 3 for level in range(count)]
    image, palette = films.noise((160, 120), grays), [pack(*gray) for gray in grays]

    def size():
        chosen = lossy_lzw.LossyLzw(palette, 4).choose(image, bytes(19200), b"\x7f" * 19200, None)
        indices = Image.frombytes("L", image.size, chosen)
        return len(indices.tobytes("gif", "L", count.bit_length()))

    right = size()
    for most in (3500, 5000):
        monkeypatch.setattr(lossy_lzw, "MOST_CODES", most)
        assert size() > 1.02 * right
