"""The columns that a formula reads."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core, _data
from ._polars import is_polars

Texts = list[tuple[str, int, list[str | None]]]


def is_hole(value: Any) -> bool:
    return value is None or str(value) in ("nan", "NaT", "<NA>", "--")


def _named_columns(data: Any) -> list[tuple[str, Any]]:
    if is_polars(data):
        return [(column.name, column.to_numpy()) for column in data.get_columns()]
    if not _data.is_frame(data) and not isinstance(data, Mapping):
        raise _core.Error("a formula needs a frame, or a dict from names to columns")
    return [(str(name), column) for name, column in data.items()]


def _as_numbers(column: Any) -> _data.Array | None:
    """None for text, dates and pandas' categories."""
    if str(getattr(column, "dtype", "")) == "category":
        return None
    array = np.ma.asarray(column)
    if array.dtype.kind != "O":
        return _data.as_numbers(array) if array.dtype.kind in "biufc" else None
    if any(isinstance(value, str) for value in array.data):
        return None
    try:
        return np.array([np.nan if is_hole(value) else float(value) for value in array.tolist()])
    except (TypeError, ValueError):
        return None


def _as_texts(column: Any) -> list[str | None]:
    if hasattr(column, "factorize"):
        codes, levels = column.factorize()
        return list(np.array([*map(str, levels), None], object)[codes])
    array: _data.Array = np.ma.asarray(column)
    if array.dtype.kind == "M":
        array = array.astype("datetime64[ms]")
    return [None if is_hole(value) else str(value) for value in array.tolist()]


def table_of(data: Any) -> tuple[_core.Entries, list[str], Texts]:
    """The numbers with their names, and the other columns as text."""
    columns = _named_columns(data)
    shapes = {np.shape(column) for _, column in columns}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise _core.Error("the columns must be vectors of one length")
    names, numbers, texts = [], [np.empty((shape[0], 0))], []
    for field, (name, column) in enumerate(columns):
        if (values := _as_numbers(column)) is None:
            texts.append((name, field, _as_texts(column)))
        else:
            names.append(name)
            numbers.append(values)
    return _data.to_entries(np.column_stack(numbers)), names, texts
