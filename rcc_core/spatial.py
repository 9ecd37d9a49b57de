"""The engine's names for applications in the plane or in space, which solve many small problems.

Besides the exported names, `wsn_localize` uses only this and `hosting`, `errors`, `jit`, `shell`.
"""

from functools import cache

from rcc_core.arrays import (
    Groups,
    Indices,
    Mask,
    changed,
    expand_ranges,
    find_rows,
    lengths,
    pair_keys,
    split_keys,
)
from rcc_core.compiled_rounds import RoundsResult, run_rounds
from rcc_core.constraint_table import ConstraintTable, Outcome, PolygonRanges, box_objectives
from rcc_core.constraints import Array, Constraint, Point, Sphere
from rcc_core.gc_pause import gc_paused
from rcc_core.geometry.vectors import ZERO, Vector, along, dot, largest
from rcc_core.result import Stats
from rcc_core.solvers.geometric.polytopes import corners_of
from rcc_core.solvers.geometric.solver import TOO_HARD, GeometricSolver
from rcc_core.solvers.protocol import Solver

exact_solver = GeometricSolver()
"""The solver for half-spaces, spheres and sheets in 2 or 3 variables, with or without outliers."""


@cache
def solver_named(name: str) -> Solver:
    """Return the solver "auto", "scs" or "mosek", set up for coordinates that share one scale."""
    if name == "auto":
        return exact_solver
    from rcc_core.solvers.conic import ConicSolver

    return ConicSolver(name.upper(), isotropic=True)
