"""Choose the number of colours by --quality and --max-size."""

from collections.abc import Callable
from functools import cache, partial

from ..analysis import Analysis
from ..candidate import Candidate
from ..encoding import Encoded
from . import power_law
from .quality import reaching


def within(
    quality: tuple[int, int] | None,
    max_size: int | None,
    analysis: Analysis,
    encode: Callable[[Candidate], Encoded],
) -> tuple[Encoded, bool]:
    """The result, and whether it had to give up colours for --max-size."""
    designer, most = analysis.designer, analysis.options.colors
    least = min(designer.fewest_colors, most)
    if not analysis.method.tuning.merges_colors_that_fit:
        most = min(most, len(designer.histogram) + len(designer.pins))
    of, encoded = cache(partial(Candidate.of, analysis)), cache(encode)
    if quality is None:
        wanted = of(most)
    else:
        wanted = reaching(quality, analysis, of, range(least, most + 1))
        most = max(len(wanted.color_map.entries), least)
    if max_size is None or len(encoded(wanted).data) <= max_size:
        return encoded(wanted), False
    colors = power_law.most_within_size(lambda n: len(encoded(of(n)).data), max_size, least, most)
    return encoded(of(colors)), True
