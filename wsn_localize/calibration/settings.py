"""An error model as a scenario holds it: fields of `defaults`, and fields of single anchors."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, Self

from wsn_localize.measurements import CALIBRATED_KINDS
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.records import Anchor, Defaults

_BOUNDS_BY_KIND = [name for kind in CALIBRATED_KINDS for name in (kind.BOUND, kind.FITTED.share)]
ALL_BOUNDS = tuple(dict.fromkeys(filter(None, _BOUNDS_BY_KIND)))
"""The fields that hold error bounds."""


def with_shares(bounds: Collection[str]) -> tuple[str, ...]:
    """Return all the error bounds of the kinds of measurement that have one of `bounds`."""
    own = ((kind.BOUND, kind.FITTED.share) for kind in CALIBRATED_KINDS)
    named = {name for names in own if not set(names).isdisjoint(bounds) for name in names}
    return tuple(name for name in ALL_BOUNDS if name in named)


def model_fields(bounds: Collection[str]) -> list[str]:
    """Return the fields for the offset and the slope of the kinds that have these bounds."""
    kinds = [kind for kind in CALIBRATED_KINDS if kind.BOUND in bounds]
    return [name for kind in kinds for name in (kind.FITTED.offset, kind.FITTED.slope) if name]


class HasAnchors(Protocol):
    """A scenario, or what was fitted to one."""

    @property
    def defaults(self) -> Defaults:
        """The fields that all anchors share."""

    @property
    def anchors(self) -> tuple[Anchor, ...]:
        """The anchors, with their own fields."""


class Settings(NamedTuple):
    """Values for some fields of a scenario's `defaults`, and of its anchors by their ids."""

    defaults: dict[str, Any]
    anchors: dict[str, dict[str, Any]]

    @classmethod
    def of(cls, scenario: HasAnchors, bounds: Collection[str]) -> Self:
        """Return a scenario's error model for the kinds of measurement with these bounds."""
        return cls.of_fields(scenario, (*bounds, *model_fields(bounds)))

    @classmethod
    def of_fields(cls, scenario: HasAnchors, names: Collection[str]) -> Self:
        """Return what a scenario's defaults and anchors have for some fields, even if None."""

        def own(record: object) -> dict[str, Any]:
            return {name: getattr(record, name) for name in names}

        return cls(own(scenario.defaults), {anchor.id: own(anchor) for anchor in scenario.anchors})

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """Return the values of all `parts` together."""
        whole = cls({}, {})
        for part in parts:
            whole.defaults.update(part.defaults)
            for name, own in part.anchors.items():
                whole.anchors.setdefault(name, {}).update(own)
        return whole

    def applied_to(self, scenario: Scenario) -> Scenario:
        """Return the scenario with these values in place of its own."""
        own = self.anchors
        anchors = [replace(a, **own[a.id]) if a.id in own else a for a in scenario.anchors]
        defaults = replace(scenario.defaults, **self.defaults)
        return scenario.model_copy(update={"defaults": defaults, "anchors": tuple(anchors)})


def without_bounds(scenario: Scenario, bounds: Collection[str] = ALL_BOUNDS) -> Scenario:
    """Return a scenario without these error bounds, and without the common model of their kinds.

    A row's or an anchor's own model stays, as that describes its radio.
    """
    cleared = dict.fromkeys(bounds)
    anchors = {
        anchor.id: cleared
        for anchor in scenario.anchors
        if any(getattr(anchor, name) is not None for name in bounds)
    }
    defaults = cleared | dict.fromkeys(model_fields(bounds))
    scenario = Settings(defaults, anchors).applied_to(scenario)
    return scenario.model_copy(update={"observations": scenario.observations.changed(**cleared)})


def uncalibrated(scenario: Scenario) -> Scenario:
    """Return a scenario without the promises of an earlier calibration."""
    return scenario.model_copy(update={"calibration": None, "error_model": None})
