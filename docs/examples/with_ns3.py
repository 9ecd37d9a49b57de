"""Two open networks on the IEEE 802.15.4 model of ns-3, with CSMA and collisions."""

import math
import random
from dataclasses import replace

import wsn_localize as wsn
from wsn_localize.ns3 import MAX_FRAME, LrWpanNetwork

settings = wsn.AgentSettings(area=wsn.Box((0, 0), (250, 250)), max_frame=MAX_FRAME, period=0.05)
rng = random.Random(0)


def cart_at(time):
    return 125 + 60 * math.cos(time / 30), 125 + 60 * math.sin(time / 30)  # at 2 m/s


def reading(seen):
    return [{"range": seen.range, "range_error": 0.5, "max_range": seen.max_range}]


# Anchors 50 m apart follow a cart. A radio reaches about 100 m, so news needs several hops.
places = [(50 * x, 50 * y) for x in range(6) for y in range(6)]
timed = replace(settings, max_speed=2)
anchors = [wsn.AnchorAgent(address, place, None, timed) for address, place in enumerate(places)]
network = LrWpanNetwork(anchors, places)
for now in range(30):
    for agent, place in zip(anchors, places, strict=True):
        if (distance := math.dist(place, cart_at(now))) < 90:
            measured = distance + rng.uniform(-0.5, 0.5)
            agent.observe("cart", [{"time": now, "range": measured, "range_error": 0.5}])
    network.run(seconds=1)
lost = network.lost
network.close()
now = 30
print(anchors[0].box("cart", now), f"holds {cart_at(now)}, with {lost} receptions lost")

# Forty sensors range to their neighbours, among which are ten anchors.
mesh = wsn.generate(10, targets=40, cooperative=True, size=250, reach=80, range_error=0.5, seed=1)
nodes = {
    each.id: wsn.SensorAgent(address, settings, position=each.position, position_error=0.1)
    for address, each in enumerate(mesh.anchors)
}
nodes |= {each.id: wsn.SensorAgent(a, settings) for a, each in enumerate(mesh.targets, len(nodes))}
for seen in mesh.observations:
    nodes[seen.anchor].observe(nodes[seen.target].address, reading(seen))
    nodes[seen.target].observed_by(nodes[seen.anchor].address, reading(seen))
places = [each.position for each in mesh.anchors] + [each.true_position for each in mesh.targets]
network = LrWpanNetwork(list(nodes.values()), places)
network.run(seconds=60)
network.close()
print(nodes["T01"].status(), nodes["T01"].box())
