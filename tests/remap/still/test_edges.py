from PIL import Image

from octquant_cli.engine.color import pack
from octquant_cli.remap.still import edges

# Two pairs of twins, among entries that lie a typical gap apart.
PALETTE = [pack(gray, gray, gray) for gray in (0, 2, 120, 122, *range(160, 256, 14))]


def test_the_rarer_twin_gives_way_unless_it_is_held():
    counts = [90, 70, 70, 90] + [90] * 7
    assert edges.substitutes(PALETTE, counts, (), 0.5)[:6] == [0, 0, 3, 3, 4, 5]
    assert edges.substitutes(PALETTE, counts, {2, 3}, 0.5)[:6] == [0, 0, 2, 3, 4, 5]


def test_an_entry_stays_of_its_kind():
    palette = [
        pack(9, 9, 9, 0),
        pack(9, 9, 9, 1),
        pack(9, 9, 9, 254),
        pack(9, 9, 9),
        pack(99, 9, 9),
    ]
    assert edges.substitutes(palette, [50] * 5, (), 0.5)[:4] == [0, 1, 2, 3]


def test_only_pixels_on_an_edge_change():
    row = Image.frombytes("L", (12, 1), bytes([0, 2, 0, 2, 0, 3, 0, 3, 3, 3, 3, 0]))
    assert list(edges.coarsened(row, PALETTE, (), 0.5).tobytes()) == [
        0,
        3,
        0,
        3,
        0,
        3,
        0,
        3,
        3,
        3,
        3,
        0,
    ]
    row = Image.frombytes("L", (12, 1), bytes([0, 3, 0, 3, 0, 3, 0, 2, 2, 2, 2, 0]))
    assert list(edges.coarsened(row, PALETTE, (), 0.5).tobytes()) == [
        0,
        3,
        0,
        3,
        0,
        3,
        0,
        3,
        2,
        2,
        3,
        0,
    ]
