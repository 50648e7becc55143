"""A filled table or array in the form that its data came in."""

import warnings
from typing import Any

import numpy as np

from . import _data
from ._result import Result

Table = tuple[_data.Packed, list[tuple[int, list[str], list[int]]]]


def _put_back_observed(data: Any, filled: _data.Array, everywhere: bool) -> None:
    """Unless the fill is known `everywhere`, a column with no values becomes NaN."""
    is_seen = np.zeros(filled.shape[1:], bool)
    if _data.is_sparse(data):
        rows, cols, values = _data.observed_cells(data)
        filled[rows, cols], is_seen[cols] = values, True
    else:
        given = data if isinstance(data, np.ndarray) else _data.as_numbers(data)
        # A few rows at a time, since converting them makes a copy.
        step = max(1, 2**22 // is_seen.size)
        for first in range(0, len(filled), step):
            block = _data.as_numbers(given[first : first + step])
            is_known = ~np.isnan(block)
            np.copyto(filled[first : first + step], block, where=is_known)
            is_seen |= is_known.any(axis=0)
    if not everywhere:
        filled[:, ~is_seen] = np.nan


def _with_levels(column: Any, levels: list[str], codes: list[int]) -> Any:
    """The values keep their own types, which the core knows only as text."""
    values = {str(value): value for value in column.dropna().unique()}
    holes = np.flatnonzero(column.isna())
    filled = column.copy()
    filled.iloc[holes] = [values[levels[codes[row]]] for row in holes]
    return filled


def _with_exact_integers(column: Any, values: _data.Array) -> Any:
    """Integers that a float cannot hold stay as they are, and the fills are rounded."""
    limits = np.iinfo(column.dtype.numpy_dtype)
    filled = column.array.copy()
    for row in np.flatnonzero(column.isna() & ~np.isnan(values)):
        filled[row] = min(max(round(values[row]), limits.min), limits.max)
    return filled


def _in_type_of(original: Any, values: _data.Array) -> Any:
    """Single precision stays single, and a nullable column stays nullable."""
    dtype = getattr(original, "dtype", None)
    if dtype is None or np.iscomplexobj(values) != (dtype.kind == "c"):
        return values
    if isinstance(dtype, np.dtype):
        return values.astype(dtype, copy=False) if dtype.kind in "fc" else values
    import pandas as pd

    if dtype.kind in "iu" and (abs(original.dropna().astype(float)) >= 2**53).any():
        return _with_exact_integers(original, values)
    is_whole = bool(np.all(np.nan_to_num(values) % 1 == 0))
    try:
        return pd.array(values, dtype if dtype.kind == "f" or is_whole else "Float64")
    except (TypeError, ValueError):  # out of the range of its integers
        return pd.array(values, "Float64")


def _warn_of_unfilled(frame: Any) -> None:
    others = set(range(frame.shape[1])) - set(_data.numeric_positions(frame))
    if names := [repr(frame.columns[j]) for j in sorted(others) if frame.iloc[:, j].isna().any()]:
        warnings.warn(
            f"the holes in {', '.join(names)} were left: a column is filled if it has only "
            "numbers, or if it has a few values that repeat and no rank or preset is given",
            stacklevel=4,
        )


def like(data: Any, result: Result, table: Table) -> Any:
    numbers, categories = table
    filled = _data.array_of(numbers)
    cleans = result.summary["cleans_data"]
    if not cleans:
        _put_back_observed(data, filled, filled.ndim > 2 or result._solved.fills_empty_columns())
    if _data.is_xarray(data):
        return data.copy(data=_in_type_of(data, filled))
    if not _data.is_frame(data):
        return _in_type_of(data, filled)
    frame = data.copy()
    for column, position in zip(filled.T, _data.numeric_positions(data), strict=True):
        if cleans or frame.iloc[:, position].isna().any():
            frame.isetitem(position, _in_type_of(frame.iloc[:, position], column))
    for position, levels, codes in categories:
        if position >= 0 and frame.iloc[:, position].isna().any():
            frame.isetitem(position, _with_levels(frame.iloc[:, position], levels, codes))
    _warn_of_unfilled(frame)
    return frame
