"""`plan`: from a site and its anchors to a map of the accuracy that they guarantee."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Literal

import numpy as np
import shapely

from rcc_core.errors import InputError, check_at_least
from rcc_core.spatial import Array
from wsn_localize.measurements import KINDS, Geometry
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.errors import counted_noun, listed, note, show
from wsn_localize.scenario.limits import MAX_ADDED_ANCHORS, MAX_PLAN_POINTS
from wsn_localize.scenario.records import Anchor
from .accuracy import Accuracy
from .ground import Ground, extent_of
from .placing import Placer
from .report import Plan, Sampled

Spots = Literal["anywhere", "walls"] | Sequence[Anchor]

_NOT_PLANNED = ("targets", "links", "radio", "fix_window", "fix_interval", "cooperative")
_WALL_SPOTS = 160
_INNER_SPOTS = 400
_PROGRESS_STEP = 2_500


def plan(
    scenario: Scenario,
    *,
    within: float | None = None,
    add: int = 0,
    spots: Spots = "anywhere",
    height: float | None = None,
    anchor_height: float | None = None,
    points: int = 10_000,
    progress: Callable[[int, int], None] | None = None,
) -> Plan:
    """Map the typical and the worst error over a site, and place more anchors if asked to.

    An anchor is taken to measure each kind for which it has an error bound.

    Args:
        scenario: with anchors, their bounds, and an area or zones. Its observations are not used.
        within: a distance. The summary then has the share that is sure to be located within it.
        add: how many more anchors to place, so that the worst error is least.
        spots: where those may stand: "anywhere", on the "walls", or as one of some anchors.
        height: in 3-D, that of the targets; by default the middle of the area.
        anchor_height: in 3-D, that of the new anchors; by default the top of the area.
        points: about how many points to map.
        progress: called with the work done and its total.

    Returns:
        An object with the `points`, each with its `position`, `typical` and `worst`. It also has
            the positions that were `added`, a `summary` for the site and each zone, and its
            `assumptions`.

    Raises:
        InputError: if the site has no bounds, or no anchor can measure anything.

    Examples:
        >>> corners = [(0, 0), (10, 0), (0, 10), (10, 10)]
        >>> site = Scenario(
        ...     anchors=[{"id": n, "position": place} for n, place in enumerate(corners)],
        ...     area={"min": [0, 0], "max": [10, 10]},
        ...     defaults={"range_error": 0.1},
        ... )
        >>> plan(site, within=0.5, points=100).summary[0].share_within
        1.0
    """
    _check_options(scenario, within, add, points)
    report = progress or (lambda done, total: None)
    ground = Ground.of(scenario, height)
    grid = ground.grid(points)
    flat = grid.points
    for shape in (*ground.zones.values(), ground.shape):
        if not shapely.intersects_xy(shape, flat).any():  # it is smaller than the grid's step
            flat = np.vstack([flat, shapely.get_coordinates(shape.point_on_surface())])
    places = ground.places(flat, ground.height)

    new: tuple[Anchor, ...] = ()
    if add:
        choices = _choices(scenario, ground, spots, anchor_height)
        if len(choices) < add:
            raise InputError(f"cannot add {add} anchors at {counted_noun(len(choices), 'spot')}")
        everywhere = _accuracy(scenario, choices)
        placer = Placer(
            everywhere, len(scenario.anchors), places, np.random.default_rng(scenario.seed)
        )
        new = tuple(choices[spot] for spot in placer.best_spots(add, report).tolist())
        if isinstance(spots, str):
            names = _free_ids(scenario)
            new = tuple(replace(anchor, id=next(names)) for anchor in new)

    accuracy = _accuracy(scenario, new)
    typical, worst = _errors(accuracy, places, (lambda done, total: None) if add else report)
    in_zones = {name: shapely.intersects_xy(shape, flat) for name, shape in ground.zones.items()}
    site = accuracy.site
    return Plan(
        anchors=new,
        added=tuple(map(tuple, accuracy.anchor_positions[len(scenario.anchors) :].tolist())),
        within=within,
        assumptions=tuple(_assumptions(accuracy, ground)),
        unit=scenario.unit,
        origin=site.projection.origin if site.projection else None,
        sampled=Sampled(
            site, ground, grid, accuracy.positions_of(places), typical, worst, in_zones
        ),
    )


def _check_options(scenario: Scenario, within: float | None, add: int, points: int) -> None:
    check_at_least(0, add=add)
    check_at_least(4, points=points)
    if points > MAX_PLAN_POINTS or add > MAX_ADDED_ANCHORS:
        raise InputError(
            f"a plan has a limit of {MAX_PLAN_POINTS:,} points and {MAX_ADDED_ANCHORS} new anchors"
        )
    if within is not None and not 0 < within < np.inf:
        raise InputError(f"within should be a positive distance, but is {within}")
    if not (scenario.anchors or add):
        raise InputError("a plan needs anchors; list some, or let it place them with --add")
    if scenario.cooperative:
        note("a plan counts only the anchors, so cooperating sensors will do as well or better")


def _accuracy(scenario: Scenario, more: Sequence[Anchor]) -> Accuracy:
    """Return the accuracy of a scenario's anchors and some more. Raises `InputError`."""
    anchors = (*scenario.anchors, *more)
    unused = dict.fromkeys(_NOT_PLANNED)
    accuracy = Accuracy(scenario.replace(anchors=anchors, observations=(), **unused))
    for anchor in np.array(anchors)[~accuracy.can_measure][:1]:
        bounds = listed(list(dict.fromkeys(kind.BOUND for kind in KINDS if kind.BOUND)), "or")
        subject = "a new anchor" if anchor in more else f"the anchor {show(anchor.id)}"
        message = f"{subject} measures nothing; give max_range, or {bounds} with all that it needs"
        if anchor in more or not accuracy.can_measure.any():
            raise InputError(f"{message}, in defaults")
        note(message)
    return accuracy


