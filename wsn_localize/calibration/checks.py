"""The surveys that are refused: too small for the coverage, or with nothing to fit."""

import math
from fractions import Fraction

from rcc_core.errors import InputError
from rcc_core.spatial import Indices
from wsn_localize.calibration.bounds import by_bound
from wsn_localize.calibration.survey import Survey
from wsn_localize.measurements.abilities import Calibrated
from wsn_localize.measurements.kinds import CALIBRATED_KINDS
from wsn_localize.scenario.errors import listed

_FEWEST_FIXES = 12


def check_enough(survey: Survey, count: int, coverage: float) -> None:
    """Raise `InputError` if `count` surveyed fixes are too few for the coverage."""
    share = Fraction(str(coverage))
    needed = max(2 * math.ceil(share / (1 - share)) - 1, _FEWEST_FIXES)
    if count < needed:
        half = (count + 1) // 2
        cure = "Survey more"
        if count >= _FEWEST_FIXES:
            cure += f", or ask for {math.floor(1000 * half / (half + 1)) / 1000} or less"
        raise InputError(
            f"too few fixes: a coverage of {coverage} needs {needed} {survey.counted}, "
            f"and there are {count}. {cure}"
            + (". To fit only the biases, use --keep-bounds" if count else "")
        )


def check_represented(survey: Survey, fixes: Indices) -> None:
    """Raise `InputError` unless each kind of measurement occurs in these fixes."""
    everywhere = {
        each.BOUND: each.FIELD for each in survey.site.sample if isinstance(each, Calibrated)
    }
    if not everywhere:
        fields = listed([kind.FIELD for kind in CALIBRATED_KINDS], "or")
        raise InputError(f"nothing to calibrate: no observation has {fields}")
    if rare := everywhere.keys() - {kind.BOUND for kind in by_bound(survey, fixes)}:
        raise InputError(
            f"too few surveyed fixes measure {everywhere[min(rare)]} to fit its error bound"
        )
