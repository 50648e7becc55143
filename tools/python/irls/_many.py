"""Many solves of one config: along a path of values, or for many sets of measurements."""

import os
import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from . import _core, _data
from ._result import Result
from ._run import Folders, Run, Watcher, announced


def path(
    config: Mapping[str, Any],
    key: str,
    values: Iterable[Any],
    *,
    threads: int | None = None,
    callback: Watcher | None = None,
    plugin_dirs: Folders = (),
) -> list[Result]:
    """Solves a config for each value of a dotted key, such as "fit.lambda", in the given order.

    The operator is set up once, and each solve starts where the one before it ended. For λ it is
    quickest to go from large to small.
    """
    run, results = Run(None, plugin_dirs, callback), []
    toml = run.config(config)
    run.core.start_warm(None)
    for value in values:
        settings = [f"{key}={run.toml(value, key)}"]
        run.core.keep_operators(toml, settings)
        solved = run.wait(lambda: run.core.solve(toml, settings, threads or 0))  # noqa: B023
        results.append(announced(Result(solved), 3, f"at {settings[0]}: "))
        if results[-1].summary["status"] == "cancelled":
            break
    return results


class Solver:
    """Sets a config up once, to solve it for many sets of measurements.

    The config's operator has one set as its `measurements` or `data`, which gives their shape.
    Calls from several threads take turns.
    """

    def __init__(
        self, config: Mapping[str, Any], *, threads: int | None = None, plugin_dirs: Folders = ()
    ) -> None:
        self._run, self._threads, self._lock = Run(None, plugin_dirs), threads, threading.Lock()
        self._toml = self._run.config(config)
        operator = config.get("operator")
        given = operator if isinstance(operator, Mapping) else {}
        self._key = next((key for key in ("measurements", "data") if key in given), "")
        if not self._key or isinstance(given[self._key], str | os.PathLike):
            raise _core.Error(
                "operator: a Solver needs an array as `measurements` or `data`, which shows the "
                "shape of one set. Zeros will do"
            )
        self._shape = np.shape(given[self._key])
        self._is_flat = hasattr(given.get("type"), "rmatvec")
        self._run.core.keep_operators(self._toml, [])

    def solve(self, y: Any) -> Any:
        """The `Result` for the measurements y.

        A batch is a list of sets, or an array with one more axis in front. Its sets are solved in
        parallel, and give a list of results.
        """
        is_list = isinstance(y, list | tuple) and (not y or np.ndim(y[0]) == len(self._shape))
        is_batch = is_list or np.ndim(y) > len(self._shape)
        sets = list(y) if is_batch else [y]
        for one in sets:
            if np.shape(one) != self._shape:
                raise _core.Error(
                    f"operator.{self._key}: a set has the shape {np.shape(one)}, but the Solver "
                    f"was set up for {self._shape}"
                )
        with self._lock:
            solved = self._run.wait(lambda: self._solve_all(sets))
        if not is_batch:
            return announced(Result(solved[0]), 3)
        return [announced(Result(one), 4, f"set {n}: ") for n, one in enumerate(solved)]

    def _solve_one(self, y: Any, threads: int) -> _core.Solved:
        core = self._run.core.copy()
        data = _data.as_numbers(y).ravel() if self._is_flat else y
        self._run.add_data(core, f"<operator.{self._key}>", data)
        return core.solve(self._toml, [], threads)

    def _solve_all(self, sets: list[Any]) -> list[_core.Solved]:
        workers = self._threads or len(os.sched_getaffinity(0))
        if len(sets) < 2 or workers == 1:
            return [self._solve_one(y, self._threads or 0) for y in sets]
        # The first sets up the operator that the others share.
        first = self._solve_one(sets[0], workers)
        with ThreadPoolExecutor(workers) as pool:
            return [first, *pool.map(lambda y: self._solve_one(y, 1), sets[1:])]
