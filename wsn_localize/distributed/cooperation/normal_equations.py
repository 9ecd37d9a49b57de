"""Least-squares steps for a network whose links stay the same from step to step."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rcc_core.spatial import Array, Indices

_FIRM = 1e-10
"""Beside a very steep row, such as a bearing between close points, damping is lost in rounding."""


class NormalEquations:
    """Solves damped least-squares problems whose Jacobians all have the same sparse pattern.

    Laying out the matrix only once saves half of the time that sparse products would take.

    Args:
        columns: where each row of the Jacobian has entries, of shape (rows, entries).
        unknowns: the number of its columns.
    """

    def __init__(self, columns: Indices, unknowns: int) -> None:
        self._columns = columns
        self._unknowns = unknowns
        cells = columns[:, :, None] * unknowns + columns[:, None, :]
        diagonal = np.arange(unknowns) * (unknowns + 1)
        cells, self._places = np.unique(np.append(cells, diagonal), return_inverse=True)
        starts = np.searchsorted(cells, unknowns * np.arange(unknowns + 1))
        parts = np.zeros(len(cells)), cells % unknowns, starts
        self._matrix = sparse.csc_matrix(parts, (unknowns, unknowns))

    def step(self, entries: Array, residuals: Array, damping: float) -> Array:
        """Return the x that minimizes |Jx - residuals|² + damping·|x|², where J has these
        `entries`.
        """
        products = np.einsum("ni,nj->nij", entries, entries)
        terms = np.append(products, np.full(self._unknowns, damping))
        self._matrix.data = np.bincount(self._places, terms).astype(float, copy=False)
        self._matrix.data[self._places[-self._unknowns :]] *= 1 + _FIRM
        gradient = (entries * residuals[:, None]).ravel()
        factors = splu(self._matrix, "MMD_AT_PLUS_A", 0.0, 1, 2, {"SymmetricMode": True})
        return np.asarray(
            factors.solve(np.bincount(self._columns.ravel(), gradient, self._unknowns))
        )
