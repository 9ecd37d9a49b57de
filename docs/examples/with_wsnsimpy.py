"""Anchors follow a cart on wsnsimpy's layered radio, where frames take air time and collide."""

import math

from wsnsimpy.wsnsimpy import Simulator

import wsn_localize as wsn
from wsn_localize.wsnsimpy import AnchorNode

settings = wsn.AgentSettings(area=wsn.Box((0, 0), (50, 50)), max_speed=1.5, period=0.1)
simulator = Simulator(until=30, timescale=0)  # any other timescale waits for the wall clock


def cart_at(time):
    return 25 + 15 * math.cos(time / 10), 25 + 15 * math.sin(time / 10)  # at 1.5 m/s


def measure(node):
    while True:
        yield node.timeout(simulator.random.uniform(0.5, 1.5))
        if (distance := math.dist(node.pos, cart_at(node.now))) < 18:
            measured = max(distance + simulator.random.uniform(-0.2, 0.2), 0)
            node.agent.observe("cart", [{"time": node.now, "range": measured, "range_error": 0.2}])


nodes = [simulator.add_node(AnchorNode, (10 * x, 10 * y)) for x in range(6) for y in range(6)]
for node in nodes:
    node.tx_range = 18
    node.agent = wsn.AnchorAgent(node.id, node.pos, None, settings)
    simulator.env.process(measure(node))
simulator.run()

now = simulator.now
agents = [node.agent for node in nodes]
collisions = sum(node.phy.stat.total_collision for node in nodes)
print(agents[0].box("cart", now), f"holds {cart_at(now)}, after {collisions} collisions")
