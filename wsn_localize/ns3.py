"""Agents on the IEEE 802.15.4 model of ns-3. It needs g++ and this project's extra `ns3`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rcc_core.errors import InputError, UnavailableError
from wsn_localize.distributed.agents.anchor import AnchorAgent
from wsn_localize.distributed.agents.sensor import SensorAgent

try:
    from ns import ns
except ImportError as error:
    raise UnavailableError("the adapter needs ns-3: install the extra 'ns3'") from error

__all__ = ["MAX_FRAME", "LrWpanNetwork"]

MAX_FRAME = 114
"""What a device carries in one frame."""

# Python callbacks do not survive ns-3's scheduler, so frames wait in C++ until they are fetched.
ns.cppyy.cppdef("""
namespace wsn_localize {
struct Port {
    ns3::Ptr<ns3::lrwpan::LrWpanNetDevice> device;
    std::vector<std::vector<int>> inbox;
    int lost = 0;

    Port(ns3::Ptr<ns3::NetDevice> own, int number)
        : device(ns3::DynamicCast<ns3::lrwpan::LrWpanNetDevice>(own)) {
        device->GetMac()->SetPanId(1);
        device->GetMac()->SetShortAddress(ns3::Mac16Address(uint16_t(number)));
        device->SetReceiveCallback(ns3::MakeCallback(&Port::Receive, this));
        device->GetPhy()->TraceConnectWithoutContext(
            "PhyRxDrop", ns3::MakeCallback(&Port::Drop, this));
    }
    bool Receive(ns3::Ptr<ns3::NetDevice>, ns3::Ptr<const ns3::Packet> packet, uint16_t,
                 const ns3::Address&) {
        std::vector<uint8_t> frame(packet->GetSize());
        packet->CopyData(frame.data(), frame.size());
        inbox.emplace_back(frame.begin(), frame.end());
        return true;
    }
    void Drop(ns3::Ptr<const ns3::Packet>) { ++lost; }
    void Transmit(std::vector<uint8_t> frame) {
        auto packet = ns3::Create<ns3::Packet>(frame.data(), frame.size());
        device->Send(packet, device->GetBroadcast(), 0);
    }
    void Send(std::vector<uint8_t> frame, double delay) {
        ns3::Simulator::ScheduleWithContext(
            device->GetNode()->GetId(), ns3::Seconds(delay), &Port::Transmit, this, frame);
    }
};
}
""")


class LrWpanNetwork:
    """One node for each agent, at its true position in metres, with CSMA and collisions.

    The agents' `period` is in seconds. `nodes` and `devices` are ns-3's own containers.
    """

    def __init__(
        self,
        agents: Sequence[AnchorAgent | SensorAgent],
        positions: Sequence[Sequence[float]],
        *,
        seed: int = 0,
    ) -> None:
        if any((agent.settings.max_frame or np.inf) > MAX_FRAME for agent in agents):
            raise InputError(f"IEEE 802.15.4 needs a max_frame of at most {MAX_FRAME}")
        if not agents or len(agents) != len(positions):
            raise InputError("give at least one agent, and a position for each")
        self._agents = agents
        self._rng = np.random.default_rng(seed)
        self.nodes = ns.NodeContainer()
        self.nodes.Create(len(agents))
        places = ns.CreateObject[ns.ListPositionAllocator]()
        mobility = ns.MobilityHelper()
        for position in positions:
            places.Add(ns.Vector(*map(float, (*position, 0)[:3])))
        mobility.SetPositionAllocator(places)
        mobility.Install(self.nodes)
        self._helper = ns.LrWpanHelper()  # it owns the channel, so it must outlive the run
        self.devices = self._helper.Install(self.nodes)
        self._helper.AssignStreams(self.devices, seed)
        port: Any = ns.cppyy.gbl.wsn_localize.Port
        self._ports = [port(self.devices.Get(place), place + 1) for place in range(len(agents))]

    @property
    def lost(self) -> int:
        """Receptions that failed, through a collision or a weak signal."""
        return sum(port.lost for port in self._ports)

    def run(self, seconds: float) -> None:
        """Advance the simulation. Each agent sends at a random moment of each period."""
        period = min(agent.settings.period for agent in self._agents)
        for _ in range(round(seconds / period)):
            now = ns.Simulator.Now().GetSeconds()
            for agent, port in zip(self._agents, self._ports, strict=True):
                delay = self._rng.uniform(0, period)
                for frame in agent.broadcast(now):
                    port.Send(list(frame), delay)
            ns.Simulator.Stop(ns.Seconds(period))
            ns.Simulator.Run()
            for agent, port in zip(self._agents, self._ports, strict=True):
                for received in port.inbox:
                    agent.receive(bytes(list(received)))
                port.inbox.clear()

    def close(self) -> None:
        """End the simulation, so that another can start. ns-3 has only one at a time."""
        ns.Simulator.Destroy()
