"""A filled table in the form that its data came in."""

import warnings
from typing import Any

import numpy as np

from . import _data
from ._result import Result

Table = tuple[_data.Parts, list[tuple[int, list[str], list[int]]]]


def _with_observed(data: Any, filled: _data.Array, everywhere: bool) -> _data.Array:
    if _data.is_sparse(data):
        rows, cols, values = _data.observed_cells(data)
        given = np.full(filled.shape, np.nan, dtype=filled.dtype)
        given[rows, cols] = values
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
    filled = _data.from_parts(numbers).reshape(result.shape)
    cleans = result.summary["cleans_data"]
    if not cleans:
        filled = _with_observed(data, filled, result._solved.fills_empty_columns())
    if not _data.is_frame(data):
        return _in_type_of(data, filled)
    frame = data.copy()
    for column, position in zip(filled.T, _data.numeric_positions(data), strict=True):
        if cleans or frame.iloc[:, position].isna().any():
            frame.isetitem(position, _in_type_of(frame.iloc[:, position], column))
    for position, levels, codes in categories:
        if frame.iloc[:, position].isna().any():
            frame.isetitem(position, _with_levels(frame.iloc[:, position], levels, codes))
    _warn_of_unfilled(frame)
    return frame
