"""What `memory` does on the campaigns that have tracks: `python -m tools.memory [--write]`."""

import json
import warnings
from statistics import fmean
from typing import NamedTuple

import click
import numpy as np
import shapely

import wsn_localize as wsn
from tools.campaigns import SURVEYS, Figures, figures_of, load, survey_and_log
from tools.pages import data_folder, publish, table
from wsn_localize.drawing.scene import Scene

COVERAGES = {
    "flat-ble": 0.99,
    "labyrinth-log": 0.99,
    "intel-rtt": 0.99,
    "intel-rtt-b": 0.99,
    "plaza2": 0.99,
    "util-tdoa": 0.9,
    "yaps-tdoa": 0.9,
}


class Outcome(NamedTuple):
    """A later log's results without memory, and as `calibrate` has chosen."""

    alone: wsn.Result
    chosen: wsn.Result

    def figures(self):
        return [figures_of([result]) for result in self]


def later_log(name, **keys):
    """A set's later log with the calibration of its survey."""
    scenario = load(name).replace(**keys)
    if name == "intel-rtt-b":
        scenario = scenario.replace(fix_interval=1)
    survey, log = survey_and_log(scenario, name if name in SURVEYS else None)
    return wsn.calibrate(survey, COVERAGES[name]).apply(log)


def outcome(log, *, live):
    logs = log.replace(memory=False), log
    return Outcome(*(wsn.localize(each, live=live, runtime="central") for each in logs))


def flat():
    rooms = json.loads((data_folder() / "flat-ble" / "rooms.geojson").read_text(encoding="utf-8"))
    return later_log("flat-ble", zones=rooms, within_zones=True)


def changes(rooms):
    """How often a sequence of rooms changes. A fix that has none counts for nothing."""
    known = np.array([room for room in rooms if room])
    return int((known[1:] != known[:-1]).sum())


def true_rooms(result):
    shapes = {
        zone.name: shapely.Polygon(zone.polygon, zone.holes) for zone in result.scenario.zones
    }
    return [
        next((name for name, shape in shapes.items() if shapely.intersects_xy(shape, *place)), None)
        for place in Scene.of(result).truth[:, :2]
    ]


def row(name, live, outcome):
    def cell(field, form):
        alone, chosen = (form.format(getattr(each, field)) for each in outcome.figures())
        return alone if alone == chosen else f"{alone} → {chosen}"

    forms = "{:.1%}", "{:,.2f}", "{:.3f}", "{:.1%}", "{:,.2f}"
    holds, diagonal, error, *likely = map(cell, Figures._fields, forms)
    is_on = "on" if outcome.chosen.scenario.memory else "off"
    return [f"`{name}`", "live" if live else "offline", is_on, holds, diagonal, *likely, error]


def room_row(live, outcome):
    truth = true_rooms(outcome.alone)

    def figures(result):
        best = [fix.zones.best for fix in result]
        right = fmean(a == b for a, b in zip(best, truth, strict=True) if b)
        entered = [each.zone for each in result.events if each.kind == "enter" and not each.sure]
        return f"{right:.1%}", str(changes(best)), str(changes(entered))

    cells = [f"{a} → {b}" for a, b in zip(*map(figures, outcome), strict=True)]
    return ["live" if live else "offline", *cells, str(changes(truth))]


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Rewrite the tables of docs/campaigns.md.")
def main(write):
    warnings.simplefilter("ignore", wsn.ScenarioWarning)
    rows, rooms = [], []
    for name in COVERAGES:
        log = flat() if name == "flat-ble" else later_log(name)
        for live in (False, True):
            found = outcome(log, live=live)
            rows.append(row(name, live, found))
            rooms += [room_row(live, found)] if log.zones else []
    boxes = ["box holds", "its diagonal, m", "likely box holds", "its diagonal, m"]
    header = ["set", "fixes", "memory", *boxes, "error of `best`, m"]
    publish("campaigns.md", "memory", table(header, rows), write=write)
    header = ["fixes", "best room is right", "it changes", "likely events change it", "the truth"]
    publish("campaigns.md", "memory-rooms", table(header, rooms), write=write)


if __name__ == "__main__":
    main()
