from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _data
from ._result import Result
from ._run import Folders, Progress, Run


def solve(
    config: Mapping[str, Any],
    *,
    threads: int | None = None,
    progress: Progress | None = None,
    plugin_dirs: Folders = (),
) -> Result:
    """Runs a config, given as a dict with arrays in place of paths.

    The operator's `type` may be a SciPy LinearOperator on `X.ravel()`, with the keys
    `measurements` and `shape`. So may a term's `transform`, or its `type` beside the `shape` of
    its result. `progress(iteration, change)` cancels by returning False.
    """
    run = Run(progress, plugin_dirs)
    toml = "\n".join(run.assignments(config))
    return run.execute(lambda: run.core.solve(toml, threads or 0))


def fit(
    data: Any,
    rank: int | None = None,
    *,
    preset: str | None = None,
    lam: float | None = None,
    noise: float | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    plugin_dirs: Folders = (),
) -> Result:
    """Fits a matrix with holes without forming it. The arguments are those of `irls complete`.

    The holes are the NaNs of an array or a frame, or what a sparse matrix does not store.
    `settings` maps dotted config keys to values, as --set does.
    """
    run = Run(progress, plugin_dirs)
    run.core.add_entries("<data>", _data.to_entries(data), _data.column_names(data))
    changes = {"seed": seed, **(settings or {})}
    lines = [f"{key}={run.toml(value, key)}" for key, value in changes.items()]
    return run.execute(
        lambda: run.core.complete("<data>", preset, rank, lam, noise, lines, threads or 0)
    )


def complete(data: Any, rank: int | None = None, **options: Any) -> Any:
    """Returns `data` with its holes filled: a frame for a frame, and otherwise an array.

    `options` are those of `fit`. Observed cells are kept, except under a robust or ball fit or a
    constraint. A column with no values stays NaN, and a frame's other columns pass through.
    """
    result = fit(data, rank, **options)
    filled = result.x.reshape(result.shape)
    if not result.summary["cleans_data"]:
        if _data.is_sparse(data):
            stored = data.tocoo(copy=True)
            stored.sum_duplicates()
            given = np.full(result.shape, np.nan, dtype=filled.dtype)
            given[stored.row, stored.col] = stored.data
        else:
            given = _data.as_numbers(data)
        holes = np.isnan(given)
        filled = np.where(holes & ~holes.all(axis=0), filled, given)
    if not _data.is_frame(data):
        return filled
    frame = data.copy()
    for column, position in zip(filled.T, _data.numeric_positions(data), strict=True):
        if result.summary["cleans_data"] or frame.iloc[:, position].isna().any():
            frame.isetitem(position, column)
    return frame
