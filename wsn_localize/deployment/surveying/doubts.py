"""Warnings for the nodes that a self-survey could not pin down, with the range that would.

Ranges fix a node only up to a reflection, if its neighbours lie in a line or a plane. The axes are
fixed by three nodes, so if those are nearly in a line, the whole survey can be reflected.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rcc_core.spatial import Array, lengths
from wsn_localize.scenario.errors import listed, show
from .axes import CoordinateFrame
from .network import Layout

_FLAT = 0.1
"""A triangle is nearly a line if its height is under this share of its longest side, or under
twice that if the ranges allow no height at all."""
_VAGUE = 0.5
"""A node is vague if its error is more than this share of the usual link."""
_FIRM = 1 / 3
"""A neighbour with under this share of a node's error is firm enough to be mirrored about."""
_ERROR_COST = 5
"""A node to measure to counts as so much farther away for each unit of its error."""
_NAMED = 5


def doubts(layout: Layout, frame: CoordinateFrame, other_views: Sequence[Layout]) -> Iterator[str]:
    """Yield a warning for a frame that is nearly a line, and for each node that is ambiguous.

    If one of the frame's own nodes may be mirrored, all nodes look vague. The layouts of other
    frames, `other_views`, then show the cause.
    """
    names = list(map(show, layout.mesh.site.anchors))
    if _is_flat(layout, frame):
        yield _on_a_line(layout, frame, names)
        if _may_be_on_the_axis(layout, frame.left):
            return
    arcs = layout.mesh.arcs
    usual_link = np.median(lengths(layout.points[arcs.node] - layout.points[arcs.neighbour]))
    vague = layout.errors > _VAGUE * usual_link
    views = [layout, *other_views] if vague.mean() > 0.5 else [layout]
    # In the clearest view, the nodes on the good side of a reflection have small errors.
    clearest = min(views, key=lambda each: np.quantile(each.errors, 0.4))
    for node, neighbours in enumerate(layout.mesh.links):
        if len(neighbours) == 1:
            wanted = listed([names[other] for other in _unmeasured(layout, node)[:2]])
            cure = f"; measure those to {wanted}" if wanted else ""
            yield f"{names[node]} has a range only to {names[neighbours[0]]}{cure}"
        elif (mirror := _mirror_image(clearest, node)) is not None:
            yield _at_two_places(clearest, node, mirror, names)
        else:
            continue
        vague[node] = False  # it has had its warning
    if vague.any():
        worst = np.flatnonzero(vague)[np.argsort(-layout.errors[vague])].tolist()
        more = [f"{len(worst) - _NAMED} more"] if len(worst) > _NAMED else []
        named = listed([names[node] for node in worst[:_NAMED]] + more)
        others = _unmeasured(layout, worst[0])
        cure = f", such as from {names[worst[0]]} to {names[others[0]]}" if others else ""
        advice = f"a narrower bound would help, and so would more ranges{cure}"
        yield f"the ranges say little about {named}; {advice}"


def _is_flat(layout: Layout, frame: CoordinateFrame) -> bool:
    """Return whether the frame's three nodes are nearly in a line."""
    origin, on_x_axis, left = layout.points[list(frame)]
    base, *others = lengths(np.array([on_x_axis - origin, left - origin, left - on_x_axis]))
    longest = max(base, *others)
    height = left[1] * base / longest  # over the longest side, as y is that over the base
    return bool(height < (2 if _may_be_on_the_axis(layout, frame.left) else 1) * _FLAT * longest)


def _may_be_on_the_axis(layout: Layout, node: int) -> bool:
    (_, least_y, *_), _ = layout.limits[node]
    return bool(least_y <= 0)


def _on_a_line(layout: Layout, frame: CoordinateFrame, names: list[str]) -> str:
    left = names[frame.left]
    text = f"{left} is nearly in a line with {names[frame.origin]} and {names[frame.x_axis]}"
    if _may_be_on_the_axis(layout, frame.left):
        text += ", so the whole survey may be mirrored"
    off_axis = np.abs(layout.points[:, 1])
    farthest = int(off_axis.argmax())
    if off_axis[farthest] <= 2 * off_axis[frame.left]:
        return f"{text}; add a node well off that line, with its ranges to those three"
    text += f"; name a node far from that line as the left one, such as {names[farthest]} if it is"
    text += " on the left"
    if others := [n for n in _unmeasured(layout, frame.left) if off_axis[n] > off_axis.max() / 2]:
        text += f", or measure the range from {left} to {names[others[0]]}"
    return text


def _mirror_image(layout: Layout, node: int) -> Array | None:
    """Return a node's image beyond its better placed neighbours, if it is a separate solution."""
    arcs = layout.mesh.arcs.of_nodes(np.array([node]))
    others = layout.points[arcs.neighbour]
    errors = layout.errors[arcs.neighbour]
    near, far = np.array([arcs.near, arcs.far]) * layout.mesh.contractor.coords.unit[0]
    firm = others[errors < _FIRM * layout.errors[node]]

    def fits(place: Array) -> bool:
        distances = lengths(place - others)
        return bool(((near - errors <= distances) & (distances <= far + errors)).all())

    point = layout.points[node]
    sizes = range(len(point), 1, -1) if len(firm) > 1 else ()
    for size in sizes:  # across their plane, or else across their line
        middle = firm.mean(axis=0)
        normal = np.zeros(len(point))
        _, _, directions = np.linalg.svd((firm - middle)[:, :size])
        normal[:size] = directions[-1]  # that in which they spread least
        mirror = np.clip(point - 2 * normal * (normal @ (point - middle)), *layout.limits[node])
        # If the point half way fits too, the two are ends of one long region.
        if fits(mirror) and not fits((point + mirror) / 2):
            return np.asarray(mirror)
    return None


def _at_two_places(layout: Layout, node: int, mirror: Array, names: list[str]) -> str:
    point = layout.points[node]
    here, there = (f"({', '.join(f'{x:z.2f}' for x in place)})" for place in (point, mirror))
    text = f"{names[node]} may be at {here} or at its mirror image {there}"
    arcs = layout.mesh.arcs.of_nodes(np.array([node]))
    width = np.median(arcs.far - arcs.near) * layout.mesh.contractor.coords.unit[0]
    gaps = np.abs(lengths(layout.points - point) - lengths(layout.points - mirror))
    # A range tells the two apart if it differs between them by more than it can be wrong.
    telling = gaps > 2 * (width + layout.errors)
    for other in _unmeasured(layout, node):
        if telling[other]:
            return f"{text}; a range from {names[node]} to {names[other]} would settle it"
    if len(point) == 3 and np.abs(mirror - point).argmax() == 2:
        return f"{text}; stating its height would settle it"
    return f"{text}; no other node can settle it, so add one off that line, or give it an area"


def _unmeasured(layout: Layout, node: int) -> list[int]:
    """Return the nodes that have no range to one, from the nearest and best placed on."""
    distances = lengths(layout.points - layout.points[node])
    linked = {node, *layout.mesh.links[node]}
    order = np.argsort(distances + _ERROR_COST * layout.errors).tolist()
    return [other for other in order if other not in linked]
