"""One kind's fitted errors, and its bounds up to a common factor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any, Self

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices, lengths
from wsn_localize.measurements import Calibrated, OfSignals, ResolvedObservations
from wsn_localize.scenario.records import Anchor
from wsn_localize.scenario.table import is_present
from .clocks import regress_clocks
from .regression import Regression, Sample, Terms, regress
from .settings import Settings
from .sides import Side, is_skewed, separate_sides, sides_about_zero
from .survey import Survey

_Surveyed = tuple[Calibrated, ResolvedObservations, Array]


@dataclass(frozen=True)
class BoundShape:
    """The errors of one kind of measurement: their systematic part, and the shape of their bounds.

    Attributes:
        terms: which terms the fit could choose from.
        fit: the offsets and slopes that the survey supports.
        sample: the errors before the fit.
        seen: the places in `anchors` of those that the survey has readings of.
        distances: a short and a long distance of the survey, for the findings.
        sides: the lower and the upper end of the bound on what the fit leaves.
    """

    kind: type[Calibrated]
    anchors: Sequence[Anchor]
    terms: Terms
    fit: Regression
    sample: Sample
    seen: Indices
    distances: Array
    sides: tuple[Side, ...] = ()

    @classmethod
    def all_of(cls, survey: Survey, fixes: Indices, terms: Terms) -> Iterator[Self]:
        """Yield a fit for each kind of measurement in some surveyed fixes, with no sides yet."""
        anchors = survey.scenario.anchors
        for kind, parts in by_bound(survey, fixes).items():
            sample = _sample(parts)
            needed = kind.FITTED.slope in kind.needs()
            first, _, _ = parts[0]
            if not isinstance(first, OfSignals):
                fit = regress(sample, len(anchors), terms, needed=needed)
            else:
                numbers = np.unique(first.signal, return_inverse=True)[1]
                fit = regress_clocks(sample, numbers, len(anchors), terms)
            model = cls(
                kind,
                anchors,
                terms,
                fit,
                sample,
                np.unique(sample.anchors[sample.anchors >= 0]),
                np.quantile(0 if sample.lengths is None else sample.lengths, [0.1, 0.9]),
            )
            if not model._follows_distance:  # one anchor may have been surveyed at few distances
                fit = regress(sample, len(anchors), terms, needed=needed, own_slopes=False)
                model = replace(model, fit=fit)
            one_distance = sample.common[:, 1].any() and not np.ptp(sample.own[:, 1])
            if not model._follows_distance or (needed and one_distance):
                raise InputError(
                    f"no model fits: in the surveyed fixes, {kind.FIELD} does not follow the "
                    "distance"
                )
            yield model

    @property
    def is_lopsided(self) -> bool:
        """Whether the errors that the fit leaves clearly lean to one side."""
        return not self._is_even and is_skewed(self._scaled)

    def with_tail(self, share: float) -> Self:
        """Return the fit with sides that grow alike, and leave this share of errors beyond each."""
        sides = sides_about_zero(self._scaled, share, self.fit.growth, lopsided=self.is_lopsided)
        return replace(self, sides=sides)

    def with_tails(self, below: float, above: float) -> Self:
        """Return the fit with sides of their own, which leave these shares of errors beyond them.

        Errors that do not lean to one side get sides that are alike.
        """
        if not self.is_lopsided or self.fit.own_spreads is not None:
            return self.with_tail(max(below, above))
        distances = self.sample.lengths
        readings = None if distances is None else np.maximum(distances + self.fit.residuals, 0)
        return replace(self, sides=separate_sides(self.fit.residuals, readings, (below, above)))

    def biases(self) -> Settings:
        """Return only the fitted offsets and slopes, as a scenario's fields."""
        return Settings(self._common(), self._own())

    def settings(self, factor: float) -> Settings | None:
        """Return the model as a scenario's fields, with its bounds multiplied by `factor`.

        Returns None if a bound would be too wide to state.
        """
        kind = self.kind
        ends, shares = np.transpose([side.at(factor) for side in self.sides])
        bound = kind.BOUND
        middle = self._shift
        defaults, anchors = self.biases()
        defaults[bound] = _outward(ends + middle)
        if kind.FITTED.share and shares.any():
            defaults[kind.FITTED.share] = _outward(shares)
        for place in self.seen.tolist() if self.fit.kept[2] and not kind.FITTED.offset else ():
            anchors[self.anchors[place].id] = {
                bound: _outward(ends + middle + self.fit.own[place, 0])
            }
        if (spreads := self.fit.own_spreads) is not None:
            defaults[bound] = _outward(ends * spreads.max())  # an anchor that the survey lacks
            for place in self.seen.tolist():
                own = anchors.setdefault(self.anchors[place].id, {})
                own[bound] = _outward(ends * spreads[place])
        stated = [fields[bound] for fields in (defaults, *anchors.values()) if bound in fields]
        if np.ptp(stated, axis=1).max() >= 2 * kind.FITTED.widest:
            return None
        if self._is_even:
            defaults[bound] = defaults[bound][1]
        return Settings(defaults, anchors)

    def findings(self, unit: str) -> Iterator[str]:
        """Yield what the fit shows, as sentences. `unit` is the scenario's."""
        kind = self.kind
        fit = self.fit
        unit = kind.FITTED.unit or f" {unit}"
        model = self._common()
        shift = self._shift
        needs_offset = kind.FITTED.offset in kind.needs()
        if not needs_offset and abs(fit.common[0]) < np.median(np.abs(fit.residuals)) / 4:
            model.pop(kind.FITTED.offset or "", None)  # lost in the noise, so not worth a word
            shift = 0
        said = kind.described(model, shift, unit)
        if fit.kept[2]:
            offsets = fit.own[self.seen, 0]
            least = self.anchors[self.seen[np.argmin(offsets)]].id
            most = self.anchors[self.seen[np.argmax(offsets)]].id
            lowest = f"{offsets.min():+.2g}{unit} at {least}"
            said.append(f"differ by anchor, from {lowest} to {offsets.max():+.2g}{unit} at {most}")
        if fit.own_spreads is not None:
            ratio = fit.own_spreads[self.seen].max() / fit.own_spreads[self.seen].min()
            widest = self.anchors[self.seen[fit.own_spreads[self.seen].argmax()]].id
            said.append(f"spread up to {ratio:.1f} times as much at {widest} as at other anchors")
        if fit.kept[3]:
            said.append("change with distance at a rate of each anchor's own")
        if any(side.start.any() for side in self.sides):
            said.append("err further to one side than to the other, so each has its own bound")
        elif fit.growth:
            near, far = self.distances
            ratio = (1 + fit.growth * far) / (1 + fit.growth * near)
            said.append(
                f"spread {ratio:.1f} times as much at {far:.2g}{unit} as at {near:.2g}{unit}"
            )
        if said and not (self.sides or kind.FITTED.offset):
            said.append(f"have no field for a bias, so allow for it in {kind.BOUND}")
        plain = "show no bias, and one bound serves them all" if self.sides else "show no bias"
        for words in said or [plain]:
            yield f"{kind.NOUN} {words}"

    @property
    def _follows_distance(self) -> bool:
        """Whether every fitted scale or exponent is positive."""
        models = self._common(), *self._own().values()
        return all(each.get(self.kind.FITTED.slope or "", 1) >= 0.001 for each in models)

    @property
    def _scaled(self) -> Array:
        """The errors that the fit leaves, in units of their spread."""
        return self.fit.residuals / self.fit.spread(self.sample)

    @property
    def _is_even(self) -> bool:
        return self.kind.FITTED.is_symmetric and not self.fit.kept.any()

    @property
    def _is_shifted(self) -> bool:
        """Whether the common offset goes into the bound, as it does when it is the only term."""
        has_more = self.fit.kept[1:].any() or self.fit.growth
        return not (self.kind.FITTED.offset and (has_more or self.terms is Terms.BIASES))

    @property
    def _shift(self) -> float:
        """The part of the common offset that goes into the bound."""
        return float(self.fit.common[0]) if self._is_shifted else 0.0

    def _common(self) -> dict[str, Any]:
        kind = self.kind
        wanted = (self.fit.kept[0] and not self._is_shifted, self.fit.kept[1])
        terms = zip((kind.FITTED.offset, kind.FITTED.slope), self.fit.common, wanted, strict=True)
        return {
            name: _rounded(kind.FITTED.nominal[name] + term)
            for name, term, want in terms
            if name and want
        }

    def _own(self) -> dict[str, dict[str, Any]]:
        fields = self.kind.FITTED.offset, self.kind.FITTED.slope
        common = {**self.kind.FITTED.nominal, **self._common()}
        found = {}
        for place in self.seen.tolist() if self.fit.kept[2] else ():
            anchor = self.anchors[place]
            own = {}
            terms = zip(fields, self.fit.own[place], self.fit.kept[2:], strict=True)
            for name, term, wanted in terms:
                if name and wanted:
                    base = getattr(anchor, name)
                    value = (common[name] if base is None else base) + term
                    own[name] = _rounded(value, digits=self.kind.FITTED.digits)
            found[anchor.id] = own
        return found


