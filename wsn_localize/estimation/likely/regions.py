"""Each fix's likely region under the scenario's `error_model`, as a field of the result."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from rcc_core.spatial import Array, Mask
from wsn_localize.geometry import Box
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable, LikelyResult, objects
from wsn_localize.scenario.error_model import ErrorModel, ScoreLimits
from .scoring import Found, Scoring

if TYPE_CHECKING:
    from .pieces import Shape

FITS_BADLY = (
    "no likely region: even the best point fits far worse than any surveyed fix did, so the error "
    "model does not apply"
)
UNMODELLED = "no likely region: the survey had none of these kinds of measurement"
UNBOUNDED = "no likely region: nothing bounds it on some side; give an area or a max_range"
_FAR_WORSE = 0.5
"""A normalized cost is far worse than the survey's worst if it is a quarter and this greater."""


def fill_in_likely(
    site: Site, regions: Regions, truth: Array, table: FixTable, *, shaped: bool, drawn: bool
) -> Array:
    """Give each fix its likely region or a warning, and return its point of least cost.

    That point is NaN where the error model does not apply. `truth` has a row for each fix, which
    is NaN if it is not known. `shaped` asks for polygons besides the boxes, and `drawn` for pixels.
    """
    model = site.scenario.error_model
    assert model
    scoring = Scoring.of(site, regions, model.densities, model.follows_motion)
    paved = wants_pixels(site, shaped=shaped, drawn=drawn)
    found = scoring.search(limits_of(model, live=site.live).threshold, paved=paved)
    heard = regions.observed, scoring.weights > 0
    return record_likely(site, found, heard, truth, table, shaped=shaped, drawn=drawn)


def limits_of(model: ErrorModel, *, live: bool) -> ScoreLimits:
    """Return an error model's limits for live fixes, or for those that use their whole window."""
    return (live and model.live_limits) or model.limits


def wants_pixels(site: Site, *, shaped: bool, drawn: bool) -> bool:
    """Return whether the shapes of the likely regions are needed, and not only their boxes."""
    return shaped or drawn or bool(site.scenario.zones)


def fits_the_model(found: Found, limits: ScoreLimits) -> Mask:
    """Return which fixes' best points fit not far worse than those of the survey did."""
    return found.normalized_costs <= 1.25 * limits.worst_misfit + _FAR_WORSE


def record_likely(
    site: Site,
    found: Found,
    heard: tuple[Mask, Mask],
    truth: Array,
    table: FixTable,
    *,
    shaped: bool,
    drawn: bool,
) -> Array:
    """Do as `fill_in_likely` does, with regions that are found already.

    `heard` says which fixes have a reading at all, and which have one with a density.
    """
    model = site.scenario.error_model
    assert model
    observed, modelled = heard
    fits = modelled & fits_the_model(found, limits_of(model, live=site.live))
    bounded = fits & np.isfinite(found.high - found.low).all(axis=1)
    reasons = {
        UNMODELLED: observed & ~modelled,
        FITS_BADLY: modelled & ~fits,
        UNBOUNDED: fits & ~bounded,
    }
    for warning, concerned in reasons.items():
        for fix in np.flatnonzero(concerned).tolist():
            table.warnings[fix] += (warning,)
    table.likely[bounded] = _records(site, found, bounded, truth, model.coverage, shaped=shaped)
    if drawn:
        table.likely_pixels[bounded] = objects(list(map(np.packbits, found.pixels[bounded])))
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
        from .pieces import shape_of

        return shape_of(found.pixels[places[place]], low[place], high[place])

    zones = None
    if site.scenario.zones:
        from wsn_localize.regions.zones.verdicts import likely_zones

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
