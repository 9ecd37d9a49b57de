"""Two open networks on the IEEE 802.15.4 model of ns-3, with CSMA and collisions."""

import wsn_localize as wsn
from wsn_localize.ns3 import MAX_FRAME, LrWpanNetwork

settings = wsn.AgentSettings(area=wsn.Box((0, 0), (250, 250)), max_frame=MAX_FRAME, period=0.05)


def reading(seen):
    return [{"range": seen.range, "range_error": 0.5, "max_range": seen.max_range}]


# Fifty anchors range to one target. A radio reaches about 100 m, so news needs several hops.
field = wsn.generate(50, size=250, reach=400, range_error=0.5, seed=1)
anchors = {
    each.id: wsn.AnchorAgent(address, each.position, None, settings, position_error=0.1)
    for address, each in enumerate(field.anchors)
}
for seen in field.observations:
    anchors[seen.anchor].observe("T", reading(seen))
network = LrWpanNetwork(list(anchors.values()), [each.position for each in field.anchors])
network.run(seconds=30)
lost = network.lost
network.close()
print(anchors["A01"].status("T"), anchors["A01"].box("T"), f"with {lost} receptions lost")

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
