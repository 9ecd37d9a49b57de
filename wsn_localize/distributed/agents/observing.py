"""An agent's own observations, as the site of a scenario with one anchor and one target."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from rcc_core.spatial import ConstraintTable
from wsn_localize.distributed.options import Mode
from wsn_localize.distributed.support import check_sheets
from wsn_localize.measurements import OfSignals, bound_faults
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.scenario.checks import log_faults
from wsn_localize.scenario.errors import InputError, raise_any
from wsn_localize.scenario.explaining import explain
from wsn_localize.scenario.records import Anchor
from wsn_localize.scenario.table import adapter_of
from wsn_localize.scenario.values import Id
from .settings import AgentSettings

_TARGET = "target"


class OwnSite:
    """What an agent knows at the start. Raises `InputError` if its position does not suit the area.

    Args:
        others: the anchors that its time differences name.
    """

    def __init__(
        self,
        address: int,
        position: Sequence[float],
        error: float,
        settings: AgentSettings,
        others: Iterable[Anchor | Mapping[str, Any]] = (),
    ) -> None:
        tracks = {"defaults": {"max_speed": settings.max_speed}, "fix_window": 0}
        self._address = address
        self._site = Site.of(
            Scenario(
                area={"min": settings.area.min, "max": settings.area.max},
                anchors=[{"id": address, "position": position, "position_error": error}, *others],
                targets=[{"id": _TARGET}],
                **{key: getattr(settings, key) for key in ("bearings", "epsilon", "delta", "seed")},
                **({} if settings.max_speed is None else tracks),
            )
        )

    @property
    def position_error(self) -> float:
        """How far from its position the agent may really stand."""
        return self._site.scenario.anchors[0].position_error or 0.0

    def with_log(self, observations: Iterable[Mapping[str, Any]]) -> Site:
        """Return the site of some observations. With `max_speed`, each time is a fix of its own."""
        scenario = self._site.scenario
        rows = [{**seen, "target": _TARGET, "anchor": self._address} for seen in observations]
        log = scenario.checked_rows(rows)
        if scenario.defaults.max_speed is not None and not log.has("time").all():
            raise InputError(
                "with max_speed, each observation needs the time at which it was taken"
            )
        with_log = scenario.model_copy(update={"observations": log})
        raise_any(log_faults(with_log))
        raise_any(bound_faults(with_log))
        if scenario.defaults.max_speed is not None:  # so that no order looks like a step of a clock
            log = log.take(log.column("time").argsort(kind="stable"))
        return self._site.meet(log)


def check_alone(site: Site, settings: AgentSettings) -> None:
    """Raise `InputError` unless one anchor can make constraints of a site's readings by itself."""
    if any(isinstance(each, OfSignals) for each in site.sample):
        raise InputError(
            "one anchor's arrival_time says nothing without the others'; use `localize`"
        )
    check_sheets(site, Mode(settings.mode))


def timed_constraints(site: Site, regions: Regions) -> list[tuple[float, ConstraintTable]]:
    """Return the time and the constraints of each of a site's fixes."""
    times = site.fixes.time.tolist()
    return [(time, regions.constraints.of_problem(fix)) for fix, time in enumerate(times)]


def check_id(target: str) -> None:
    """Raise `ScenarioError` if a text cannot be a target's id."""
    try:
        adapter_of(Id).validate_python([target])
    except ValidationError as error:
        raise_any(explain(error, placed=lambda _: ("target",)))
