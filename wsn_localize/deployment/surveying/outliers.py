"""A self-survey in which each node may have up to `max_outliers` wrong ranges.

A node that may doubt one range learns nothing until several neighbours are placed, so the survey
cannot start from the origin alone. It starts from a *seed* instead: a few nodes whose ranges to
each other are taken to be right. Seeds are chosen so that, whichever ranges are wrong, one seed has
none of them. The nodes are located from each seed in turn, and the truth is in one of the layouts.
"""

import math
from contextlib import suppress
from itertools import combinations, islice

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, lengths
from wsn_localize.scenario.errors import show
from .axes import CoordinateFrame, overlap
from .linearized import LinearRanges
from .network import ContradictionError, Layout, Links, RangingNetwork

Seed = tuple[int, ...]
Link = tuple[int, int]

_CLIQUES_TRIED = 1_000
_MOST_NODES = 14
"""Seeds are drawn from at most so many nodes that all measure each other."""
_MOST_SEEDS = 200
_PASSES = 2
"""Smaller boxes make the linear limits closer, so a second pass gains too."""
_MOST_LINKS_TO_NARROW = 50
"""With more, the programs of a pass take minutes."""


def locate_despite_outliers(
    network: RangingNetwork, frame: CoordinateFrame, limits: Array
) -> tuple[Layout, list[str]]:
    """Return a layout that is sure, and a warning for each range that does not fit it.

    Each node is within its `limits`. Raises `InputError` if the ranges are too few or too wrong.
    """
    links = network.links()
    layout = network.locate(_from_all_seeds(network, links, frame, limits))
    boxes = layout.limits
    for _ in range(_PASSES if len(links.first) <= _MOST_LINKS_TO_NARROW else 0):
        boxes = overlap(boxes, LinearRanges(links, boxes, network.max_outliers).limits())
    is_wrong = LinearRanges(links, boxes, network.max_outliers).fewest_wrong()

    # The points are fitted to the other ranges. Only the errors allow for any to be wrong.
    points = np.clip(layout.points, boxes[:, 0], boxes[:, 1])
    others = network.trusting(zip(links.first[~is_wrong], links.second[~is_wrong], strict=True))
    with suppress(ContradictionError):
        points = others.locate(boxes).points if others.nodes == network.nodes else points
    to_box = lengths(np.maximum(points - boxes[:, 0], boxes[:, 1] - points))
    errors = np.minimum(to_box, layout.errors + lengths(points - layout.points)) * (1 + 1e-9)
    warnings = [
        f"the range between {show(network.nodes[first])} and {show(network.nodes[second])} does "
        f"not fit: the others put them {math.dist(points[first], points[second]):.4g} apart"
        for first, second in zip(links.first[is_wrong], links.second[is_wrong], strict=True)
    ]
    return layout._replace(points=points, errors=errors, limits=boxes), warnings


def _from_all_seeds(
    network: RangingNetwork, links: Links, frame: CoordinateFrame, limits: Array
) -> Array:
    """Return for each node a box that holds it in the layouts of all seeds."""
    heights_alone = limits.copy()
    heights_alone[:, :, :2] = [[-np.inf], [np.inf]]
    has_height = np.asarray(np.isfinite(limits[:, :, 2:]).all(axis=(1, 2)))
    usable = has_height[links.first] & has_height[links.second] & (links.far < np.inf)
    distances = np.full((len(limits), len(limits)), np.nan)
    distances[links.first[usable], links.second[usable]] = links.far[usable]
    distances = np.fmin(distances, distances.T)
    boxes = []
    for seed in _seeds(distances, network.max_outliers):
        try:
            layout = _from_seed(network, seed, heights_alone)
        except ContradictionError:  # then one of this seed's ranges is wrong
            continue
        carried = frame.limits_from(frame.seen_in(layout))
        if carried is None:
            outcome = "do not pin down the three nodes of the frame"
            raise InputError(f"{_too_few(network.max_outliers, outcome)}; or name three others")
        if ((own := overlap(carried, limits))[:, 0] <= own[:, 1]).all():
            boxes.append(own)
    if not boxes:
        raise InputError(
            f"no layout fits, even if each node has {network.max_outliers} of its ranges wrong; "
            "check the error bound, and any heights and areas"
        )
    corners = np.array(boxes)
    return np.stack([corners[:, :, 0].min(axis=0), corners[:, :, 1].max(axis=0)], axis=1)


