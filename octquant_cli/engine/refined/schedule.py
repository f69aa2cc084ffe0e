"""The refined method's local search: run k-means, try a move, keep it if it helped, repeat."""

from math import inf

from .kmeans import Clusters
from .relocation import relocated

# The first moves are made untested if their gain times this exceeds their loss.
OPTIMISM = 1.5
CENTERS_PER_MOVE = 10  # More moves at once would interfere with each other.
CONVERGED = 0.001  # A round that gains less than this share of the error is the last.
# A trial is given up when this many more rounds like its last would still not put it ahead.
PATIENCE = 4
# Converged centres still creep. So one round in POLISHING is saved for a last run of k-means,
# which stops at the finer threshold POLISHED.
POLISHING = 25
POLISHED = 0.00002


def improve(clusters: Clusters, rounds: int) -> Clusters:
    """The best clusters found in about that many rounds."""

    def converge(trial: Clusters, to_beat: float, least_gain: float = CONVERGED) -> Clusters:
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

    final_rounds = rounds // POLISHING
    rounds -= final_rounds
    moves = max(len(clusters.centers) // CENTERS_PER_MOVE, 1)
    if rounds > 0 and (centers := relocated(clusters, moves, OPTIMISM)):
        rounds -= 1
        clusters = clusters.with_centers(centers)
    best, failures = converge(clusters, inf), 0
    moves = (moves + 1) // 2
    while rounds > 1 and (centers := relocated(best, moves, inf, skip=failures)):
        rounds -= 1
        trial = converge(best.with_centers(centers), best.error)
        if trial.error < best.error * (1 - CONVERGED / len(centers)):
            best, failures = trial, 0
        elif moves > 1:
            moves = moves * 2 // 3
        else:
            failures += 1
    rounds = final_rounds
    return converge(best, inf, POLISHED)
