"""NumPy, SciPy and pandas data in the forms that the compiled core takes."""

import operator
import re
import secrets
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

Array = NDArray[Any]
Parts = tuple[bytes, bytes]
# Its shape, whether it is complex, and its memory.
Packed = tuple[list[int], bool, bytearray]


class WrongType(_core.Error, TypeError):
    """A value of a kind that its key does not take."""


def is_frame(data: Any) -> bool:
    return hasattr(data, "select_dtypes")


def is_sparse(data: Any) -> bool:
    return hasattr(data, "tocoo")


def is_xarray(data: Any) -> bool:
    return hasattr(data, "dims") and hasattr(data, "coords")


def numeric_positions(frame: Any) -> list[int]:
    """A column of objects counts if they are all real numbers."""
    from pandas.api.types import infer_dtype

    def is_numeric(position: int, dtype: Any) -> bool:
        if not (isinstance(dtype, np.dtype) and dtype.kind == "O"):
            return dtype.kind in "fiuc"
        kinds = ("integer", "floating", "mixed-integer-float", "decimal")
        return infer_dtype(frame.iloc[:, position].dropna()) in kinds

    return [j for j, dtype in enumerate(frame.dtypes) if is_numeric(j, dtype)]


def texts_of(column: Any) -> list[str | None]:
    return [None if hole else str(value) for value, hole in zip(column, column.isna(), strict=True)]


def _may_hold_times(index: Any) -> bool:
    if not index.is_unique or len(index) == 0:
        return False
    if index.inferred_type == "integer":
        return bool(index.min() >= 1800 and index.max() <= 2100 and index.name is not None)
    is_dated = index.inferred_type == "string" and re.match(r"\d{4}-\d\d", str(index[0]))
    return bool(is_dated) or index.inferred_type in ("datetime64", "timedelta64", "date", "period")


def text_columns(data: Any) -> list[tuple[str, int, list[str | None]]]:
    """A frame's other columns, and its index if that holds times or has several levels."""
    if not is_frame(data):
        return []
    others = sorted(set(range(data.shape[1])) - set(numeric_positions(data)))
    found = [(str(data.columns[j]), j, texts_of(data.iloc[:, j])) for j in others]
    if data.index.nlevels > 1:
        for level, name in enumerate(data.index.names):
            label = f"level {level}" if name is None else str(name)
            found.append((label, -1 - level, texts_of(data.index.get_level_values(level))))
    elif _may_hold_times(data.index):
        times = data.index + np.datetime64(0, "s") if data.index.dtype.kind == "m" else data.index
        found.append(("index", -1, texts_of(times)))
    return found


def as_numbers(data: Any) -> Array:
    """Floating-point values, with NaN for what is masked or missing."""
    if is_frame(data):
        columns = data.iloc[:, numeric_positions(data)]
        is_complex = any(dtype.kind == "c" for dtype in columns.dtypes)
        columns = (
            columns.where(columns.notna(), np.nan) if (columns.dtypes == "O").any() else columns
        )
        return np.asarray(columns.to_numpy(complex if is_complex else float, na_value=np.nan))
    if is_xarray(data):
        if hasattr(data, "data_vars"):
            raise WrongType('the data is an xarray Dataset. Give one variable, as in data["name"]')
        data = data.to_numpy()
    array = np.ma.asarray(data)
    return np.asarray(
        np.ma.filled(array.astype(complex if np.iscomplexobj(array) else float, copy=False), np.nan)
    )


def as_reals(data: Any) -> Array:
    """With NaN for what is masked."""
    return np.asarray(np.ma.filled(np.ma.asarray(data, float), np.nan))


def to_parts(values: ArrayLike) -> Parts:
    array = np.asarray(values)
    imaginary = array.imag.astype(float).tobytes() if np.iscomplexobj(array) else b""
    return array.real.astype(float, copy=False).tobytes(), imaginary