def by_bound(
    survey: Survey, fixes: Indices, *, paired: bool = False
) -> dict[type[Calibrated], list[_Surveyed]]:
    """Return the readings of some surveyed fixes by kind.

    Kinds that share an error bound are listed under the first of them. `paired` asks for arrival
    times as their differences.
    """
    kinds: dict[str, type[Calibrated]] = {}
    found: dict[type[Calibrated], list[_Surveyed]] = {}
    for part in survey.readings(fixes, paired=paired):
        kind = type(part[0])
        found.setdefault(kinds.setdefault(kind.BOUND, kind), []).append(part)
    return found


def _sample(parts: Sequence[_Surveyed]) -> Sample:
    columns = []
    for readings, resolved, offsets in parts:
        terms = np.column_stack([np.ones(len(resolved)), readings.regressor(resolved, offsets)])
        common = terms.copy()
        own = terms.copy()
        for place, name in enumerate((readings.FITTED.offset, readings.FITTED.slope)):
            if name:  # a value on the row or on its anchor would win over the fitted one
                common[is_present(resolved.own(name)), place] = 0
                own[resolved.scenario.observations.has(name)[resolved.rows], place] = 0
        errors = readings.errors(resolved, offsets)
        columns.append((errors, resolved.anchor_rows[resolved.rows], common, own, lengths(offsets)))
    errors, anchors, common, own, distances = map(np.concatenate, zip(*columns, strict=True))
    return Sample(errors, anchors, common, own, distances if parts[0][0].FITTED.share else None)


def _outward(ends: Array) -> list[float]:
    return [_rounded(ends[0], ROUND_FLOOR, 4), _rounded(ends[1], ROUND_CEILING, 4)]


def _rounded(value: float, way: str = ROUND_HALF_EVEN, digits: int = 5) -> float:
    return float(Context(prec=digits, rounding=way).create_decimal_from_float(float(value)))
