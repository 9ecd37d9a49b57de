"""Checks that span several parts of a scenario."""

from collections.abc import Iterator
from typing import Any
from unicodedata import normalize

import numpy as np

from .areas import area_faults
from .errors import MAX_FAULTS, Fault, KeyPath, did_you_mean, show
from .fields import PLACE_FIELDS
from .heights import altitude_faults
from .keys import ScenarioKeys
from .records import Anchor
from .table import Column, Table

NO_ANCHORS = "is missing; give it, or say on each row where its observer stood"
_OWN_PLACE = {"anchor_position", "anchor_position_error", *(f"anchor_{x}" for x in PLACE_FIELDS)}


def cross_faults(scenario: ScenarioKeys) -> Iterator[Fault]:
    """Yield the faults that show only when several keys or rows are seen together."""
    anchors = Table.of(Anchor, scenario.anchors)
    yield from _duplicates("anchors", anchors.column("id"))
    yield from _duplicates("targets", scenario.targets.column("id"), scenario.targets.has("time"))
    yield from _times(scenario)
    yield from _positions(scenario, "anchors", anchors, "position")
    yield from _positions(scenario, "targets", scenario.targets, "true_position")
    yield from _positions(scenario, "observations", scenario.observations, "anchor_position")
    yield from area_faults(scenario)
    yield from altitude_faults(scenario)
    yield from _own_position_errors(scenario)
    yield from _zones(scenario)
    yield from _references(scenario)
    yield from _radio(scenario)
    if scenario.cooperative:
        yield from _cooperation(scenario)
    if scenario.links is not None and scenario.communication_range is not None:
        yield Fault(("links",), "give either links or communication_range, not both")
    yield from _convention(scenario)


def log_faults(scenario: ScenarioKeys) -> Iterator[Fault]:
    """Yield those of the `cross_faults` that other observations can bring to a checked scenario."""
    yield from _times(scenario)
    if scenario.observations.columns.keys() & _OWN_PLACE:
        yield from _positions(scenario, "observations", scenario.observations, "anchor_position")
        yield from altitude_faults(scenario)
        yield from _own_position_errors(scenario)
    yield from _references(scenario)
    yield from _convention(scenario)


def _convention(scenario: ScenarioKeys) -> Iterator[Fault]:
    bearings = scenario.observations.columns.keys() & {"bearing_deg", "azimuth_deg"}
    if scenario.geographic and scenario.bearings is None and bearings:
        yield Fault(
            ("bearings",),
            'is missing, and lat/lon needs it: "compass" (clockwise from true north) or '
            '"math" (counter-clockwise from east)',
        )


def _own_position_errors(scenario: ScenarioKeys) -> Iterator[Fault]:
    rows = scenario.observations
    if "anchor_position_error" in rows.columns:
        placed = rows.has("anchor_position") | rows.has("anchor_lat")
        for row in np.flatnonzero(rows.has("anchor_position_error") & ~placed)[:1].tolist():
            message = "needs the row's anchor_position; a listed anchor has a position_error"
            yield Fault(("observations", row, "anchor_position_error"), message)


def _zones(scenario: ScenarioKeys) -> Iterator[Fault]:
    if scenario.within_zones and not scenario.zones:
        yield Fault(("within_zones",), "needs zones")
    picture = scenario.background
    if picture and not (picture.min[0] < picture.max[0] and picture.min[1] < picture.max[1]):
        yield Fault(("background",), "min should lie left of and below max")
    if not scenario.geographic:
        return
    outlines = [(("zones",), show(zone.name), zone.polygon) for zone in scenario.zones]
    if picture:
        outlines.append((("background",), "it", (picture.min, picture.max)))
    for path, name, vertices in outlines:
        if any(not (-180 <= lon <= 360 and abs(lat) <= 90) for lon, lat in vertices):
            yield Fault(
                path,
                f"{name} should be in degrees as [longitude, latitude], since the anchors have "
                "lat and lon",
            )


def lookalike_targets(scenario: ScenarioKeys) -> tuple[str, str] | None:
    """Return two target ids that differ only as a slip of the hand would make them, or None."""
    listed = scenario.targets.numbered("id")[0]
    observed = scenario.observations.numbered("target")[0]
    names = list(dict.fromkeys(listed + observed)) if listed else observed
    plain = names if "".join(names).isascii() else [normalize("NFKC", name) for name in names]
    folded = [name.casefold().rstrip(".,;") for name in plain]
    if len(set(folded)) == len(names):
        return None
    spellings: dict[str, str] = {}
    for name, spelling in zip(names, folded, strict=True):
        if (first := spellings.setdefault(spelling, name)) != name:
            return first, name
    return None


def _duplicates(table: str, ids: Column, timed: Column | None = None) -> Iterator[Fault]:
    """Only the rows of a true track, which each have a time, may share an id."""
    once = np.arange(len(ids)) if timed is None else np.flatnonzero(~timed)
    seen = set() if timed is None else set(ids[timed])
    for row, name in zip(once.tolist(), ids[once].tolist(), strict=True):
        if name in seen:
            yield Fault((table, row, "id"), f"{show(name)} is a duplicate; give each id once")
        seen.add(name)


