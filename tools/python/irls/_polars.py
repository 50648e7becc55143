"""polars frames, by way of pandas."""

from typing import Any


def is_polars(data: Any) -> bool:
    return type(data).__module__.startswith("polars.") and hasattr(data, "get_columns")


def as_pandas(data: Any) -> Any:
    """Anything else stays as it is. polars' own conversion would need pyarrow."""
    if not is_polars(data):
        return data
    import pandas as pd

    return pd.DataFrame({column.name: column.to_numpy() for column in data.get_columns()})


def back_to(original: Any, frame: Any) -> Any:
    """The original with the columns that were filled. Whole numbers may have become fractions."""
    if not is_polars(original):
        return frame
    columns = []
    for column in original.get_columns():
        values = frame[column.name]
        if not column.dtype.is_float() and int(values.isna().sum()) == column.null_count():
            continue
        cells = values.astype(object).where(values.notna(), None).tolist()
        is_fraction = column.dtype.is_numeric() and not column.dtype.is_float()
        columns.append(type(column)(column.name, cells, float if is_fraction else column.dtype))
    return original.with_columns(columns)
