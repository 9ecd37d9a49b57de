"""Verdicts on the rooms of two campaigns: `python -m tools.rooms [--write]`."""

import json
import warnings
from statistics import fmean
from typing import NamedTuple

import click
import shapely

import wsn_localize as wsn
from tools.campaigns import by_time, load
from tools.pages import data_folder, publish, table
from wsn_localize.drawing.scene import Scene


class Shares(NamedTuple):
    """Of some fixes, the shares whose verdict lists the true room, and says `inside` it."""

    listed: float
    inside: float


def later_log(name):
    """The fixes of a set's later log, calibrated to 99%, that lie in a room, with their rooms."""
    rooms = json.loads((data_folder() / name / "rooms.geojson").read_text(encoding="utf-8"))
    scenario = load(name).replace(zones=rooms, within_zones=True)
    result = by_time(scenario, 0.99, name)[1]
    shapes = [(zone.name, shapely.Polygon(zone.polygon, zone.holes)) for zone in scenario.zones]
    for fix, truth in zip(result, Scene.of(result).truth, strict=True):
        if own := {room for room, shape in shapes if shapely.intersects_xy(shape, *truth[:2])}:
            yield fix, own


def shares(verdicts):
    """`verdicts` pairs each verdict with the true rooms. A missing one counts as a miss."""
    return Shares(
        fmean(bool(zones and rooms & set(zones.possible)) for zones, rooms in verdicts),
        fmean(bool(zones and rooms & set(zones.inside)) for zones, rooms in verdicts),
    )


def row(name):
    fixes = list(later_log(name))
    sure = shares([(fix.zones, rooms) for fix, rooms in fixes])
    likely = shares([(fix.likely and fix.likely.zones, rooms) for fix, rooms in fixes])
    best = fmean(fix.zones.best in rooms for fix, rooms in fixes)
    return [f"`{name}`", f"{len(fixes):,}", *(f"{x:.1%}" for x in (*sure, *likely, best))]


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Rewrite the table of docs/zones.md.")
def main(write):
    warnings.simplefilter("ignore", wsn.ScenarioWarning)
    verdicts = [
        f"{kind}: {says}" for kind in ("sure", "likely") for says in ("lists it", "`inside` it")
    ]
    header = ["set", "fixes in a room", *verdicts, "`best` is it"]
    publish("zones.md", "rooms", table(header, map(row, ("intel-rtt", "flat-ble"))), write=write)


if __name__ == "__main__":
    main()
