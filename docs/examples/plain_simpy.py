"""Anchors follow a cart in a plain SimPy simulation, over a radio that loses a third of frames."""

import math
import random

import simpy

import wsn_localize as wsn

places = [(10 * x, 10 * y) for x in range(4) for y in range(4)]
settings = wsn.AgentSettings(area=wsn.Box((0, 0), (30, 30)), max_speed=1.5, period=0.1)
agents = [wsn.AnchorAgent(address, place, None, settings) for address, place in enumerate(places)]
env, rng = simpy.Environment(), random.Random(0)


def cart_at(time):
    return 15 + 12 * math.cos(time / 8), 15 + 12 * math.sin(time / 8)  # at 1.5 m/s


def measure(agent, place):
    while True:
        yield env.timeout(rng.uniform(0.5, 1.5))
        if (distance := math.dist(place, cart_at(env.now))) < 18:
            measured = max(distance + rng.uniform(-0.2, 0.2), 0)
            agent.observe("cart", [{"time": env.now, "range": measured, "range_error": 0.2}])


def talk(agent, place):
    near = [agents[a] for a, other in enumerate(places) if 0 < math.dist(place, other) < 18]
    while True:
        yield env.timeout(settings.period * rng.uniform(0.5, 1.5))
        for frame in agent.broadcast(env.now):
            for listener in near:
                if rng.random() > 1 / 3:
                    listener.receive(frame)


for agent, place in zip(agents, places, strict=True):
    env.process(measure(agent, place))
    env.process(talk(agent, place))

for now in range(5, 30, 5):
    env.run(now)
    box, best = agents[0].box("cart", now), agents[0].best("cart", now)
    error = math.dist(best, cart_at(now))
    print(f"at {now} s the box's diagonal is {box.diagonal:.2f} m, and best is {error:.2f} m off")