def from_parts(parts: Parts) -> Array:
    real, imaginary = (np.frombuffer(part) for part in parts)
    return real + 1j * imaginary if imaginary.size else real.copy()


def array_of(packed: Packed) -> Array:
    """It keeps the memory that the core wrote."""
    shape, is_complex, memory = packed
    return np.frombuffer(memory, complex if is_complex else float).reshape(shape)


def unknown_of(packed: Packed) -> Array:
    """A vector in place of a matrix with one column."""
    array = array_of(packed)
    return array.ravel() if array.shape[1:] == (1,) else array


def index_bytes(indices: ArrayLike) -> bytes:
    array = np.asarray(indices)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"indices must be integers, not {array.dtype}")
    return array.astype(np.int64).clip(-1, 2**31 - 1).astype(np.int32).tobytes()


def _stored(data: Any) -> tuple[Array, Array, Array]:
    """The rows, columns and values of a sparse matrix, with its repeats and without its NaNs."""
    stored = data.tocoo()
    values = stored.data.astype(complex if np.iscomplexobj(stored.data) else float)
    known = ~np.isnan(values)
    if data.format == "bsr" and data.blocksize != (1, 1):
        known &= values != 0  # Blocks are padded with zeros.
    return stored.row[known], stored.col[known], values[known]


def observed_cells(data: Any, warn: bool = False) -> tuple[Array, Array, Array]:
    """Of a sparse matrix. A cell that is stored several times has the mean of its values."""
    rows, cols, values = _stored(data)
    if getattr(data, "has_canonical_format", True):
        return rows, cols, values
    keys = rows.astype(np.int64) * data.shape[1] + cols
    _, first, group, counts = np.unique(keys, True, True, True)
    means = np.zeros(len(first), values.dtype)
    np.add.at(means, group, values / counts[group])
    if warn and len(first) < len(keys):
        message = f"entries that repeat a cell were averaged ({len(keys) - len(first)} in all)"
        warnings.warn(message, stacklevel=4)
    return rows[first], cols[first], means


def _entries(shape: tuple[int, ...], rows: Array, cols: Array, values: Array) -> _core.Entries:
    return _core.Entries(shape[0], shape[1], index_bytes(rows), index_bytes(cols), to_parts(values))


def to_entries(data: Any) -> _core.Entries:
    """The stored entries of a sparse matrix, or those of a dense array that are not NaN."""
    array = data if is_sparse(data) else as_numbers(data)
    if array.ndim != 2 and (array.ndim < 2 or array.size == 0 or is_sparse(data)):
        raise _core.Error(
            "the data must be a matrix, or a dense array with more axes and some cells, and has "
            f"the shape {array.shape}"
        )
    if is_sparse(data):
        return _entries(data.shape, *observed_cells(data, warn=True))
    array = np.require(array, requirements=("C", "A"))
    return _core.known_entries(array.shape, array.ctypes.data, np.iscomplexobj(array))


def summed_entries(matrix: Any) -> _core.Entries:
    """Of a sparse matrix that is a linear map, in which repeats add up."""
    is_tidy = matrix.format == "csr" and matrix.has_canonical_format
    stored = matrix.tocoo(copy=True)
    stored.data = stored.data.astype(complex if np.iscomplexobj(stored.data) else float)
    if not is_tidy:
        stored.sum_duplicates()
    return _entries(stored.shape, stored.row, stored.col, stored.data)


def warn_of_totals(data: Any) -> None:
    """A frame has been read already, so what is in it counts as data."""
    if is_frame(data) and len(data) and re.match(r"(grand )?totals?\b", str(data.index[-1]), re.I):
        warnings.warn(
            "the last row looks like a total, but it is fitted like any other", stacklevel=3
        )


def seed_of(seed: int | None) -> int:
    return secrets.randbits(31) if seed is None else operator.index(seed)


def column_names(data: Any) -> list[str]:
    return [str(data.columns[j]) for j in numeric_positions(data)] if is_frame(data) else []
