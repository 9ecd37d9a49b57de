"""The engine's names for applications in the plane or in space, which solve many small problems.

Besides the exported names, `wsn_localize` uses only this and `hosting`, `errors`, `jit`, `shell`.
"""

from functools import cache

from rcc_core.arrays import Groups as Groups
from rcc_core.arrays import Indices as Indices
from rcc_core.arrays import Mask as Mask
from rcc_core.arrays import expand_ranges as expand_ranges
from rcc_core.arrays import find_rows as find_rows
from rcc_core.arrays import lengths as lengths
from rcc_core.arrays import pair_keys as pair_keys
from rcc_core.arrays import split_keys as split_keys
from rcc_core.compiled_rounds import RoundsResult as RoundsResult
from rcc_core.compiled_rounds import run_rounds as run_rounds
from rcc_core.constraint_table import ConstraintTable as ConstraintTable
from rcc_core.constraint_table import Outcome as Outcome
from rcc_core.constraint_table import PolygonRanges as PolygonRanges
from rcc_core.constraint_table import box_objectives as box_objectives
from rcc_core.constraints import Array as Array
from rcc_core.constraints import Constraint as Constraint
from rcc_core.constraints import Point as Point
from rcc_core.constraints import Sphere as Sphere
from rcc_core.gc_pause import gc_paused as gc_paused
from rcc_core.geometry.vectors import ZERO as ZERO
from rcc_core.geometry.vectors import Vector as Vector
from rcc_core.geometry.vectors import along as along
from rcc_core.geometry.vectors import dot as dot
from rcc_core.geometry.vectors import largest as largest
from rcc_core.result import Stats as Stats
from rcc_core.solvers.geometric.polytopes import corners_of as corners_of
from rcc_core.solvers.geometric.solver import TOO_HARD as TOO_HARD
from rcc_core.solvers.geometric.solver import GeometricSolver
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
