"""An anchor for the wsnsimpy simulator. It needs this project's extra `wsnsimpy`."""

from collections.abc import Iterator
from typing import Any

from rcc_core.errors import UnavailableError
from wsn_localize.distributed.agents.anchor import AnchorAgent
from wsn_localize.distributed.agents.sensor import SensorAgent

try:
    from wsnsimpy.wsnsimpy import BROADCAST_ADDR, LayeredNode
except ImportError as error:
    raise UnavailableError("the adapter needs wsnsimpy: install the extra 'wsnsimpy'") from error

__all__ = ["AnchorNode"]


class AnchorNode(LayeredNode):  # type: ignore[misc]
    """A `LayeredNode` that carries an agent of either kind. Set `agent` before the simulation runs.

    It only broadcasts, because wsnsimpy loses unicast frames to ids above 256.
    """

    agent: AnchorAgent | SensorAgent

    def run(self) -> Iterator[Any]:
        """Broadcast the agent's frames about once a period. wsnsimpy starts this process."""
        period = self.agent.settings.period
        while True:
            # The jitter keeps two anchors from colliding again and again.
            yield self.timeout(period * self.sim.random.uniform(0.5, 1.5))
            for frame in self.agent.broadcast(self.now):
                # The MAC does not wait for its own last frame to end, so they would collide.
                self.send(BROADCAST_ADDR, frame, nbits=8 * len(frame))
                while self.mac.tx_queue:
                    yield self.timeout(self._airtime(frame))
                yield self.timeout(self._airtime(frame))

    def on_receive(self, sender: int, *payload: Any, **_: Any) -> None:
        """Hand a frame that has arrived to the agent. wsnsimpy calls this."""
        if payload and isinstance(payload[0], bytes):
            self.agent.receive(payload[0])

    def _airtime(self, frame: bytes) -> float:
        headers = self.mac.HEADER_BITS + self.net.HEADER_BITS
        return float((8 * len(frame) + headers + 8) / self.phy.bitrate)
