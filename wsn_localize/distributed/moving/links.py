"""What a moving sensor keeps of its neighbours: their last polygons, and its recent readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, lengths
from wsn_localize.distributed.cooperation.arcs import Arcs
from wsn_localize.distributed.cooperation.contraction import Contractor
from wsn_localize.distributed.cooperation.own_guess import Links, links_of
from wsn_localize.measurements import Readings
from .frames import Kind
from .polygons import Polygon
from .timing import Timing

_TIMES_A_LINK = 2
"""So many times of reading are kept for each neighbour. The sensor's polygon holds the older."""


@dataclass
class _Sighting:
    """The readings between the sensor, as node 0, and one neighbour, as node 1, at one time.

    Attributes:
        supports: the neighbour's polygon at that time, as far as it has been heard.
        guess: the neighbour's guess for the nearest time, in local coordinates.
        guess_way: how far the neighbour can have gone between those two times.
    """

    time: float
    readings: list[Readings]
    arcs: Arcs
    supports: Array
    guess: Array
    guess_way: float = math.inf


class RecentLinks:
    """The sightings of at most `most` neighbours, and the last polygons of as many."""

    def __init__(self, contractor: Contractor, timing: Timing, most: int) -> None:
        self._contractor = contractor
        self._timing = timing
        self._most = most
        self._sightings: dict[int, list[_Sighting]] = {}
        self._polygons: dict[int, Polygon] = {}

    @property
    def lacks_a_polygon(self) -> bool:
        """Whether it has readings with a neighbour of whose place it has not heard."""
        return any(np.isinf(own[-1].supports).any() for own in self._sightings.values())

    def add(self, neighbour: int, time: float, readings: Sequence[Readings]) -> None:
        """Take readings of one time between node 0 and node 1, which is this neighbour."""
        own = self._sightings.get(neighbour, [])
        unknown = np.full(len(self._contractor.template), np.inf)
        earlier = next((each for each in own if each.time == time), None)
        readings = [*(earlier.readings if earlier else ()), *readings]
        arcs = Arcs.of(readings, 0.0, self._contractor.coords).of_nodes(np.zeros(1, np.int64))
        if earlier:
            earlier.readings, earlier.arcs = readings, arcs
            return
        sighting = _Sighting(time, readings, arcs, unknown, self._contractor.coords.lower[0])
        if neighbour in self._polygons:
            self._place(sighting, self._polygons[neighbour])
        self._sightings[neighbour] = sorted([*own, sighting], key=lambda x: x.time)[-_TIMES_A_LINK:]
        if len(self._sightings) > self._most:
            del self._sightings[min(self._sightings, key=lambda n: self._sightings[n][-1].time)]

    def hear(self, polygon: Polygon) -> bool:
        """Take sides of a neighbour's polygon, and return whether they tell a sighting anything."""
        last = self._polygons.get(polygon.sender)
        if last and (polygon.ticks == last.ticks or polygon.kind is last.kind is Kind.PLACE):
            polygon = polygon._replace(supports=np.minimum(polygon.supports, last.supports))
        if not last or polygon.ticks >= last.ticks:
            self._polygons[polygon.sender] = polygon
        if len(self._polygons) > 2 * self._most:  # of those that it has no reading with, the oldest
            spare = self._polygons.keys() - self._sightings.keys()
            del self._polygons[min(spare, key=lambda sender: self._polygons[sender].ticks)]
        placed = [self._place(each, polygon) for each in self._sightings.get(polygon.sender, ())]
        return any(placed)

    def drop_before(self, time: float) -> None:
        """Let go of the readings that are older than a time."""
        kept = ((n, [x for x in own if x.time >= time]) for n, own in self._sightings.items())
        self._sightings = {neighbour: own for neighbour, own in kept if own}

    def arcs_at(self, time: float) -> tuple[Arcs, Array]:
        """Return the arcs that limit the sensor at a time, and the polygon at each other end."""
        arcs: list[tuple[int, int, float, float]] = []
        heard, faces = [], []
        for number, own in enumerate(self._sightings.values(), 1):
            for each in (each for each in own if len(each.arcs)):
                way = self._timing.way(each.time, time)
                far = each.arcs.far[0] + way if each.arcs.far[0] >= 0 else -1.0
                grown = each.arcs.faces.grown(np.full(len(each.arcs.faces), way))
                faces.append(grown.numbered(np.full(len(grown), len(arcs))))
                arcs.append((0, number, max(each.arcs.near[0] - way, 0.0), far))
                heard.append(each.supports)
        nodes, neighbours, near, far = np.reshape(arcs, (-1, 4)).T
        table = ConstraintTable.stacked(faces, self._contractor.coords.origin.shape[1])
        owners = neighbours.astype(np.int64)
        found = Arcs(nodes.astype(np.int64), owners, owners, near, far, table)
        return found, np.reshape(heard, (-1, len(self._contractor.template)))

    def links_at(self, time: float, velocity: Array) -> list[Links]:
        """Return the readings for a guess at a time, given the sensor's local velocity."""
        coords = self._contractor.coords
        placed = [
            x for own in self._sightings.values() for x in own if np.isfinite(x.supports).all()
        ]
        if not placed:
            return []
        low, high = self._contractor.template.box(np.array([each.supports for each in placed]))
        # A guess of another time is in doubt by the ways that both nodes can have gone.
        stale = np.array([each.guess_way + self._timing.way(each.time, time) for each in placed])
        guesses = np.array([each.guess + velocity * (time - each.time) for each in placed])
        readings = [
            replace(own, fix=own.fix * number, anchor=own.anchor * number)
            for number, each in enumerate(placed, 1)
            for own in each.readings
        ]
        sizes = lengths(high - low) * coords.unit[0]
        return links_of(readings, coords.world(guesses), sizes, stale * coords.unit[0])

    def _place(self, sighting: _Sighting, polygon: Polygon) -> bool:
        """Let a polygon of any time limit a sighting's neighbour, and return whether it is news."""
        is_still = polygon.kind is Kind.PLACE
        way = 0.0 if is_still else self._timing.way_since(polygon.ticks, sighting.time)
        is_news = bool((polygon.supports + way < sighting.supports).any())
        sighting.supports = np.minimum(sighting.supports, polygon.supports + way)
        if way <= sighting.guess_way:
            is_news |= bool((polygon.guess != sighting.guess).any())
            sighting.guess, sighting.guess_way = polygon.guess, way
        return is_news
