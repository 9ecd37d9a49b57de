"""`self_survey`: from the ranges among some nodes to their table of anchors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, lengths
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.areas import corners_of
from wsn_localize.scenario.errors import did_you_mean, note, show
from wsn_localize.scenario.limits import MAX_MAGNITUDE
from wsn_localize.scenario.records import Anchor
from wsn_localize.scenario.values import as_id
from .axes import CoordinateFrame, good_frames, overlap
from .doubts import doubts
from .network import Layout, RangingNetwork
from .outliers import locate_despite_outliers

_OTHER_FRAMES = 3


@dataclass(frozen=True, kw_only=True)
class SelfSurvey:
    """What `self_survey` found. `save` writes it as the anchors' table.

    Attributes:
        anchors: one for each node, sorted by id. It truly stands within its `position_error` of its
            `position`, whenever the error bounds hold.
        warnings: the ranges that do not fit, and the nodes that the ranges leave ambiguous, with
            what would settle them.
        unit: that of all lengths.
    """

    anchors: tuple[Anchor, ...]
    warnings: tuple[str, ...]
    unit: str


def self_survey(
    scenario: Scenario,
    origin: str | int,
    x_axis: str | int,
    left: str | int,
    *,
    heights: Mapping[str | int, float] | None = None,
) -> SelfSurvey:
    """Find the positions of nodes from the ranges among them, each with an error that is sure.

    Args:
        scenario: its observations have a node at either end. It needs no anchors.
        origin: the id of the node at the origin.
        x_axis: that of a node on the positive x axis.
        left: that of a node with a positive y.
        heights: the z of some nodes, by id. They make the survey 3-D, as do areas with a z.

    Returns:
        An object with the `anchors`, and with `warnings` for those that may be mirrored.

    Raises:
        InputError: if the ranges contradict each other, or leave a node with no link to the rest.

    Examples:
        >>> links = [("A", "B", 4), ("A", "C", 3), ("B", "C", 5)]
        >>> rows = [{"anchor": a, "target": b, "range": r} for a, b, r in links]
        >>> network = Scenario(observations=rows, defaults={"range_error": 0.01})
        >>> found = self_survey(network, "A", "B", "C")
        >>> [round(x, 2) + 0 for x in found.anchors[2].position]
        [0.0, 3.0]
    """
    network = RangingNetwork(scenario)
    frame = CoordinateFrame(*(_number(network, name) for name in (origin, x_axis, left)))
    if len(set(frame)) < 3:
        raise InputError("the origin, the node on the x axis and the left one must all differ")
    limits, is_upright = _stated_limits(scenario, network, frame, heights or {})
    limits = frame.imposed_on(limits)
    for node in np.flatnonzero((limits[:, 0] > limits[:, 1]).any(axis=1))[:1].tolist():
        raise InputError(
            f"the area of {show(network.nodes[node])} rules out the place that the frame or its "
            "height gives it"
        )
    if not network.max_outliers:
        layout = network.locate(limits)
        others = _in_better_frames(network, frame, layout) if is_upright else []
        layout = _refined(network, frame, layout, others)
        warnings = list(doubts(layout, frame, others))
    elif is_upright:
        layout, warnings = locate_despite_outliers(network, frame, limits)
        warnings += doubts(layout, frame, [])
    else:
        raise InputError("with max_outliers, a self-survey in 3-D needs the heights of its nodes")
    return SelfSurvey(
        anchors=_anchors(network.nodes, layout),
        warnings=tuple(warnings),
        unit=scenario.unit,
    )


def _number(network: RangingNetwork, name: str | int) -> int:
    name = as_id(name)
    if name not in network.nodes:
        raise InputError(f"there is no node {show(name)}{did_you_mean(name, network.nodes)}")
    return network.nodes.index(name)


def _stated_limits(
    scenario: Scenario,
    network: RangingNetwork,
    frame: CoordinateFrame,
    heights: Mapping[str | int, float],
) -> tuple[Array, bool]:
    """Return the corners of each node's area, and whether z is up whichever nodes fix the frame."""
    size = 3 if heights else scenario.dimension
    limits = np.tile(corners_of(scenario.area, size), (len(network.nodes), 1, 1))
    own = np.tile(corners_of(None, size), (len(limits), 1, 1))
    targets = scenario.targets
    for row in np.flatnonzero(targets.has("area")).tolist():
        own[_number(network, targets.column("id")[row])] = corners_of(
            targets.column("area")[row], size
        )
    for name, height in heights.items():
        if not abs(height) <= MAX_MAGNITUDE:
            raise InputError(f"the height of {show(name)} should be a finite number, not {height}")
        node = _number(network, name)
        own[node, :, 2] = max(own[node, 0, 2], height), min(own[node, 1, 2], height)
    limits = overlap(limits, own)
    if size == 2:
        return limits, True

    is_stated = np.isfinite(own[:, :, 2]).all(axis=1)
    low, high = limits[frame.origin, :, 2]
    may_be_zero = low <= 0 <= high
    if may_be_zero and not is_stated.any():
        note("no height is stated, so the three nodes of the frame are taken to have a z of 0")
        limits[list(frame), :, 2] = 0
        return limits, False
    if not is_stated[frame.origin] and not np.isfinite(high - low):
        if not may_be_zero:
            raise InputError(f"state the height of the origin, {show(network.nodes[frame.origin])}")
        note(f"{show(network.nodes[frame.origin])} has no height, so the others count from it")
        limits[frame.origin, :, 2] = 0
    return limits, True


def _in_better_frames(
    network: RangingNetwork, frame: CoordinateFrame, layout: Layout
) -> list[Layout]:
    """Return the layouts that some other frames give, each turned to fit the user's."""
    heights_alone = layout.limits.copy()
    heights_alone[:, :, :2] = [[-np.inf], [np.inf]]
    others = (other for other in good_frames(layout, _OTHER_FRAMES) if other != frame)
    return [frame.seen_in(network.locate(other.imposed_on(heights_alone))) for other in others]


def _refined(
    network: RangingNetwork, frame: CoordinateFrame, layout: Layout, others: list[Layout]
) -> Layout:
    """Return the layout again, within the limits that those of other frames give."""
    narrowed = layout.limits
    for carried in map(frame.limits_from, others):
        narrowed = narrowed if carried is None else overlap(narrowed, carried)
    if (narrowed[:, 0] > narrowed[:, 1]).any():
        raise InputError("the ranges contradict each other or the areas; check the error bound")
    return network.locate(narrowed) if (narrowed != layout.limits).any() else layout


def _anchors(nodes: list[str], layout: Layout) -> tuple[Anchor, ...]:
    """Return the nodes as anchors with short numbers. Each error allows for the rounding."""
    least = layout.errors[layout.errors > 0].min(initial=np.abs(layout.points).max() or 1)
    decimals = int(np.clip(2 - math.floor(math.log10(least)), 0, 12))
    positions = layout.points.round(decimals) + 0.0
    steps = np.ceil((layout.errors + lengths(positions - layout.points)) * 10**decimals)
    return tuple(
        Anchor(id=name, position=tuple(position), position_error=step / 10**decimals)
        for name, position, step in zip(nodes, positions.tolist(), steps.tolist(), strict=True)
    )
