"""Checks that span several parts of a scenario."""

from collections.abc import Iterator, Sequence
from itertools import islice
from operator import attrgetter
from typing import TYPE_CHECKING
from unicodedata import normalize

from wsn_localize.errors import Fault, KeyPath, did_you_mean, show
from wsn_localize.records import Anchor, Defaults, Observation, Target

if TYPE_CHECKING:
    from wsn_localize.scenario import Scenario

_NEEDS = {
    "range": ("range_error",),
    "bearing_deg": ("bearing_error_deg",),
    "rssi_dbm": ("rssi_at_1m_dbm", "path_loss_exponent", "rssi_error_db"),
}


def cross_faults(scenario: "Scenario") -> Iterator[Fault]:
    yield from _duplicates("anchors", scenario.anchors)
    yield from _duplicates("targets", scenario.targets)
    yield from _positions(scenario)
    yield from _area(scenario)
    yield from _references(scenario)
    yield from _radio(scenario)
    if scenario.links is not None and scenario.communication_range is not None:
        yield Fault(("links",), "give either links or communication_range, not both")
    bearings = (seen.bearing_deg is not None for seen in scenario.observations)
    if scenario.geographic and scenario.bearings is None and any(bearings):
        yield Fault(
            ("bearings",),
            'is missing, and lat/lon needs it: "compass" (clockwise from true north) or '
            '"math" (counter-clockwise from east)',
        )


def bound_faults(observations: Sequence[Observation], defaults: Defaults) -> Iterator[Fault]:
    """Observations that measure nothing, or that lack an error bound. Each lack is named once."""
    for measure, needs in _NEEDS.items():
        lacking = [need for need in needs if getattr(defaults, need) is None]
        values = map(attrgetter(measure), observations) if lacking else ()
        rows = [row for row, value in enumerate(values) if value is not None]
        for need in lacking:
            for row in islice((r for r in rows if getattr(observations[r], need) is None), 1):
                yield Fault(
                    ("observations", row, measure),
                    f"{getattr(observations[row], measure)} has no {need}. Give it here or in "
                    "defaults, or fit it from surveyed targets with `wsn-localize calibrate`",
                )
    for row, seen in enumerate(observations if defaults.max_range is None else ()):
        if seen.range is seen.max_range is seen.bearing_deg is seen.rssi_dbm is None:
            message = "measures nothing; give max_range, range, bearing_deg or rssi_dbm"
            yield Fault(("observations", row), message)


def lookalike_targets(scenario: "Scenario") -> tuple[str, str] | None:
    """Two target ids that differ only as a slip of the hand would make them."""
    names = [target.id for target in scenario.targets]
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names + [seen.target for seen in scenario.observations]):
        first = spellings.setdefault(normalize("NFKC", name).casefold().rstrip(".,;"), name)
        if first != name:
            return first, name
    return None


def _duplicates(table: str, rows: Sequence[Anchor | Target]) -> Iterator[Fault]:
    seen: set[str] = set()
    for row, record in enumerate(rows):
        if record.id in seen:
            yield Fault((table, row, "id"), f"{show(record.id)} is a duplicate; give each id once")
        seen.add(record.id)


def _positions(scenario: "Scenario") -> Iterator[Fault]:
    geographic, dimension = scenario.geographic, scenario.dimension
    wanted = "lat and lon" if geographic else f"a position of {dimension} coordinates"
    tables = (("anchors", "position"), ("targets", "true_position"))
    for table, key in tables:
        for row, record in enumerate(getattr(scenario, table)):
            position, degrees = getattr(record, key), (record.lat, record.lon)
            if position is None and degrees == (None, None):
                if table == "anchors":
                    yield Fault((table, row), "has no position; give position, or lat and lon")
            elif position is not None and degrees != (None, None):
                yield Fault((table, row), f"has both {key} and lat/lon; give only one")
            elif position is None and None in degrees:
                yield Fault((table, row), "has only one of lat and lon; give both")
            elif (position is None) != geographic or len(position or "xy") != dimension:
                given = show(list(position)) if position else "lat/lon"
                yield Fault((table, row), f"has {given}, but the first anchor has {wanted}")


def _area(scenario: "Scenario") -> Iterator[Fault]:
    area = scenario.area
    if area is None:
        return
    edges, corners = (area.south, area.west, area.north, area.east), (area.min, area.max)
    if scenario.geographic:
        if area.south is None or area.north is None or None in edges or any(corners):
            yield Fault(("area",), "with lat/lon it needs south, west, north and east, and no more")
        elif area.south > area.north:
            yield Fault(("area", "south"), f"{area.south} lies north of north, {area.north}")
    elif area.min is None or area.max is None or set(edges) != {None}:
        yield Fault(("area",), "with plain positions it needs min and max, and no more")
    elif not len(area.min) == len(area.max) == scenario.dimension:
        yield Fault(("area",), f"min and max need {scenario.dimension} coordinates, like anchors")
    elif any(low > high for low, high in zip(area.min, area.max, strict=True)):
        yield Fault(("area", "min"), f"{list(area.min)} exceeds max, {list(area.max)}")


def _references(scenario: "Scenario") -> Iterator[Fault]:
    known = dict.fromkeys(anchor.id for anchor in scenario.anchors)
    named: list[tuple[KeyPath, str]] = [
        (("observations", row, "anchor"), seen.anchor)
        for row, seen in enumerate(scenario.observations)
        if seen.anchor not in known
    ]
    for row, link in enumerate(scenario.links or ()):
        named += [(("links", row), name) for name in link if name not in known]
    if radio := scenario.radio:
        for row, crash in enumerate(radio.crashes):
            named.append((("radio", "crashes", row, "anchor"), crash.anchor))
        for row, outage in enumerate(radio.outages):
            named += [(("radio", "outages", row, "link"), name) for name in outage.link]
    reported = set()
    for path, name in named:
        if name not in known and name not in reported:
            reported.add(name)
            yield Fault(path, f"{show(name)} is not among the anchors{did_you_mean(name, known)}")


def _radio(scenario: "Scenario") -> Iterator[Fault]:
    if radio := scenario.radio:
        for row, crash in enumerate(radio.crashes):
            if crash.restart is not None and crash.restart < crash.at:
                yield Fault(("radio", "crashes", row, "restart"), f"{crash.restart} is before at")
        for row, outage in enumerate(radio.outages):
            if outage.end is not None and outage.end < outage.start:
                yield Fault(("radio", "outages", row, "end"), f"{outage.end} is before start")
        if radio.window == 0:
            yield Fault(("radio", "window"), "0 should be at least 1")
