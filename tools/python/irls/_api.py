from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _data
from ._layout import like
from ._polars import as_pandas, back_to
from ._result import Result
from ._roles import as_labels, in_types_of, roles_in
from ._run import Folders, Progress, Run, Watcher

Rank = int | Sequence[int] | None


def _ranks(rank: Any) -> tuple[int | None, list[int]]:
    """One rank, or one for each axis."""
    if np.ndim(rank) == 0:
        return rank, []
    ranks = np.asarray(rank)
    if ranks.ndim > 1 or ranks.dtype.kind not in "iu" or ranks.size == 0:
        raise _data.WrongType(f"rank: must be a whole number, or one for each axis, not {rank!r}")
    return None, ranks.tolist()


def solve(
    config: Mapping[str, Any],
    *,
    start: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
    callback: Watcher | None = None,
    plugin_dirs: Folders = (),
) -> Result:
    """Runs a config, given as a dict with arrays in place of paths.

    The operator's `type` may be a SciPy LinearOperator on `X.ravel()`, with the keys
    `measurements` and `shape`. So may a term's `transform`, or its `type` beside the `shape` of
    its result. `start` is the X to start from, and takes the place of the config's own.
    `progress(iteration, change)` and `callback(state)` are called after each iteration, and cancel
    by returning False. A plugin may be an object in place of a name. The operator `dense`
    conjugates a complex matrix, and `sparse` and a LinearOperator do not.
    """
    if start is not None:
        config = {**config, "start": start}
    run = Run(progress, plugin_dirs, callback)
    toml = run.config(config)
    return run.execute(lambda: run.core.solve(toml, [], threads or 0))


def fit(
    data: Any,
    rank: Rank = None,
    *,
    preset: str | None = None,
    lam: float | None = None,
    noise: float | None = None,
    seed: int | None = 0,
    series: bool | None = None,
    id: Any = None,
    time: Any = None,
    category: Any = None,
    scores: bool = False,
    leave_empty: bool = False,
    start: Any = None,
    settings: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    callback: Watcher | None = None,
    plugin_dirs: Folders = (),
) -> Result:
    """Fits a matrix or array with holes without forming it. The options are `irls complete`'s.

    The holes are the NaNs of an array or a frame, or what a sparse matrix does not store.
    `settings` maps dotted config keys to values, as --set does. A `seed` of None is a fresh one.
    `series` says whether the rows are times. `id`, `time` and `category` name a frame's columns
    that are a panel's units, its time, and categories that look like numbers. `scores` validates
    each column even if the data is a bare or low-rank matrix. `start` has the shape of the data.
    For an array, `rank` may have a number for each axis, and with `leave_empty`, `complete` leaves
    NaN in the cells that are missing along a whole axis.
    """
    run, data = Run(progress, plugin_dirs, callback), as_pandas(data)
    common, ranks = _ranks(rank)
    roles = roles_in(data, {"id": id, "time": time, "category": category})
    data = as_labels(data, roles)
    run.core.add_entries(
        "<data>", _data.to_entries(data), _data.column_names(data), _data.text_columns(data), roles
    )
    _data.warn_of_totals(data)
    changes = {"seed": _data.seed_of(seed), **(settings or {})}
    if start is not None:
        changes["start"] = start
    lines = [f"{key}={run.toml(value, key)}" for key, value in changes.items()]
    return run.execute(
        lambda: run.core.complete(
            "<data>",
            preset,
            common,
            lam,
            noise,
            lines,
            threads or 0,
            series,
            scores,
            ranks,
            leave_empty,
        )
    )


def _shaped(data: Any, result: Result, parts: Any, options: dict[str, Any]) -> Any:
    frame = as_pandas(data)
    roles = roles_in(frame, options)
    return back_to(data, in_types_of(frame, like(as_labels(frame, roles), result, parts), roles))


def complete(data: Any, rank: Rank = None, *, round: bool = False, **options: Any) -> Any:
    """Returns `data` with its holes filled. A frame or an xarray DataArray comes back as one.

    `options` are those of `fit`. Observed cells are kept, except under a robust or ball fit or a
    constraint. A matrix's column with no values stays NaN. A frame's categories are filled too, and
    its other columns pass through. `round` gives whole numbers to columns that have only those.
    """
    result = fit(data, rank, **options)
    return _shaped(data, result, result._solved.filled(round), options)


def intervals(
    data: Any, level: float = 0.9, *, round: bool = False, **options: Any
) -> tuple[Any, Any, Any]:
    """What `complete` returns, and the lower and upper ends of an interval for each hole."""
    result = fit(data, scores=True, **options)
    low, high = (
        _shaped(data, result, result._solved.bound(level, upper, round), options)
        for upper in (False, True)
    )
    return _shaped(data, result, result._solved.filled(round), options), low, high


def draws(data: Any, count: int, *, round: bool = False, **options: Any) -> list[Any]:
    """Plausible completions that differ as much as the holes are uncertain, for `fit_curve`."""
    result = fit(data, scores=True, **options)
    return [_shaped(data, result, result._solved.draw(n + 1, round), options) for n in range(count)]
