"""What the two simulations of cooperating sensors on a faulty radio share."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from rcc_core.hosting import ether
from wsn_localize.cooperation.mesh import Mesh
from wsn_localize.cooperation.state import State
from wsn_localize.network.options import Options
from wsn_localize.network.radio import impairments_of
from wsn_localize.results.fix import Status


class Host(ABC):
    """A run is over when the network has settled, or has long had no news."""

    LONGEST_PAUSE: ClassVar[int]

    def __init__(self, mesh: Mesh, options: Options) -> None:
        self._mesh = mesh
        self._options = options
        self._state = State.first(mesh, tracing=options.trace)
        self._first = self._state.supports.copy()
        self._air = ether(
            impairments_of(options.radio, mesh.site.anchors), mesh.links, [options.seed]
        )
        self._last_news = 0.0
        self._settled = False

    def run(self) -> State:
        state = self._state
        air = self._air
        air.run(self, self._options.max_rounds, self._is_over)
        state.rounds = math.ceil(air.now)
        if state.down.any() or not self._settled:
            cut_off = state.down.any() or air.lasting
            state.stopped_early = Status.PARTITIONED if cut_off else Status.NOT_CONVERGED
        return state

    @abstractmethod
    def boot(self, index: int, restarts: int, pace: float) -> Any: ...

    @abstractmethod
    def wake(self, station: Any, mail: list[Any]) -> list[Any]: ...

    @abstractmethod
    def crash(self, station: Any) -> None: ...

    @abstractmethod
    def _all_have_heard(self) -> bool:
        """Whether each sensor has the last that its live neighbours told."""

    def _trace(self, index: int) -> None:
        if not self._mesh.fixed[index]:
            self._state.trace(self._air.now, np.array([index]))

    def _is_over(self) -> bool:
        air = self._air
        self._settled = air.now > air.last_reboot and self._all_have_heard()
        quiet_since = max(self._last_news, air.last_repair)
        return self._settled or air.now > quiet_since + air.patience(self.LONGEST_PAUSE)
