"""A result beside the site that it came from."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices
from wsn_localize.distributed.cooperation.mesh import Mesh
from wsn_localize.regions.schedule.windows import time_keys
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable, Result
from wsn_localize.scenario.errors import show
from wsn_localize.scenario.values import as_id


@dataclass(frozen=True)
class Scene:
    """The fixes to be drawn, with the anchors and readings that they came from."""

    site: Site
    table: FixTable
    fixes: Indices
    """The site's number for each row of the table."""
    mesh: Mesh | None = None
    """The network, if the sensors cooperate."""

    @classmethod
    def of(cls, result: Result, target: str | int | None = None) -> Self:
        """Return the scene of a result, or of only one of its targets."""
        if result.scenario is None:
            raise InputError("only a result from `localize` can be drawn; a file holds no anchors")
        table = result.table
        rows = result.table.by_target()
        if target is not None:
            if as_id(target) not in rows:
                raise InputError(f"the result has no target {show(target)}")
            table = table[rows[as_id(target)]]
            rows = table.by_target()
        if result.scenario.cooperative:  # every sensor's readings, as they make up the network
            site = Site.of(result.scenario, live=result.live)
            numbers = {name: number for number, name in enumerate(site.fixes.targets)}
            targets = np.array([numbers[name] for name in table.id], np.int64)
            keys = time_keys(site.fixes.target, np.nan_to_num(site.fixes.time))
            fixes = np.searchsorted(keys, time_keys(targets, np.nan_to_num(table.time)))
            return cls(site, table, fixes, Mesh.of(site, 0))
        times = np.nan_to_num(table.time)
        wanted = {name: times[own] for name, own in rows.items()}
        site = Site.of(result.scenario, live=result.live, times=wanted, origin=result.origin)
        order = [row for name in site.fixes.targets for row in rows.get(name, ())]
        return cls(site, table, np.argsort(order))

    @property
    def truth(self) -> Array:
        """Each row's true position, or NaN."""
        return self.site.truth[self.fixes]

    @property
    def timed(self) -> bool:
        """Whether some row belongs to a track."""
        return not np.isnan(self.table.time).all()

    @property
    def hops(self) -> Array:
        """For cooperating sensors, how many links each is from the nearest anchor."""
        assert self.mesh
        return self.mesh.hops[self.mesh.nodes.of_fixes[self.fixes]]

    def link_ends(self, sensors: Array) -> Array:
        """Return the two ends of each cooperating link, in shape (links, 2, dimension).

        `sensors` has a place for each row of the table. Links to one that is NaN are left out,
        and so are all links of sensors that move.
        """
        if not (mesh := self.mesh) or self.timed:
            return np.zeros((0, 2, self.site.dimension))
        places = np.where(mesh.is_anchor[:, None], mesh.positions, np.nan)
        arcs = mesh.arcs
        places[mesh.nodes.of_fixes[self.fixes]] = sensors
        ends = places[np.column_stack([arcs.node, arcs.neighbour])[arcs.node < arcs.neighbour]]
        return np.asarray(ends[~np.isnan(ends).any(axis=(1, 2))])