def _times(scenario: ScenarioKeys) -> Iterator[Fault]:
    if scenario.defaults.max_speed is None and "max_speed" not in scenario.targets.columns:
        for key in ("fix_window", "fix_interval"):
            if getattr(scenario, key) is not None:
                yield Fault((key,), "is for tracks; give max_speed, in defaults or on a target")
        return
    if (is_timed := scenario.observations.has("time")).all():
        return
    _, speeds, row_targets = scenario.numbered_targets()
    moves = ~np.isnan(speeds[row_targets])
    if scenario.cooperative:
        moves |= ~np.isnan(np.append(speeds, np.nan)[scenario.observers_among_targets()])
    for row in np.flatnonzero(moves & ~is_timed)[:1].tolist():
        message = 'has no time, which max_speed needs; give time, or give the table a "rate"'
        yield Fault(("observations", row), message)


def _positions(scenario: ScenarioKeys, name: str, table: Table[Any], key: str) -> Iterator[Fault]:
    geographic = scenario.geographic
    dimension = scenario.dimension
    wanted = "lat and lon" if geographic else f"a position of {dimension} coordinates"
    prefix = "anchor_" if name == "observations" else ""
    if prefix and not table.columns.keys() & {key, "anchor_lat", "anchor_lon"}:
        return
    coordinates = ~np.isnan(table.column(key))
    lat = table.has(prefix + "lat")
    lon = table.has(prefix + "lon")
    sizes = coordinates.sum(axis=1)
    degrees = lat | lon
    right = lat & lon & (sizes == 0) if geographic else ~degrees & (sizes == dimension)
    excused = ~degrees & (sizes == 0) & (name != "anchors")
    for row in np.flatnonzero(~right & ~excused)[: MAX_FAULTS + 1].tolist():
        if not sizes[row] and not degrees[row]:
            yield Fault((name, row), "has no position; give position, or lat and lon")
        elif sizes[row] and degrees[row]:
            yield Fault((name, row), f"has both {key} and lat/lon; give only one")
        elif lat[row] != lon[row]:
            yield Fault((name, row), "has only one of lat and lon; give both")
        else:
            stated = (
                show(table.column(key)[row, : sizes[row]].tolist()) if sizes[row] else "lat/lon"
            )
            yield Fault((name, row), f"has {stated}, but the first anchor has {wanted}")


def _references(scenario: ScenarioKeys) -> Iterator[Fault]:
    known = dict.fromkeys(anchor.id for anchor in scenario.anchors)
    sensors = scenario.sensors
    known |= dict.fromkeys(sensors)
    named: list[tuple[KeyPath, str]] = []
    observations = scenario.observations
    names, places = observations.numbered("anchor")
    if known.keys() >= set(names) and not (scenario.links or scenario.radio):
        return
    if scenario.is_anchorless:
        known |= dict.fromkeys(filter(None, names))
    placed = observations.has("anchor_position") | observations.has("anchor_lat")
    lost = np.flatnonzero(~placed & np.array([name not in known for name in names], bool)[places])
    if not scenario.anchors and len(lost) == len(observations) > 0:
        yield Fault(("anchors",), NO_ANCHORS)
        return
    firsts = np.sort(lost[np.unique(places[lost], return_index=True)[1]])
    for row in firsts[: MAX_FAULTS + 1].tolist():
        if names[places[row]] is None:
            yield Fault(("observations", row, "anchor"), "is missing")
        elif placed[places == places[row]].any():
            yield Fault(
                ("observations", row), "does not say where its observer stood, as others do"
            )
        else:
            named.append((("observations", row, "anchor"), names[places[row]]))
    known |= dict.fromkeys(names[place] for place in np.unique(places[placed]) if names[place])
    for row, link in enumerate(scenario.links or ()):
        named += [(("links", row), name) for name in link if name not in known]
    if radio := scenario.radio:
        for row, crash in enumerate(radio.crashes):
            named.append((("radio", "crashes", row, "anchor"), crash.anchor))
        for row, outage in enumerate(radio.outages):
            named += [(("radio", "outages", row, "link"), name) for name in outage.link]
    reported = set()
    among = "anchors or the targets" if sensors else "anchors"
    for path, name in named:
        if name not in known and name not in reported:
            reported.add(name)
            yield Fault(path, f"{show(name)} is not among the {among}{did_you_mean(name, known)}")


def _cooperation(scenario: ScenarioKeys) -> Iterator[Fault]:
    observations = scenario.observations
    if observations.columns.keys() & {"anchor_position", "anchor_lat"}:
        yield Fault(
            ("cooperative",), "cannot be combined with observers that move; list them as anchors"
        )
    loops = observations.column("target") == observations.column("anchor")
    for row in np.flatnonzero(loops)[:1].tolist():
        yield Fault(("observations", row), "has the same node at both ends")


def _radio(scenario: ScenarioKeys) -> Iterator[Fault]:
    if radio := scenario.radio:
        for row, crash in enumerate(radio.crashes):
            if crash.restart is not None and crash.restart < crash.at:
                yield Fault(("radio", "crashes", row, "restart"), f"{crash.restart} is before at")
        for row, outage in enumerate(radio.outages):
            if outage.end is not None and outage.end < outage.start:
                yield Fault(("radio", "outages", row, "end"), f"{outage.end} is before start")
        if radio.window == 0:
            yield Fault(("radio", "window"), "0 should be at least 1")
