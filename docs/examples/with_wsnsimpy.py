"""Fifty anchors on wsnsimpy's layered radio, where frames take air time and collide."""

from wsnsimpy.wsnsimpy import Simulator

import wsn_localize as wsn
from wsn_localize.wsnsimpy import AnchorNode

scenario = wsn.generate(anchors=50, seed=3)
settings = wsn.AgentSettings(
    area=wsn.Box((0, 0), (10, 10)), nodes=50, hops=3, two_way=True, period=1.0
)

simulator = Simulator(until=200, timescale=0)  # any other timescale waits for the wall clock
nodes = [simulator.add_node(AnchorNode, anchor.position) for anchor in scenario.anchors]
for node, anchor in zip(nodes, scenario.anchors, strict=True):
    node.tx_range = 7
    heard = [other.id for other in node.neighbors]
    node.agent = wsn.AnchorAgent(node.id, node.pos, heard, settings, position_error=0.1)
    readings = [
        {"max_range": 7, "bearing_deg": seen.bearing_deg, "bearing_error_deg": 10}
        for seen in scenario.observations
        if seen.anchor == anchor.id
    ]
    node.agent.start("T", readings)
simulator.run()

agents = [node.agent for node in nodes]
collisions = sum(node.phy.stat.total_collision for node in nodes)
print(agents[0].status("T"), agents[0].box("T"), f"after {collisions} collisions")
