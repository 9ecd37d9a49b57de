"""Whether the coverage of a calibration applies to a run.

The bounds were sized for the survey's windows, spikes, outliers and speeds. With other settings
they may hold the truth far less often, and the user must be told.
"""

import numpy as np

from .errors import listed
from .keys import ScenarioKeys


def lapsed_coverage(scenario: ScenarioKeys, max_outliers: int, *, live: bool) -> str | None:
    """Return a warning if a run's settings differ from those that were calibrated, or else None."""
    terms = scenario.calibration
    if terms is None or terms.biases:  # then no coverage was claimed
        return None
    speeds = scenario.numbered_targets()[1]
    moving = speeds[~np.isnan(speeds)]
    reasons = []
    if max_outliers < terms.max_outliers:
        reasons.append(_differs("max_outliers", max_outliers, terms.max_outliers))
    for key in ("bad_readings", "fix_window", "fix_interval") if len(moving) else ("bad_readings",):
        if getattr(scenario, key) != getattr(terms, key):
            reasons.append(_differs(key, getattr(scenario, key), getattr(terms, key)))

    if terms.max_speed is None:
        if len(moving):
            reasons.append("the surveyed targets stood still, while these move")
    elif len(moving) < len(speeds):
        reasons.append("the surveyed targets moved, while some of these have no max_speed")
    elif len(moving) and moving.min() < terms.max_speed[0]:
        reasons.append(_differs("max_speed", moving.min(), terms.max_speed[0]))
    # A sure box allows for a delay, but a likely region takes the readings' times as they are.
    is_later = terms.max_delay is not None and scenario.max_delay > terms.max_delay
    if is_later and len(moving) and scenario.error_model:
        reasons.append(_differs("max_delay", scenario.max_delay, terms.max_delay))
    if live and len(moving) and terms.live_widening is None:
        reasons.append("its bounds are not sized for live fixes")
    if scenario.memory and len(moving) and terms.max_speed and terms.memory_margin is None:
        reasons.append("it was found without memory")
    return coverage_warning(terms.coverage, reasons) if reasons else None


def coverage_warning(coverage: float | None, reasons: list[str]) -> str:
    """Return the sentence which says that a coverage no longer applies, and why."""
    share = "" if coverage is None else f" of {100 * coverage:g}%"
    lapsed = f"the calibration's coverage{share} no longer applies, as {listed(reasons)}"
    return f"{lapsed}; calibrate again with these settings"


def _differs(key: str, value: float | None, surveyed: float | None) -> str:
    now, then = ("the default" if each is None else f"{each:g}" for each in (value, surveyed))
    return f"{key} is {now} where the survey had {then}"
