"""Saving a tracker's state, and giving it to a new tracker. `state_format.py` has the format."""

import json
import os
import time
from collections.abc import Collection
from dataclasses import astuple
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import ValidationError

from rcc_core.shell.files import whole_file
from wsn_localize.estimation.likely.filtering import Belief, Moment
from wsn_localize.estimation.likely.grids import Axis
from wsn_localize.estimation.velocity import Motion
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.memory import TimedBox
from wsn_localize.regions.observers import observer_names
from wsn_localize.regions.schedule.clocks import Reading, TrackClock
from wsn_localize.regions.zones.presence import Presence, Run
from wsn_localize.results import FixTable
from wsn_localize.results.saving import scenario_lines
from wsn_localize.scenario.errors import InputError, key_path, listed, show
from .core import TrackerCore
from .present import LastFix
from .state_format import (
    FORMAT,
    VERSION,
    SavedBelief,
    SavedClock,
    SavedPresence,
    SavedSegment,
    SavedTarget,
    SavedTracker,
)
from .streams import Segment, Stream

_NO_PART_OF_A_SITE = ("observations", "background", "recorded", "stamped_on_arrival")


def save_state(core: TrackerCore, path: Path) -> None:
    """Write a tracker's state. A kill or a power cut leaves either the old one or the new."""
    content = SavedTracker.model_construct(
        format=FORMAT,
        version=VERSION,
        saved_at=time.time(),
        site=_content_of(core.scenario),
        options={name: _plain(value) for name, value in core.arguments.items()},
        target=None if core.chosen is None else list(core.chosen),
        max_targets=int(core.streams.max_targets),
        origin=core.origin,
        clock_steps=core.streams.clocks.steps,
        agreeing=core.agreeing,
        targets=[_saved(core, *each) for each in core.streams.by_target.items()],
    )
    with whole_file(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(content.model_dump_json() + "\n")
        file.flush()
        os.fsync(file.fileno())


class SavedState(NamedTuple):
    """A state file that has been read."""

    path: Path
    content: SavedTracker

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a state file. Raises `InputError` if it is none, or is of a later release."""
        try:
            return cls(path, SavedTracker.model_validate_json(path.read_bytes()))
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        except ValidationError as error:
            first = error.errors()[0]
            if first["loc"] == ("version",) and first["type"] != "missing":
                problem = f"has version {show(first['input'])}, and this release reads {VERSION}"
            elif first["loc"] in ((), ("format",)):
                problem = "holds no tracker's state"
            else:
                problem = f"is a damaged state: {key_path(first['loc'])}: {first['msg']}"
            raise InputError(f"{path}: {problem}") from None

    def site(self) -> Scenario:
        """Return the site that it was saved for."""
        try:
            return Scenario(**self.content.site)
        except InputError as error:
            raise InputError(f"{self.path}: is a damaged state: site: {error}") from None

    def check_site(self, site: Scenario, ignoring: Collection[str] = ()) -> None:
        """Raise `InputError`, which names what differs, unless it was saved for this site."""
        own, other = _content_of(self.site()), _content_of(site)
        keys = (own.keys() | other.keys()) - {*_NO_PART_OF_A_SITE, *ignoring}
        differing = [_named(key, own.get(key), other.get(key)) for key in sorted(keys)]
        if differing := list(filter(None, differing)):
            raise InputError(
                f"{self.path}: is the state of another site, which differs in {listed(differing)}; "
                "name another file, or delete this one to start afresh"
            )

    @property
    def latest_time(self) -> float:
        """The time of the latest reading of any track."""
        clocks = [each.clock for each in self.content.targets if each.clock]
        times = [max([clock.now, *(time for _, time in clock.waiting)]) for clock in clocks]
        return max(times, default=-np.inf)

    def restore(self, core: TrackerCore) -> None:
        """Give all that was saved to a tracker of the same site that has had no rows yet."""
        targets = self.content.targets
        try:
            rows = core.scenario.checked_rows([row for each in targets for row in each.readings])
            log = core.scenario.replace(observations=rows)
            if rows:  # on the globe, only the last target's observers are sure to share a map
                last = next(len(each.readings) for each in reversed(targets) if each.readings)
                first = len(rows) - last if "anchor_lat" in rows.columns else 0
                core.prepare(rows.take(np.arange(first, len(rows))), self.content.origin)
            core.streams.clocks.steps = self.content.clock_steps
            core.agreeing = self.content.agreeing
            core.streams.store.keep_only([], len(rows))
            names = observer_names(core.scenario, rows)
            times = np.nan_to_num(rows.column("time")).tolist()
            readings = list(zip(core.streams.store.add(rows), times, names, strict=True))
            for each in targets:
                own = readings[: len(each.readings)]
                del readings[: len(own)]
                core.streams.by_target[each.id] = _stream(core, each, own)
                _restore_past(core, each, log)
        except ValueError as error:
            raise InputError(f"{self.path}: is a damaged state: {error}") from None
        core.check_map(self.content.origin)


def _content_of(site: Scenario) -> dict[str, Any]:
    without_rows = site.model_copy(update={"observations": site.observations.take(np.arange(0))})
    return dict(json.loads("".join(scenario_lines(without_rows))))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _named(key: str, first: Any, second: Any) -> str:
    """Return the words for a key in which two sites differ, or "" if they do not."""
    if key != "anchors":
        return key if first != second else ""
    one, other = ({row["id"]: row for row in rows or ()} for rows in (first, second))
    differing = [name for name in one | other if one.get(name) != other.get(name)]
    more = f" and {len(differing) - 1:,} more" if len(differing) > 1 else ""
    return f"anchors ({show(differing[0])}{more})" if differing else ""


def _saved(core: TrackerCore, name: str, stream: Stream) -> SavedTarget:
    past, clock, segment = core.past, stream.clock, stream.segment
    rows = core.streams.store.take([*segment.rows, *(row for row, *_ in stream.undecided)])
    last = core.last_fixes.get(name)
    box = past.boxes.get(name)
    return SavedTarget.model_construct(
        id=name,
        readings=list(rows.dicts()),
        clock=clock and _saved_clock(clock),
        segment=SavedSegment(
            number=segment.number, done=segment.done, follows_a_step=segment.follows_a_step
        ),
        fix=last and next(last.alone.records()),
        origin=last and last.origin,
        time=past.times.get(name),
        box=box and (box.time, *map(tuple, box.corners.tolist())),
        belief=_saved_belief(past.beliefs[name]) if name in past.beliefs else None,
        motion=tuple(past.motions.get(name, ())) or None,
        presence=_saved_presence(past.presences[name]) if name in past.presences else None,
    )


def _saved_clock(clock: TrackClock) -> SavedClock:
    fields = {name: getattr(clock, name) for name in SavedClock.model_fields}
    ordered = {"doubted": list(clock.doubted.items()), "leaders": sorted(clock.leaders, key=str)}
    return SavedClock.model_validate(fields | ordered)


def _saved_belief(belief: Belief) -> SavedBelief:
    moment = belief.moment
    return SavedBelief.model_construct(
        time=moment.time,
        axes=list(map(astuple, moment.grid)),
        span=moment.span,
        speed=moment.speed,
        drift=moment.drift,
        chances=belief.chances.ravel().tolist(),
    )


def _saved_presence(presence: Presence) -> SavedPresence:
    likely = None if presence.likely is None else sorted(presence.likely)
    runs = {"away": presence.away, "clear": presence.clear}
    return SavedPresence(sure=sorted(presence.sure), likely=likely, **runs)


def _stream(
    core: TrackerCore, saved: SavedTarget, readings: list[tuple[int, float, str]]
) -> Stream:
    """Return a target's stream. `readings` has the row, the time and the anchor of each."""
    stream = Stream(None, Segment(**dict(saved.segment)))
    if own := saved.clock:
        waiting = [Reading(*each) for each in own.waiting]
        fields: dict[str, Any] = dict(own)
        fields.update(waiting=waiting, doubted=dict(own.doubted), leaders=set(own.leaders))
        stream.clock = TrackClock(saved.id, core.streams.clocks, **fields)
        if len(waiting) > len(readings):
            raise ValueError(f"{show(saved.id)} lacks some of its readings")
        stream.undecided = readings[len(readings) - len(waiting) :]
    for row, taken, anchor in readings[: len(readings) - len(stream.undecided)]:
        stream.segment.add(row, taken if own else 0.0, anchor)
    return stream


def _restore_past(core: TrackerCore, saved: SavedTarget, log: Scenario) -> None:
    past, name = core.past, saved.id
    if saved.fix:
        core.last_fixes[name] = LastFix(FixTable.of([saved.fix], log.dimension), 0, saved.origin)
    if saved.time is not None:
        past.times[name] = saved.time
    if saved.box:
        corners = np.array(saved.box[1:]).reshape(2, log.dimension)
        past.boxes[name] = TimedBox(saved.box[0], corners)
    if saved.motion:
        past.motions[name] = Motion(*saved.motion)
    if belief := saved.belief:
        grid = tuple(Axis(*axis) for axis in belief.axes)
        chances = np.array(belief.chances).reshape([axis.count for axis in grid])
        moment = Moment(belief.time, grid, belief.span, belief.speed, belief.drift)
        past.beliefs[name] = Belief(moment, chances)
    if own := saved.presence:
        if not {*own.sure, *(own.likely or ())} <= {zone.name for zone in log.zones}:
            raise ValueError(f"{show(name)} is in a zone that the site lacks")
        likely = None if own.likely is None else frozenset(own.likely)
        past.presences[name] = Presence(
            frozenset(own.sure), likely, Run(*own.away), Run(*own.clear)
        )
