"""A tracker in Python: the cost of one update, and a floor of tags with likely memory."""

import warnings
from itertools import count

import numpy as np

import wsn_localize as wsn
from tools.benchmark.measuring import Row, cpu_seconds, duration, longer
from tools.benchmark.scale import CORNERS, FOUR_CORNERS
from tools.campaigns import load, survey_and_log

UPDATES = 300
BATCH = 5_000
TAGS = 30


def four_ranges(step):
    place = 5 + 4 * np.array([np.sin(step / 70), np.cos(step / 100)])
    errors = np.random.default_rng(step).uniform(-0.2, 0.2, 4)
    ranges = (np.linalg.norm(place - CORNERS, axis=1) + errors).tolist()
    return [
        {"target": "T", "anchor": anchor["id"], "time": step / 10, "range": own}
        for anchor, own in zip(FOUR_CORNERS["anchors"], ranges, strict=True)
    ]


def update():
    steps = list(map(four_ranges, range(BATCH)))
    for memory, fixes in ((False, BATCH), (True, UPDATES)):
        defaults = {"range_error": 0.2, "max_speed": 1}
        site = wsn.Scenario(anchors=FOUR_CORNERS["anchors"], defaults=defaults, memory=memory)
        log = site.replace(observations=[row for rows in steps[:fixes] for row in rows])

        def one_by_one(site=site):
            tracker = wsn.Tracker(site)
            for rows in steps[:UPDATES]:
                tracker.update(rows)

        works = one_by_one, lambda log=log: wsn.localize(log, live=True)
        cpu_seconds(*works, repeats=1)  # this loads the kernels
        single, batch = cpu_seconds(*works, repeats=9)
        work = f"`Tracker.update` with four ranges{', and `memory`' * memory}, `rounds`"
        yield longer(work, "a fix of a batch", single / UPDATES, batch / fixes, "20")


def likely_memory():
    """Each tag walks the later log from another start, and each second is one update."""
    warnings.simplefilter("ignore", wsn.ScenarioWarning)
    survey, log = survey_and_log(load("intel-rtt").replace(fix_interval=1), "intel-rtt")
    ready = wsn.calibrate(survey).apply(log.replace(targets=[], memory=True))
    # The load is wanted even if the survey shows no gain for live fixes.
    model = ready.model_dump(mode="json", include={"error_model"})["error_model"]
    model["live_limits"]["memory"] = model["live_limits"]["memory"] or {"blur": 1, "threshold": 8}
    walk = [row for row in log.observations.dicts() if row["target"] == "office4"]
    start = min(row["time"] for row in walk)
    seconds = [[] for _ in range(60)]
    for tag in range(TAGS):
        for row in walk:
            if 0 <= (time := row["time"] - start - 2 * tag) < len(seconds):
                seconds[int(time)].append(row | {"target": tag, "time": time})

    tracker = wsn.Tracker(ready.replace(observations=[], error_model=model))
    steps = count()
    fixes = []
    (times,) = cpu_seconds(
        lambda: fixes.extend(tracker.update(sorted(seconds[next(steps)], key=lambda r: r["time"]))),
        repeats=len(seconds),
    )
    assert sum(bool(fix.likely) for fix in fixes) > 0.9 * TAGS * len(seconds)
    work = f"{TAGS} tags at 1 Hz on `intel-rtt`'s floor with likely memory, `rounds` on one core"
    yield Row(work, "", f"{duration(times)} for each second", "", "", "keeps up")
