import os
import random

import pytest

from .fuzzing import attempt, seeds

SEEDS = seeds()
EDGES = [b"\0", b"\1", b"\x7f", b"\x80", b"\xff", b"\0\0\0\0", b"\xff\xff\xff\xff", b"\n", b"9" * 9]


def spoilt(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 4])):
        at = chance.randrange(min(len(data), chance.choice([64, 400, 10**6])) or 1)
        new = chance.choice([chance.choice(EDGES), chance.randbytes(1), data[at // 2 :][:12]])
        data[at : at + chance.choice([len(new)] * 6 + [0, 20, 10**6])] = new
    return bytes(data)


@pytest.mark.parametrize("parser", SEEDS)
def test_a_spoilt_file_gives_a_result_or_a_refusal_and_prints_nothing(parser, capfd):
    chance = random.Random(parser)
    assert all(attempt(parser, seed) for seed in SEEDS[parser])
    outcomes = [attempt(parser, spoilt(chance.choice(SEEDS[parser]), chance)) for _ in range(400)]
    assert 10 < sum(outcomes) < 390
    # The AV1 decoder in some builds of Pillow prints about damage, and cannot be told not to.
    # Nor can libtiff on Windows.
    assert capfd.readouterr() == ("", "") or parser == "avif" or (parser, os.name) == ("tiff", "nt")
