"""Each fix's likely region under the scenario's `error_model`, as a field of the result."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from rcc_core.spatial import Array, Mask
from wsn_localize.likely.scoring import Found, Scoring
from wsn_localize.locating.regions import Regions
from wsn_localize.locating.site import Site
from wsn_localize.results.fix import Box, LikelyResult
from wsn_localize.results.fix_table import FixTable

if TYPE_CHECKING:
    from wsn_localize.likely.pieces import Shape

MISFIT = (
    "no likely region: even the best point fits far worse than any surveyed fix did, so the error "
    "model does not apply"
)
UNMODELLED = "no likely region: the survey had none of these kinds of measurement"
UNBOUNDED = "no likely region: nothing bounds it on some side; give an area or a max_range"
_FAR_WORSE = 0.5
"""A misfit is far worse than the survey's worst if it is this much greater, and a quarter more."""


def fill_in_likely(
    site: Site, regions: Regions, truth: Array, table: FixTable, max_outliers: int, *, shaped: bool
) -> Array:
    """Give each fix its likely region or a warning, and return its point of least cost.

    That point is NaN where the error model does not apply. `truth` has a row for each fix, which
    is NaN if it is not known, and `shaped` asks for polygons besides the boxes.
    """
    model = site.scenario.error_model
    assert model
    limits = (site.live and model.live_limits) or model.limits
    scoring = Scoring.of(
        site, regions, model.densities, max_outliers, follows_motion=model.follows_motion
    )
    found = scoring.search(limits.threshold, paved=shaped or bool(site.scenario.zones))

    modelled = scoring.weights > 0
    fits = modelled & (found.misfits <= 1.25 * limits.worst_misfit + _FAR_WORSE)
    bounded = fits & np.isfinite(found.high - found.low).all(axis=1)
    reasons = {
        UNMODELLED: regions.observed & ~modelled,
        MISFIT: modelled & ~fits,
        UNBOUNDED: fits & ~bounded,
    }
    for warning, concerned in reasons.items():
        for fix in np.flatnonzero(concerned).tolist():
            table.warnings[fix] += (warning,)
    table.likely[bounded] = _records(site, found, bounded, truth, model.coverage, shaped=shaped)
    return np.where(bounded[:, None], found.best, np.nan)


def _records(
    site: Site, found: Found, chosen: Mask, truth: Array, coverage: float, *, shaped: bool
) -> list[LikelyResult]:
    low = found.low[chosen]
    high = found.high[chosen]
    truth = truth[chosen]
    inside = np.asarray(((low <= truth) & (truth <= high)).all(axis=1)).tolist()
    known = (~np.isnan(truth[:, 0])).tolist()
    geo = None
    if site.projection and len(low):
        geo = site.projection.bounds(low, high, site.scenario.area)
    places = np.flatnonzero(chosen)

    @cache
    def shape(place: int) -> "Shape":
        from wsn_localize.likely.pieces import shape_of

        return shape_of(found.pixels[places[place]], low[place], high[place])

    zones = None
    if site.scenario.zones:
        from wsn_localize.zones.verdicts import likely_zones

        zones = likely_zones(site, low, high, lambda place: shape(place).polygons)
    return [
        LikelyResult(
            coverage=coverage,
            box=Box(tuple(lower), tuple(upper)),
            region=shape(place).hull if shaped else None,
            pieces=shape(place).pieces if shaped else None,
            contains_truth=inside[place] if known[place] else None,
            geo=None if geo is None else geo[place],
            zones=None if zones is None else zones[place],
        )
        for place, (lower, upper) in enumerate(zip(low.tolist(), high.tolist(), strict=True))
    ]
