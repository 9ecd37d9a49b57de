"""From one target's sightings to its result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from rcc_core.errors import InputError, SolverError
from wsn_localize import diagnosis
from wsn_localize.enclosing_box import enclose, status_of
from wsn_localize.exchange import Case
from wsn_localize.frame import Frame
from wsn_localize.network import Network
from wsn_localize.options import Mode, Options, Runtime
from wsn_localize.regions import enclosing, observers_of
from wsn_localize.result import Box, Snapshot, Status, TargetResult
from wsn_localize.robust_box import robust_box, robust_result
from wsn_localize.scenario import Scenario
from wsn_localize.survey import Survey

Located = tuple[TargetResult, Sequence[Snapshot]]


class Locator:
    """Solves the targets of one scenario, each on its own and in any order."""

    def __init__(
        self, scenario: Scenario, survey: Survey, options: Options, communicator: object = None
    ) -> None:
        self._scenario, self._survey, self._options = scenario, survey, options
        self._communicator = communicator
        self._network = None if options.runtime is Runtime.CENTRAL else Network(scenario, survey)
        self._warnings = (diagnosis.DEGREES,) if diagnosis.looks_like_degrees(survey) else ()
        rings = (each.near > 0 for seen in survey.sightings.values() for each in seen)
        if options.solver != "auto" and (options.max_outliers or any(rings)):
            raise InputError(
                f"the solver '{options.solver}' takes only convex regions, but measured ranges, "
                "signal strengths and outliers are not convex. Use the solver 'auto'"
            )

    def locate(self, target: str, side_done: Callable[[], None] | None = None) -> Located:
        if not self._survey.sightings[target]:
            return self._without_box(target, Status.UNOBSERVED), ()
        try:
            return self._locate(target, side_done)
        except SolverError as error:  # one target's trouble must not cost the others their results
            result = self._without_box(target, Status.NOT_CONVERGED, str(error))
            if self._survey.area and self._options.mode is not Mode.ROBUST:
                result = replace(result, **self._about(target, self._survey.area))
            return result, ()

    def _locate(self, target: str, side_done: Callable[[], None] | None) -> Located:
        survey, options = self._survey, self._options
        frame = Frame.around(survey, survey.sightings[target])
        observers = observers_of(survey, survey.sightings[target], frame)
        teams = self._network.teams([each.anchor for each in observers]) if self._network else ()
        case = Case(
            target, frame, observers, teams, survey.ids, options, self._communicator, side_done
        )
        if options.mode is Mode.ENCLOSING:
            return self._enclose(case)
        robust = robust_box(case)
        if options.mode is Mode.BOTH:
            result, history = self._enclose(case)
            return replace(result, robust=robust), history
        result = self._without_box(target, robust.status)
        return replace(result, stats=robust.stats, robust=robust), ()

    def _enclose(self, case: Case) -> Located:
        survey = self._survey
        rows = [row for observer in case.observers for row in enclosing(observer, case.frame)]
        status, box, stats, history = enclose(case, rows)
        if status is Status.INCONSISTENT:
            result = TargetResult(
                id=case.target,
                status=status,
                contains_truth=False if case.target in survey.truth else None,
                conflict=tuple(survey.ids[anchor] for anchor in diagnosis.conflict(case, rows)),
                warnings=(*self._warnings, *diagnosis.advice(case, rows, self._scenario)),
                stats=stats,
            )
        elif box is None or status_of(box) is Status.UNBOUNDED:
            hints = [diagnosis.UNBOUNDED] if box else []
            result = replace(self._without_box(case.target, status, *hints), stats=stats)
        else:
            warning = status is Status.OK and diagnosis.shape_warning(case, rows, box)
            result = TargetResult(
                id=case.target,
                status=status,
                outliers=tuple([survey.ids[anchor] for anchor in diagnosis.outliers(case, box)]),
                warnings=(*self._warnings, warning) if warning else self._warnings,
                stats=stats,
                **self._about(case.target, box),
            )
        return result, history

    def _about(self, target: str, box: Box) -> dict[str, Any]:
        """The fields of a result that follow from its box."""
        truth, projection = self._survey.truth.get(target), self._survey.projection
        return {
            "box": box,
            "estimate": box.center,
            "radius": box.diagonal / 2,
            "contains_truth": truth in box if truth else None,
            "geo": projection.bounds(box) if projection else None,
        }

    def _without_box(self, target: str, status: Status, *warnings: str) -> TargetResult:
        robust = (
            None if self._options.mode is Mode.ENCLOSING else robust_result(self._options, status)
        )
        return TargetResult(
            id=target, status=status, warnings=self._warnings + warnings, robust=robust
        )
