"""One kind's fitted errors, and its bounds up to a common factor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any, Self

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices, lengths
from wsn_localize.calibration.regression import Regression, Sample, regress
from wsn_localize.calibration.settings import Settings
from wsn_localize.calibration.survey import Survey
from wsn_localize.measurements.readings import Readings
from wsn_localize.measurements.resolved import ResolvedObservations
from wsn_localize.model.records import Anchor
from wsn_localize.model.table import is_present

_Surveyed = tuple[Readings, ResolvedObservations, Array]


@dataclass(frozen=True)
class ErrorModel:
    """The errors of one kind of measurement: their systematic part, and the shape of their bounds.

    Attributes:
        fit: the offsets and slopes that the survey supports.
        scaled: the errors that the fit leaves, in units of their spread.
        seen: the places in `anchors` of those that the survey has readings of.
        distances: a short and a long distance of the survey, for the findings.
        below: how far the bounds reach below the errors' middle at a factor of 1, and `above` how
            far above it.
    """

    kind: type[Readings]
    anchors: Sequence[Anchor]
    fit: Regression
    scaled: Array
    seen: Indices
    distances: Array
    below: float = 0.0
    above: float = 0.0

    @classmethod
    def all_of(cls, survey: Survey, fixes: Indices) -> Iterator[Self]:
        """Yield a model for each kind of measurement in some surveyed fixes, with no bounds yet."""
        anchors = survey.scenario.anchors
        for kind, parts in by_bound(survey, fixes).items():
            sample = _sample(parts)
            needed = kind.SLOPE in kind.NEEDS
            fit = regress(sample, len(anchors), offset=needed, slope=needed)
            model = cls(
                kind,
                anchors,
                fit,
                fit.rest / fit.spread(sample),
                np.unique(sample.anchors[sample.anchors >= 0]),
                np.quantile(0 if sample.lengths is None else sample.lengths, [0.1, 0.9]),
            )
            slopes = [
                each.get(kind.SLOPE or "", 1) for each in (model._common(), *model._own().values())
            ]
            one_distance = sample.common[:, 1].any() and not np.ptp(sample.own[:, 1])
            if min(slopes) < 0.001 or (needed and one_distance):
                raise InputError(
                    f"no model fits: in the surveyed fixes, {kind.FIELD} does not follow the "
                    "distance"
                )
            yield model

    def with_tail(self, share: float) -> Self:
        """Return the model with bounds that leave this share of the errors beyond each end."""
        lopsided = not self._is_even and _is_skewed(self.scaled)
        errors = self.scaled if lopsided else np.append(self.scaled, -self.scaled)
        low, high = np.quantile(errors, [share, 1 - share]).tolist()
        floor = max(0.05 * (high - low), 1e-12)
        return replace(self, below=max(-low, floor), above=max(high, floor))

    def settings(self, factor: float) -> Settings | None:
        """Return the model as a scenario's fields, with its bounds multiplied by `factor`.

        Returns None if a bound would be too wide to state.
        """
        kind = self.kind
        ends = factor * np.array([-self.below, self.above])
        if np.ptp(ends) >= 2 * kind.WIDEST:
            return None
        bound = kind.NEEDS[-1]
        middle = self._shift
        defaults = self._common()
        anchors = self._own()
        defaults[bound] = _outward(ends + middle)
        if self._is_even:
            defaults[bound] = defaults[bound][1]
        if kind.SHARE and self.fit.growth:
            defaults[kind.SHARE] = _outward(ends * self.fit.growth)
        for place in self.seen.tolist() if self.fit.kept[2] and not kind.OFFSET else ():
            anchors[self.anchors[place].id] = {
                bound: _outward(ends + middle + self.fit.own[place, 0])
            }
        return Settings(defaults, anchors)

    def findings(self, unit: str) -> Iterator[str]:
        """Yield what the fit shows, as sentences. `unit` is the scenario's."""
        kind = self.kind
        fit = self.fit
        unit = kind.UNIT or f" {unit}"
        model = self._common()
        shift = self._shift
        if kind.OFFSET not in kind.NEEDS and abs(fit.common[0]) < np.median(np.abs(fit.rest)) / 4:
            model.pop(kind.OFFSET or "", None)  # lost in the noise, so not worth a word
            shift = 0
        said = kind.described(model, shift, unit)
        if fit.kept[2]:
            offsets = fit.own[self.seen, 0]
            least, most = (
                self.anchors[self.seen[pick(offsets)]].id for pick in (np.argmin, np.argmax)
            )
            said.append(
                f"differ by anchor, from {offsets.min():+.2g}{unit} at {least} to "
                f"{offsets.max():+.2g}{unit} at {most}"
            )
        if fit.kept[3]:
            said.append("change with distance at a rate of each anchor's own")
        if fit.growth:
            near, far = self.distances
            ratio = (1 + fit.growth * far) / (1 + fit.growth * near)
            said.append(
                f"spread {ratio:.1f} times as much at {far:.2g}{unit} as at {near:.2g}{unit}"
            )
        for words in said or ["show no bias, and one bound serves them all"]:
            yield f"{kind.NOUN} {words}"

    @property
    def _is_even(self) -> bool:
        return self.kind.SYMMETRIC and not self.fit.kept.any()

    @property
    def _is_shifted(self) -> bool:
        """Whether the common offset goes into the bound, as it does when it is the only term."""
        return not (self.kind.OFFSET and (self.fit.kept[1:].any() or self.fit.growth))

    @property
    def _shift(self) -> float:
        """The part of the common offset that goes into the bound."""
        return float(self.fit.common[0]) if self._is_shifted else 0.0

    def _common(self) -> dict[str, Any]:
        kind = self.kind
        wanted = (self.fit.kept[0] and not self._is_shifted, self.fit.kept[1])
        terms = zip((kind.OFFSET, kind.SLOPE), self.fit.common, wanted, strict=True)
        return {
            name: _rounded(kind.NOMINAL[name] + term) for name, term, want in terms if name and want
        }

    def _own(self) -> dict[str, dict[str, Any]]:
        fields = self.kind.OFFSET, self.kind.SLOPE
        common = self.kind.NOMINAL | self._common()
        found = {}
        for place in self.seen.tolist() if self.fit.kept[2] else ():
            anchor = self.anchors[place]
            own = {}
            terms = zip(fields, self.fit.own[place], self.fit.kept[2:], strict=True)
            for name, term, wanted in terms:
                if name and wanted:
                    base = getattr(anchor, name)
                    own[name] = _rounded((common[name] if base is None else base) + term)
            found[anchor.id] = own
        return found


