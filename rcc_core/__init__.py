"""Randomized Constraints Consensus: distributed robust mixed-integer convex optimization.

The names exported here are the stable interface. `docs/engine.md` is the guide.
"""

from typing import TYPE_CHECKING

from rcc_core.lazy import lazy_exports

if TYPE_CHECKING:
    from rcc_core.consensus import solve as solve
    from rcc_core.constraints import Ball as Ball
    from rcc_core.constraints import BallExterior as BallExterior
    from rcc_core.constraints import Cone as Cone
    from rcc_core.constraints import HalfSpace as HalfSpace
    from rcc_core.errors import InputError as InputError
    from rcc_core.errors import RccError as RccError
    from rcc_core.problem import Problem as Problem
    from rcc_core.problem import Solution as Solution
    from rcc_core.result import Result as Result
    from rcc_core.result import Status as Status
    from rcc_core.runtimes.faults import Asynchronous as Asynchronous
    from rcc_core.runtimes.faults import Crash as Crash
    from rcc_core.runtimes.faults import Outage as Outage
    from rcc_core.runtimes.mpi import Mpi as Mpi
    from rcc_core.sample_sizes import helly_number as helly_number
    from rcc_core.sample_sizes import sample_size as sample_size
    from rcc_core.sample_sizes import scenario_bound as scenario_bound
    from rcc_core.solvers import Solver as Solver
    from rcc_core.uncertain import IntervalMatrix as IntervalMatrix
    from rcc_core.uncertain import SampledRows as SampledRows
    from rcc_core.uncertain import UncertainConstraint as UncertainConstraint
    from rcc_core.verification import empirical_violation as empirical_violation
else:
    __all__, __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".consensus": "solve",
            ".constraints": "Ball BallExterior Cone HalfSpace",
            ".errors": "InputError RccError",
            ".problem": "Problem Solution",
            ".result": "Result Status",
            ".runtimes.faults": "Asynchronous Crash Outage",
            ".runtimes.mpi": "Mpi",
            ".sample_sizes": "helly_number sample_size scenario_bound",
            ".solvers": "Solver",
            ".uncertain": "IntervalMatrix SampledRows UncertainConstraint",
            ".verification": "empirical_violation",
        },
    )
