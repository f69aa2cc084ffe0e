"""How the refined method spends its rounds: settle, try a move, keep it if it helped, repeat."""

from math import inf

from .kmeans import Clusters
from .relocation import relocated

# The first moves are made untested, if they gain this share of what they lose: the rounds that
# follow win back the rest.
OPTIMISM = 1.5
CENTERS_PER_MOVE = 10  # More moves at once get in each other's way.
SETTLED = 0.001  # A round that gains less than this share of the error is the last.
# A trial is given up when this many more rounds like its last would still not put it ahead.
PATIENCE = 4
# Centres that count as settled still creep. A long search keeps one round in so many to let them.
POLISHING = 25
POLISHED = 0.00002


def improve(clusters: Clusters, rounds: int) -> Clusters:
    """The best clusters found in about that many rounds."""

    def settle(trial: Clusters, to_beat: float, least_gain: float = SETTLED) -> Clusters:
        nonlocal rounds
        while rounds > 0:
            rounds -= 1
            after = trial.next_round()
            gain = trial.error - after.error
            if gain > 0:
                trial = after
            if gain <= least_gain * trial.error or trial.error - PATIENCE * gain > to_beat:
                break
        return trial

    kept_back = rounds // POLISHING
    rounds -= kept_back
    moves = max(len(clusters.centers) // CENTERS_PER_MOVE, 1)
    if rounds > 0 and (centers := relocated(clusters, moves, OPTIMISM)):
        rounds -= 1
        clusters = clusters.with_centers(centers)
    best, failures = settle(clusters, inf), 0
    moves = (moves + 1) // 2
    while rounds > 1 and (centers := relocated(best, moves, inf, skip=failures)):
        rounds -= 1
        trial = settle(best.with_centers(centers), best.error)
        if trial.error < best.error * (1 - SETTLED / len(centers)):
            best, failures = trial, 0
        elif moves > 1:
            moves = moves * 2 // 3
        else:
            failures += 1
    rounds = kept_back
    return settle(best, inf, POLISHED)
