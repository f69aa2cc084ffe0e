"""Every number and switch that the method, the effort or a target moves.

`pipeline.method` fills these in once, so that no later stage has to ask which option was given.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    effort: str = "normal"
    dither_strength: float = 0.0  # The share of each pixel's error that is passed on.

    # What one bit of the file is worth in squared error, in units of the squared palette gap. A
    # higher rate cost saves bytes, but draws streaks where no texture hides them.
    calm_rate_cost: float = 0.2
    busy_rate_cost: float = 0.3
    edge_rate_cost: float = 0.5

    grays_first: bool = False  # Whether pixels are turned grey before they are counted.
    merges_colors_that_fit: bool = False  # Whether a picture that fits can still lose colours.
    search_attempts: int = 6  # As many as --quality can afford in the time of three plain runs.
    packs_thoroughly: bool = False  # Whether a PNG may take any bit depth, and more time.
    keeps_paletted_png: bool = False  # Whether, in place, a paletted PNG is taken as finished.
