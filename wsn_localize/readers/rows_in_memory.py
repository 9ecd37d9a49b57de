"""Observations as programs hold them: a single row, a dict of columns, or a structured array."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wsn_localize.scenario.errors import Fault, ScenarioError
from wsn_localize.scenario.fields import form_of
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.values import Form
from .tables.source import is_dataframe


def as_rows(given: Any) -> Any:
    """Return observations as a list of rows, or as they are if a scenario takes them so.

    In a dict, a single value beside columns counts for every row. In a column, NaN is a gap.

    >>> as_rows({"target": "T", "range": [1, 2]})
    [{'target': 'T', 'range': 1}, {'target': 'T', 'range': 2}]
    """
    if isinstance(given, Observation):
        return [given]
    if isinstance(given, np.ndarray | np.void) and given.dtype.names:
        given = {name: np.asarray(given).reshape(-1)[name] for name in given.dtype.names}
    elif hasattr(given, "iloc") and not is_dataframe(given):  # one row of a DataFrame
        return given.to_frame().T.infer_objects()
    if not isinstance(given, Mapping) or "data" in given:
        return given
    columns = {name: _cells(own) for name, own in given.items() if _is_a_column(name, own)}
    if len(lengths := {len(own) for own in columns.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(own)}" for name, own in columns.items())
        raise ScenarioError([Fault(("observations",), f"its columns differ in length: {sizes}")])
    rows = [dict(given) for _ in range(lengths.pop() if lengths else 1)]
    for name, cells in columns.items():
        for row, cell in zip(rows, cells, strict=True):
            row[name] = None if cell != cell else cell
    return rows


def _is_a_column(name: Any, value: Any) -> bool:
    """Return whether a field's value has an entry for each row."""
    if not _has_entries(value):
        return False
    form = form_of(name)
    if form not in (Form.POSITION, Form.BOUND) or any(map(_has_entries, value)):
        return True
    # Two numbers in a list are the ends of one bound. In an array they are two bounds.
    return form is Form.BOUND and not (isinstance(value, Sequence) and len(value) == 2)


def _has_entries(value: Any) -> bool:
    if isinstance(value, str | bytes | Mapping):
        return False
    return isinstance(value, Sequence) or getattr(value, "ndim", 0) > 0


def _cells(column: Any) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind == "M":  # `tolist` gives nanoseconds
        return list(column)
    return list(column.tolist() if hasattr(column, "tolist") else column)