def _errors(accuracy: Accuracy, places: Array, report: Callable[[int, int], None]) -> Array:
    """Return the typical errors, and below them the worst."""
    anchors = np.arange(len(accuracy.anchor_positions))
    errors = np.zeros((2, len(places)))
    for start in range(0, len(places), _PROGRESS_STEP):
        report(start, len(places))
        some = slice(start, start + _PROGRESS_STEP)
        errors[:, some] = [accuracy.errors(places[some], anchors, worst=w) for w in (False, True)]
    report(len(places), len(places))
    return errors


def _choices(
    scenario: Scenario, ground: Ground, spots: Spots, height: float | None
) -> list[Anchor]:
    """Return an anchor for each spot at which a new one may stand."""
    if not isinstance(spots, str):
        return list(spots)
    if spots not in ("anywhere", "walls"):
        raise InputError(f"spots should be 'anywhere', 'walls' or a list of anchors, not {spots!r}")
    walls = shapely.union_all(shapely.boundary([ground.shape, *ground.zones.values()]))
    flat = ground.along_edges(walls, _WALL_SPOTS)
    if spots == "anywhere":
        flat = np.unique(np.vstack([flat, ground.grid(_INNER_SPOTS).points]), axis=0)
    if ground.height is None and height is not None:
        raise InputError("a height for the anchors needs a scenario in 3-D")
    if ground.height is not None and height is None:
        height = float(extent_of(scenario)[1, 2])
    if height is not None and not np.isfinite(height):
        raise InputError("in 3-D the new anchors need a height; give --anchor-height")
    places = ground.places(flat, height)
    named = zip(_free_ids(scenario), places.tolist(), strict=False)
    if not scenario.geographic:
        return [Anchor(id=name, position=place) for name, place in named]
    return [Anchor(id=name, lat=at[0], lon=at[1], altitude=height) for name, at in named]


def _free_ids(scenario: Scenario) -> Iterator[str]:
    taken = {anchor.id for anchor in scenario.anchors}
    return (name for number in count(1) if (name := f"new{number}") not in taken)


def _assumptions(accuracy: Accuracy, ground: Ground) -> Iterator[str]:
    scenario = accuracy.site.scenario
    nouns = listed([kind.NOUN for kind in accuracy.kinds])
    measuring = f", and measures {nouns} if it has a bound for them" if nouns else ""
    yield f"Each anchor hears every target within its max_range{measuring}. Walls block nothing."
    wrong = counted_noun(scenario.max_outliers, "anchor")
    exception = f" for all but {wrong}" if scenario.max_outliers else ""
    yield f"The error bounds and the position errors hold{exception}."
    if coverage := scenario.calibration and scenario.calibration.coverage:
        yield f"Those are calibrated bounds, which hold in {100 * coverage:g}% of the fixes."
    if any(kind.GEOMETRY is Geometry.DIFFERENCE for kind in accuracy.kinds):
        yield "Differences are against the first listed anchor that is sure to hear the target."
    at_height = (
        "" if ground.height is None else f", at a height of {ground.height:g} {scenario.unit}"
    )
    yield f"The target stands still, at one of the mapped points{at_height}."
