"""The list of the kinds, and the check that each observation has what its kinds need."""

from collections.abc import Iterator

import numpy as np

from wsn_localize.measurements.bearings import Bearings
from wsn_localize.measurements.connectivity import Connectivity
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.ranges import Ranges
from wsn_localize.measurements.readings import Readings
from wsn_localize.measurements.signals import Signals
from wsn_localize.model.errors import MAX_FAULTS, Fault, listed
from wsn_localize.model.scenario import Scenario

KINDS: tuple[type[Readings], ...] = (Connectivity, Ranges, Signals, Bearings)
"""Those that limit the distance come first, as the later ones use that limit."""


def bound_faults(scenario: Scenario) -> Iterator[Fault]:
    """Observations that measure nothing, or that lack an error bound. Each lack is named once."""
    everything = Given.of(scenario)
    idle = np.ones(len(everything), bool)
    for kind in KINDS:
        measured = everything.has(kind.FIELD)
        idle &= ~measured
        for need in kind.NEEDS if measured.any() else ():
            if lacking := everything.where(measured & ~everything.has(need)):
                yield Fault(
                    ("observations", int(lacking.rows[0]), kind.FIELD),
                    f"{lacking[kind.FIELD][0]} has no {need}. Give it here or in defaults, or fit "
                    "it from surveyed targets with `wsn-localize calibrate`",
                )
    for row in np.flatnonzero(idle)[: MAX_FAULTS + 1].tolist():
        fields = listed([kind.FIELD for kind in KINDS], "or")
        yield Fault(("observations", row), f"measures nothing; give {fields}")
