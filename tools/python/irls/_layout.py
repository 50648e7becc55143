"""A filled table in the form that its data came in."""

from typing import Any

import numpy as np

from . import _data
from ._result import Result

Table = tuple[_data.Parts, list[tuple[int, list[str], list[int]]]]


def _with_observed(data: Any, filled: _data.Array, everywhere: bool) -> _data.Array:
    if _data.is_sparse(data):
        stored = data.tocoo(copy=True)
        stored.sum_duplicates()
        given = np.full(filled.shape, np.nan, dtype=filled.dtype)
        given[stored.row, stored.col] = stored.data
    else:
        given = _data.as_numbers(data)
    holes = np.isnan(given)
    return np.where(holes & (everywhere | ~holes.all(axis=0)), filled, given)


def _with_levels(column: Any, levels: list[str], codes: list[int]) -> Any:
    """The values keep their own types, which the core knows only as text."""
    values = {str(value): value for value in column.dropna().unique()}
    holes = np.flatnonzero(column.isna())
    filled = column.copy()
    filled.iloc[holes] = [values[levels[codes[row]]] for row in holes]
    return filled


def like(data: Any, result: Result, table: Table) -> Any:
    numbers, categories = table
    filled = _data.from_parts(numbers).reshape(result.shape)
    cleans = result.summary["cleans_data"]
    if not cleans:
        filled = _with_observed(data, filled, result._solved.fills_empty_columns())
    if not _data.is_frame(data):
        return filled
    frame = data.copy()
    for column, position in zip(filled.T, _data.numeric_positions(data), strict=True):
        if cleans or frame.iloc[:, position].isna().any():
            frame.isetitem(position, column)
    for position, levels, codes in categories:
        if frame.iloc[:, position].isna().any():
            frame.isetitem(position, _with_levels(frame.iloc[:, position], levels, codes))
    return frame
