"""The kinds that the records name, and the check that each observation has what its kinds need."""

from collections.abc import Iterator
from functools import reduce
from pkgutil import resolve_name

import numpy as np

from wsn_localize.scenario.errors import MAX_FAULTS, Fault, counted_noun, listed
from wsn_localize.scenario.fields import READINGS
from wsn_localize.scenario.heights import altitude_notes
from wsn_localize.scenario.keys import ScenarioKeys
from .abilities import Calibrated, OfSignals
from .connectivity import Connectivity
from .readings import Readings
from .resolved import ResolvedObservations

KINDS: list[type[Readings]] = [Connectivity]
"""Those that limit the distance come first, as the later ones use that limit."""
KINDS += [resolve_name(f"{__package__}.{kind}") for kind in READINGS.values()]
KINDS.sort(key=lambda kind: (issubclass(kind, OfSignals), kind.GEOMETRY.value))
CALIBRATED_KINDS = tuple(kind for kind in KINDS if issubclass(kind, Calibrated))


def kinds_in(resolved: ResolvedObservations) -> list[type[Readings]]:
    """Return the kinds that some observations may have, in the order of `KINDS`."""
    fields = resolved.fields
    return [kind for kind in KINDS if kind.FIELD in fields]


def bound_faults(
    scenario: ScenarioKeys, resolved: ResolvedObservations | None = None
) -> Iterator[Fault]:
    """Yield faults for observations that measure nothing, or that lack an error bound.

    Each field that is lacking is named once. `resolved` saves work if the caller has it.
    """
    everything = ResolvedObservations.of(scenario) if resolved is None else resolved
    usable = {kind: kind.is_usable(everything) for kind in kinds_in(everything)}
    useful = reduce(np.logical_or, usable.values(), np.zeros(len(everything), bool))
    idle = ~useful
    for kind in usable:
        measured = kind.is_measured(everything)
        idle &= ~(measured | everything.has(kind.FIELD))
        if usable[kind].any():
            yield from kind.faults(everything.where(usable[kind]))
        refused = measured & ~usable[kind]
        if kind.OPTIONAL:
            refused &= ~useful
        if refused.any():
            yield from _lacking_fields(kind, everything.where(refused))
    for row in np.flatnonzero(idle)[: MAX_FAULTS + 1].tolist():
        fields = listed([kind.FIELD for kind in KINDS], "or")
        yield Fault(("observations", row), f"measures nothing; give {fields}")


def _lacking_fields(kind: type[Readings], unusable: ResolvedObservations) -> Iterator[Fault]:
    for need in kind.needs():
        lacking = unusable.where(~unusable.has(need))
        if len(lacking):
            message = f"{lacking[kind.FIELD][0]} has no {need}. Give it here"
            if need != "reference":
                message += ", on the anchor or in defaults"
            if issubclass(kind, Calibrated) and need in kind.FITTED.nominal:
                message += ", or fit it from surveyed targets with `wsn-localize calibrate`"
            yield Fault(("observations", int(lacking.rows[0]), kind.FIELD), message)


def dormant_notes(scenario: ScenarioKeys) -> Iterator[str]:
    """Yield a note for each field that is given but takes no effect, with what it needs."""
    everything = ResolvedObservations.of(scenario)
    columns = scenario.observations.columns
    for kind in KINDS:
        measured = kind.is_measured(everything) & ~kind.is_usable(everything)
        if lacking := [need for need in kind.needs() if (measured & ~everything.has(need)).any()]:
            yield f"{kind.FIELD} goes unused where it has no {listed(lacking)}"
    yield from altitude_notes(scenario)
    if "emission" in columns and "arrival_time" not in columns:
        yield "emission goes unused, as no row has an arrival_time"
    if "anchor_position_error" in columns and scenario.defaults.position_error is None:
        placed = everything.has("anchor_position") | everything.has("anchor_lat")
        bounded = everything.has("anchor_position_error") | everything.has("position_error")
        if lacking_rows := np.count_nonzero(placed & ~bounded):
            yield (
                f"anchor_position_error is empty on {counted_noun(int(lacking_rows), 'row')}, so "
                "the position counts as exact there; give a position_error in defaults"
            )
    if "time" in columns and np.isnan(scenario.numbered_targets()[1]).all():
        yield (
            "time goes unused, so each target is taken to stand still. If it moves, give max_speed"
        )
    for key in ("max_delay", "memory") if len(everything) else ():
        if getattr(scenario, key) and np.isnan(scenario.numbered_targets()[1]).all():
            yield f"{key} goes unused, as no target has a max_speed"
    if everything.has("heading_deg").any() and "azimuth_deg" not in columns:
        yield (
            "heading_deg goes unused: bearing_deg is absolute. For an angle from it, give "
            "azimuth_deg"
        )
