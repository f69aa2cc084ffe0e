from ..support import CLEAR, reduced

RED = 200, 0, 0
SOFT = [(*RED, alpha) for alpha in (0, 51, 127, 128, 255)]


def test_background():
    expected = [(round(200 * a / 255), 0, 255 - a, 255) for *_, a in SOFT]
    assert reduced(SOFT, background=(0, 0, 255)) == expected


def test_threshold():
    assert reduced(SOFT, alpha_threshold=128) == [CLEAR] * 3 + [(*RED, 255)] * 2
    assert reduced(SOFT, alpha_threshold=0) == [CLEAR] + [(*RED, 255)] * 4


def test_matte():
    after = reduced(SOFT, alpha_threshold=51, matte=(0, 255, 0))
    assert after[:2] + after[4:] == [CLEAR, (40, 204, 0, 255), (*RED, 255)]


def test_a_luma_on_a_half_rounds_up():
    halves = [
        (r, g, b)
        for r in range(0, 256, 5)
        for g in range(0, 256, 3)
        for b in range(256)
        if (299 * r + 587 * g + 114 * b) % 1000 in (499, 500)
    ]
    lumas = [(299 * r + 587 * g + 114 * b + 500) // 1000 for r, g, b in halves]
    assert [pixel[0] for pixel in reduced(halves, colorspace="gray")] == lumas