def _from_seed(network: RangingNetwork, seed: Seed, limits: Array) -> Layout:
    """Return the layout in the frame of a seed's first three nodes, if its own ranges are right."""
    nodes = sorted(seed)
    own_frame = CoordinateFrame(*(nodes.index(node) for node in seed[:3]))
    limits = limits.copy()
    alone = network.trusting(_links(seed))
    limits[nodes] = alone.locate(own_frame.imposed_on(limits[nodes])).limits
    return network.locate(limits)


def _seeds(distances: Array, outliers: int) -> list[Seed]:
    """Return well-shaped seeds, of which one has no wrong range. `distances` has NaN for no range.

    It asks for wrong ranges that would spoil all seeds so far, and adds one that they do not.
    """
    nodes = _core(distances)
    # Three right ranges place a node in the plane. A smaller seed will do, with larger errors.
    sizes = range(3 + outliers, 2, -1)
    shaped = (_in_best_order(each, distances) for n in sizes for each in combinations(nodes, n))
    candidates = [seed for _, seed in sorted(shaped, key=lambda own: (-len(own[1]), -own[0]))]
    seeds: list[Seed] = []
    while (wrong := _spoiling(seeds, outliers)) is not None:
        seed = next((each for each in candidates if wrong.isdisjoint(_links(each))), None)
        if seed is None or len(seeds) == _MOST_SEEDS:
            cause = _too_few(outliers, "are too few")
            raise InputError(f"{cause}, and here there are {len(nodes)}")
        seeds.append(seed)
    return seeds


def _too_few(outliers: int, outcome: str) -> str:
    needed = (outliers + 1) * (outliers + 2) + 1
    return (
        f"with max_outliers {outliers}, the ranges {outcome}. It takes about {needed} nodes that "
        "all measure each other, in 3-D with their heights"
    )


def _core(distances: Array) -> list[int]:
    """Return as many nodes as all measure each other, and among equally many the widest spread."""
    import networkx

    cliques = networkx.find_cliques(networkx.from_numpy_array(~np.isnan(distances)))

    def merit(clique: list[int]) -> tuple[int, float]:
        return len(clique), np.nansum(distances[np.ix_(clique, clique)])

    nodes = max(islice(cliques, _CLIQUES_TRIED), key=merit)
    nodes.sort(key=lambda node: (-np.nansum(distances[node]), node))
    return sorted(nodes[:_MOST_NODES])


def _in_best_order(seed: Seed, distances: Array) -> tuple[float, Seed]:
    """Return the height of a seed's flattest triangle, and the seed with its highest one first."""
    heights = {}
    for triangle in combinations(seed, 3):
        sides = [distances[link] for link in _links(triangle)]
        half = sum(sides) / 2
        area = np.sqrt(max(half * np.prod(half - np.array(sides)), 0))  # Heron's formula
        heights[triangle] = float(2 * area / max(*sides, 1e-300))
    highest = max(heights, key=heights.__getitem__)
    base = max(_links(highest), key=distances.__getitem__)
    return min(heights.values()), tuple(dict.fromkeys([*base, *highest, *seed]))


def _spoiling(seeds: list[Seed], outliers: int) -> set[Link] | None:
    """Return links, at most `outliers` at any node, of which each seed has one; or else None."""
    from scipy.optimize import LinearConstraint, milp

    links = sorted({link for seed in seeds for link in _links(seed)})
    if not links:
        return set()
    in_seed = np.array([[link in _links(seed) for link in links] for seed in seeds], float)
    at_node = np.array([[node in link for link in links] for node in np.unique(links)], float)
    rules = LinearConstraint(in_seed, lb=1), LinearConstraint(at_node, ub=outliers)
    found = milp(np.ones(len(links)), constraints=rules, integrality=1, bounds=(0, 1))
    if found.x is None:
        return None
    return {link for link, is_wrong in zip(links, found.x > 0.5, strict=True) if is_wrong}


def _links(seed: Seed) -> list[Link]:
    return list(combinations(sorted(seed), 2))
