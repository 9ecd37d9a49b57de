"""Anchors in a plain SimPy simulation, over a radio that loses a third of all frames."""

import math
import random

import simpy

import wsn_localize as wsn

scenario = wsn.generate(anchors=12, seed=1)
positions = [anchor.position for anchor in scenario.anchors]
settings = wsn.AgentSettings(area=wsn.Box((0, 0), (10, 10)), nodes=12, two_way=True)
env, rng = simpy.Environment(), random.Random(0)


def neighbours(address):
    return [i for i, place in enumerate(positions) if math.dist(place, positions[address]) < 7]


def live(agent):
    while True:
        yield env.timeout(rng.uniform(0.5, 1.5))
        for frame in agent.broadcast(env.now):
            for listener in neighbours(agent.address):
                if listener != agent.address and rng.random() > 1 / 3:
                    agents[listener].receive(frame)


agents = []
for address, anchor in enumerate(scenario.anchors):
    agent = wsn.AnchorAgent(
        address, anchor.position, neighbours(address), settings, position_error=0.1
    )
    own = [seen for seen in scenario.observations if seen.anchor == anchor.id]
    agent.start(
        "T", [{"max_range": 7, "bearing_deg": s.bearing_deg, "bearing_error_deg": 10} for s in own]
    )
    agents.append(agent)
    env.process(live(agent))

for until in (0.1, 2, 300):
    env.run(until)
    print(f"time {until}: {agents[0].status('T')}, diagonal {agents[0].box('T').diagonal:.2f}")
