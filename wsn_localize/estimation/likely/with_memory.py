"""The best guesses and likely regions of tracks with `memory`, as fields of the result."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.regions.memory import Batch
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable
from wsn_localize.scenario.error_model import ErrorModel, ScoreLimits
from .evidence import Turns, evidence_of
from .filtering import Belief, Evidence, scores_with_memory
from .grids import Grid, box_of, peak_of, pixels_of
from .regions import fits_the_model, limits_of, record_likely, wants_pixels
from .scoring import PIXELS, Found, Scoring

_MOST_CELLS = {2: 48, 3: 20}
"""Along each side of a grid, by the dimension. A likely box gets about half of them."""
_MOST_CELLS_FOR_A_GUESS = {2: 24, 3: 12}
_STATED_BLUR = 0.5
"""With no survey to choose it by, the blur is that of a target at half its greatest speed."""


def remembers_likely(site: Site) -> bool:
    """Return whether the best guesses use the memory. A survey may have shown that not to help."""
    model = site.scenario.error_model
    return model is None or limits_of(model, live=site.live).memory is not None


def learnt_evidence(
    site: Site, fixes: Indices, regions: Regions, model: ErrorModel, turns: Turns
) -> tuple[Iterator[Evidence], Found, Mask]:
    """Return the evidence of some fixes under an error model.

    With it come what their own windows gave, and which of them have a reading with a density.
    """
    limits = limits_of(model, live=site.live)
    scoring = Scoring.of(site, regions, model.densities, model.follows_motion)
    found = scoring.search(_grid_threshold(limits))
    low = np.where(fits_the_model(found, limits)[:, None], found.low, np.nan)
    cells = _MOST_CELLS[site.dimension]
    evidence = evidence_of(site, fixes, scoring, turns, (low, found.high), cells)
    return evidence, found, scoring.weights > 0


def _grid_threshold(limits: ScoreLimits) -> float:
    """Return how far a grid reaches. The memory may draw a region well beyond the fix's own."""
    return 1.5 * limits.threshold + 2


def guesses_with_memory(
    site: Site,
    fixes: Indices,
    batches: Sequence[Batch],
    turns: Turns,
    beliefs: dict[str, Belief],
    boxes: tuple[Array, Array],
) -> Array:
    """Return each fix's likeliest point, or NaN, where the error bounds stand for the noise.

    `boxes` are the corners of the fixes' sure boxes. `beliefs` is brought up to date.
    """
    low, high = boxes
    cells = _MOST_CELLS_FOR_A_GUESS[site.dimension]

    def evidence() -> Iterator[Evidence]:
        for rows, regions in batches:
            own = low[rows], high[rows]
            scoring = Scoring.of_stated_bounds(regions(), own)
            yield from evidence_of(site, fixes[rows], scoring, turns.at(rows), own, cells)

    points = np.full_like(low, np.nan)
    scored = scores_with_memory(evidence(), beliefs, _STATED_BLUR, live=site.live)
    for row, each in enumerate(scored):
        points[row] = peak_of(*each) if each else np.nan
    return points


def fill_in_likely_with_memory(
    site: Site,
    fixes: Indices,
    batches: Sequence[Batch],
    turns: Turns,
    beliefs: dict[str, Belief],
    table: FixTable,
    *,
    shaped: bool,
    drawn: bool,
) -> Array:
    """Do as `fill_in_likely` does, for tracks with memory. `beliefs` is brought up to date."""
    model = site.scenario.error_model
    memory = model and limits_of(model, live=site.live).memory
    assert model
    assert memory
    alone: deque[tuple[Found, Mask, Mask]] = deque()

    def evidence() -> Iterator[Evidence]:
        for rows, regions in batches:
            own, found, modelled = learnt_evidence(
                site, fixes[rows], regions(), model, turns.at(rows)
            )
            alone.append((found, modelled, regions().observed))
            yield from own

    scored = scores_with_memory(evidence(), beliefs, memory.blur, live=site.live)
    paved = wants_pixels(site, shaped=shaped, drawn=drawn)
    points = np.full_like(table.low, np.nan)
    for rows, _ in batches:
        own_scores = [next(scored) for _ in fixes[rows]]
        found, modelled, observed = alone.popleft()
        found = _found(found, own_scores, memory.threshold, paved=paved)
        truth = site.truth[fixes[rows]]
        # A slice of a table shares its columns, so this fills in the whole.
        points[rows] = record_likely(
            site, found, (observed, modelled), truth, table[rows], shaped=shaped, drawn=drawn
        )
    return points


def _found(
    alone: Found, scored: Sequence[tuple[Grid, Array] | None], threshold: float, *, paved: bool
) -> Found:
    """Return what some fixes' own windows gave, with the regions that their scores give instead."""
    best, low, high = np.full((3, *alone.best.shape), np.nan)
    pixels = np.zeros((len(scored) if paved else 0, PIXELS, PIXELS), bool)
    for place, each in enumerate(scored):
        if each:
            grid, scores = each
            best[place] = peak_of(grid, scores)
            low[place], high[place] = box_of(grid, scores <= threshold)
            if paved:
                pixels[place] = pixels_of(grid, scores <= threshold, PIXELS)
    return alone._replace(best=best, low=low, high=high, pixels=pixels)
