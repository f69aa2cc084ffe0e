"""The numbers and switches that depend on the method, the effort or a target.

`pipeline.method` fills these in once, so that no later stage has to ask which option was given.
The search for a look then varies some of them.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    effort: str = "normal"
    dither_strength: float = 0.0  # The share of each pixel's error that is passed on.

    # What one bit of the file is worth in squared error, in units of the squared palette gap. A
    # higher rate cost saves bytes, but draws streaks where no texture hides them.
    calm_rate_cost: float = 0.04
    busy_rate_cost: float = 0.3
    edge_rate_cost: float = 0.5
    least_dithered_error: float = 1.2  # A clean gradient with less mean error gets no dither.
    run_slack: float = 0.1  # The squared gaps of error that a pixel may add to extend a run.
    distortion_budget: float = 1.0  # Scales what lossy LZW may lose to save a code.

    grays_first: bool = False  # Whether pixels are turned grey before they are counted.
    merges_colors_that_fit: bool = False  # Whether a picture that fits can still lose colours.
    search_attempts: int = 6  # As many as --quality can afford in the time of three plain runs.
    packs_thoroughly: bool = False  # Whether a PNG may take any bit depth, and more time.
    counting_share: float = 0.5  # The share of the progress bar that counting the colours takes.
    verifies_look: bool = False  # Whether the look is measured where rules alone can fail.
    surveys_frames: bool = False  # Whether an animation's flat areas and scenes are noted.
    keeps_paletted_png: bool = False  # Whether, in place, a paletted PNG is taken as finished.

    def undithered(self) -> "Tuning":
        """The same, but a rate-distortion remapper gives every pixel its nearest entry."""
        return self._replace(dither_strength=0, edge_rate_cost=0, run_slack=0, distortion_budget=0)

    @property
    def is_undithered(self) -> bool:
        return self == self.undithered()