def by_bound(survey: Survey, fixes: Indices) -> dict[type[Readings], list[_Surveyed]]:
    """Return the readings of some surveyed fixes by kind, without those that need no bound.

    Kinds that share an error bound are listed under the first of them.
    """
    kinds: dict[str, type[Readings]] = {}
    found: dict[type[Readings], list[_Surveyed]] = {}
    for part in survey.readings(fixes):
        if (kind := type(part[0])).NEEDS:
            found.setdefault(kinds.setdefault(kind.NEEDS[-1], kind), []).append(part)
    return found


def _sample(parts: Sequence[_Surveyed]) -> Sample:
    columns = []
    for readings, resolved, offsets in parts:
        terms = np.column_stack([np.ones(len(resolved)), readings.regressor(resolved, offsets)])
        common = terms.copy()
        own = terms.copy()
        for place, name in enumerate((readings.OFFSET, readings.SLOPE)):
            if name:  # a value on the row or on its anchor would win over the fitted one
                common[is_present(resolved.own(name)), place] = 0
                own[resolved.scenario.observations.has(name)[resolved.rows], place] = 0
        errors = readings.errors(resolved, offsets)
        columns.append((errors, resolved.anchor_rows[resolved.rows], common, own, lengths(offsets)))
    errors, anchors, common, own, distances = map(np.concatenate, zip(*columns, strict=True))
    return Sample(errors, anchors, common, own, distances if parts[0][0].SHARE else None)


def _is_skewed(errors: Array) -> bool:
    """Return whether the larger errors lean to one side, by more than two standard errors."""
    leaning = errors * np.minimum(np.abs(errors), np.quantile(np.abs(errors), 0.98))
    return bool(abs(leaning.mean()) * np.sqrt(len(errors)) > 2 * leaning.std())


def _outward(ends: Array) -> list[float]:
    return [_rounded(ends[0], ROUND_FLOOR, 4), _rounded(ends[1], ROUND_CEILING, 4)]


def _rounded(value: float, way: str = ROUND_HALF_EVEN, digits: int = 5) -> float:
    return float(Context(prec=digits, rounding=way).create_decimal_from_float(float(value)))
