"""On a coarse grid or a given palette, -p must not look worse than plain Floyd-Steinberg.

Entries lie far apart there, and the rules that -p follows for close ones can fail badly.
"""

from dataclasses import replace

from ...remap.nearest import is_lossless
from ..analysis import Analysis
from ..candidate import Candidate
from .judge import Judge

ALLOWED_LOSS = 1.0  # The points of look that -p may give up for its smaller file.


def or_floyd_steinberg(candidate: Candidate, judge: Judge) -> Candidate:
    analysis = candidate.analysis
    if not analysis.may_need_floyd_steinberg or is_lossless(candidate.color_map):
        return candidate
    options = replace(analysis.options, method="refined", dither="floyd-steinberg")
    diffused = Candidate.of(Analysis(analysis.original, options, analysis.format), options.colors)
    if judge.look(candidate).mean >= judge.look(diffused).mean - ALLOWED_LOSS:
        return candidate
    return diffused
