"""One local problem with its basis, for both `GeometricSolver` and the compiled rounds."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rcc_core.geometry.tangents import SHALLOW, SHEET
from rcc_core.geometry.vectors import Vector, largest, square_between
from rcc_core.jit.compiling import borrows
from .kernel import RECORD_COLUMNS
from .search import EMPTY, MAX_KEPT, TOO_HARD
from .sheets import MAX_CUTS
from .surfaces import KIND, OWNER, Indices, Mask, Table, X, vector_in

Solve: TypeAlias = Callable[..., tuple[Indices, Table, Mask, Table, int]]


def optimum_with_basis(
    rows: Table, domain: Table, objective: Table, max_outliers: int, scale: float, solve: Solve
) -> tuple[int, Vector, Mask, Table]:
    """Return the outcome, the optimum, which rows are its basis, and the owners that it violates.

    Args:
        rows: the constraints, sorted, and with the sheets' columns only if one is a sheet.
        domain: its lower and its upper corner, of shape (1, 2, dimension).
        objective: a unit vector, of shape (1, dimension).
        scale: the problem's `Problem.scale`.
        solve: the kernel `lowest_points`.
    """
    width = X + domain.shape[2]
    has_sheets = rows.shape[1] > width
    cuts = np.empty((MAX_KEPT if has_sheets else 0, width + RECORD_COLUMNS))
    outcome, point, basis, outliers, count = solve_once(
        rows, domain, objective, max_outliers, True, cuts, solve
    )
    if not has_sheets or outcome == TOO_HARD or count >= MAX_CUTS // 2:
        return outcome, point, basis, outliers

    # With sheets, the basis has every row that played a part. The cuts stand in for the sheets, so
    # each row can be tried for leaving out without cutting again.
    for row in range(len(rows)):
        if basis[row]:
            basis[row] = False
            others = stand_ins(rows, basis, cuts[:count])
            same = has_owners(others, outliers)
            if same:
                new_outcome, new_point, _, _, _ = solve_once(
                    others, domain, objective, max_outliers, False, cuts[:0], solve
                )
                apart = math.sqrt(square_between(point, new_point))
                close = outcome == EMPTY or apart <= SHALLOW * (scale + largest(point))
                same = new_outcome == outcome and close
            basis[row] = not same
    return outcome, point, basis, outliers


def solve_once(
    rows: Table,
    domain: Table,
    objective: Table,
    max_outliers: int,
    with_basis: bool,
    cuts: Table,
    solve: Solve,
) -> tuple[int, Vector, Mask, Table, int]:
    """Call `lowest_points` for one problem and one objective."""
    starts = np.zeros(2, np.int64)
    starts[1] = len(rows)
    no_table = cuts[:0]
    no_ranges = no_table, domain[:0], no_table
    outcomes, points, basis, outliers, count = solve(
        rows, starts, domain, objective, max_outliers, with_basis, *no_ranges, cuts
    )
    return outcomes[0], vector_in(points[0], 0), basis, outliers, count


def stand_ins(rows: Table, basis: Mask, cuts: Table) -> Table:
    """Return the rows of a basis that are no sheets, and then the cuts of those that are."""
    width = cuts.shape[1] - RECORD_COLUMNS
    table = np.empty((len(rows) + len(cuts), width))
    count = 0
    for row in range(len(rows)):
        if basis[row] and rows[row, KIND] != SHEET:
            copy_row(rows, row, table, count)
            count += 1
    for cut in range(len(cuts)):
        if basis[int(cuts[cut, width + 1])] and basis[int(cuts[cut, width + 2])]:
            copy_row(cuts, cut, table, count)
            count += 1
    return table[:count]


@borrows
def copy_row(source: Table, row: int, target: Table, place: int) -> None:
    """Copy as much of a row as the target table has columns for."""
    for column in range(target.shape[1]):
        target[place, column] = source[row, column]


@borrows
def has_owners(rows: Table, owners: Table) -> bool:
    """Return whether each of these owners has a row."""
    found = 0
    for index in range(len(owners)):
        for row in range(len(rows)):
            if rows[row, OWNER] == owners[index]:
                found += 1
                break
    return found == len(owners)
