"""The fewest colours that reach a quality, in the picture's content as well as over all pixels."""

from collections.abc import Callable
from math import sqrt

from ...engine.figures import mean_error_for
from ...engine.quality.artifacts import repair_entries
from ...engine.quality.content import Content
from ..analysis import Analysis
from ..candidate import Candidate
from . import power_law

GOOD, VERY_GOOD = 70, 90  # From the first target up, artifacts are repaired.
# At a very good target the content may have this share of the target's error, which is what it
# takes to look as pngquant's does. Cut-outs are drawn: no noise hides the bands of their shading.
ERROR_SHARE, CUT_OUT_ERROR_SHARE = 0.75, 0.5
NEARLY_ALL = 0.7  # If this share of a picture's colours is needed, the rest cost next to nothing.
REPAIR_ROUNDS = 3  # An entry that serves two groups may serve neither well enough.
ENTRIES_PER_PATCH = 16  # Of a palette that is full, one in so many may be given up for patches.


def reaching(
    quality: tuple[int, int], analysis: Analysis, of: Callable[[int], Candidate], colors: range
) -> Candidate:
    """`of(n)` is the candidate with n colours. If none is enough, the most colours are used."""
    target, designer = quality[1], analysis.designer
    content, share = Content(designer.histogram), _error_share(analysis, target)

    def error_of(count: int) -> float:
        candidate = of(count)
        total = min(candidate.nearest_error.total, candidate.loss.total)
        own = content.mean_error(total, candidate.color_map, designer.attainable)
        return max(candidate.loss.mean, own / share)

    attempts = analysis.method.tuning.search_attempts
    count = power_law.fewest_within_error(
        error_of, mean_error_for(target), colors[0], colors[-1], attempts
    )
    if target < GOOD:
        return of(count)
    if count >= NEARLY_ALL * len(designer.histogram):
        count = colors[-1]
    return _best_repaired(quality, of, count)


def _error_share(analysis: Analysis, target: int) -> float:
    is_cut_out = bool(analysis.histogram.alphas().strip(b"\0\xff"))
    least = CUT_OUT_ERROR_SHARE if is_cut_out else ERROR_SHARE
    return 1 - (1 - least) * min(max((target - GOOD) / (VERY_GOOD - GOOD), 0), 1)


def _best_repaired(
    quality: tuple[int, int], of: Callable[[int], Candidate], count: int
) -> Candidate:
    """Repair with the entries that are left, or else with some that the design gives up."""
    unrepaired = of(count)
    most = unrepaired.analysis.options.colors
    alpha_tolerance = int(sqrt(mean_error_for(quality[1])) / 2)
    repaired, lacking = _repaired(unrepaired, alpha_tolerance)
    fewer = max(
        most - min(lacking, most // ENTRIES_PER_PATCH), unrepaired.analysis.designer.fewest_colors
    )
    if len(repaired.color_map.entries) > count or fewer >= count:
        return repaired
    repaired, _ = _repaired(of(fewer), alpha_tolerance)
    return unrepaired if repaired.falls_short_of(unrepaired, quality) else repaired


def _repaired(candidate: Candidate, alpha_tolerance: int) -> tuple[Candidate, int]:
    """The candidate with entries added for its artifacts, and how many found no room."""
    designer, most = candidate.analysis.designer, candidate.analysis.options.colors
    for _ in range(REPAIR_ROUNDS):
        entries = candidate.color_map.entries
        found = map(designer.attainable, repair_entries(candidate.color_map, alpha_tolerance))
        new = [entry for entry in dict.fromkeys(found) if entry not in entries]
        if not new or len(entries) >= most:
            return candidate, len(new)
        candidate = candidate.with_map(designer.onto_used([*entries, *new][:most]))
    return candidate, 0
