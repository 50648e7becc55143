"""Fitting a formula or a function to points."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np

from . import _core, _data
from ._data import Array
from ._plugins import Loss
from ._result import Result
from ._run import Folders, Run, announced
from ._tables import table_of

Bounds = Mapping[str, tuple[float | None, float | None]]


def _linked(y: Array, link: str) -> Array:
    """Roughly what a function should give for each y."""
    if link == "logit":
        return np.asarray(np.log((y.clip(0, 1) + 0.1) / (1.1 - y.clip(0, 1))))
    positive = np.maximum(y, np.min(y[y > 0], initial=1) / 2)
    return np.asarray({"log": np.log(positive), "inverse": 1 / positive}.get(link, y))


@dataclass
class _Points:
    """A function with its data, whose last axis runs over the points."""

    function: Callable[..., Any]
    names: list[str]
    x: Array
    y: Array
    sigma: Array | None
    is_absolute: bool
    bounds: Bounds

    def values(self, parameters: Array) -> Array:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self.function(self.x, *parameters), self.y.shape)
        return np.asarray(values if self.sigma is None else values / self.sigma)

    def curve(
        self, call: Callable[[_data.Parts], _data.Parts], start: Sequence[float]
    ) -> _core.Curve:
        """The caller keeps `call` alive."""
        ends = [self.bounds.get(name, (None, None)) for name in self.names]
        low = [-np.inf if end is None else end for end, _ in ends]
        high = [np.inf if end is None else end for _, end in ends]
        for name, value, least, most in zip(self.names, start, low, high, strict=True):
            if least > most or value < least or value > most:
                raise _core.Error(f"{name} = {value} lies outside its bounds, {least} to {most}")
        y = _data.to_parts(self.y if self.sigma is None else self.y / self.sigma)
        sigma = _data.to_parts([] if self.sigma is None else self.sigma)
        return _core.Curve(call, self.names, start, y, low, high, sigma, self.is_absolute)

    def call(self, parts: _data.Parts) -> _data.Parts:
        return _data.to_parts(self.values(_data.from_parts(parts)))

    def find_start(self, given: Mapping[str, float], outliers: str, link: str) -> list[float]:
        start = [given.get(name, np.nan) for name in self.names]
        if not np.isnan(start).any():
            return start
        kept = np.sort(np.random.default_rng(0).permutation(len(self.y))[:400])
        sigma = None if self.sigma is None else self.sigma[kept]
        few = replace(self, x=self.x[..., kept], y=_linked(self.y, link)[kept], sigma=sigma)
        call = few.call
        found = few.curve(call, start).find_start(_data.to_parts(few.x), outliers)
        return [1.0 if np.isnan(value) else value for value in found]


class CurveFit:
    """The outcome of `fit_curve`. Printing it gives the table of `irls fit`.

    `parameters`, `standard_errors`, `confidence_intervals` (at 95%), `p_values` and `correlations`
    are dicts by name. `outliers` has the places of the outliers, counted from 0. Under a family,
    `summary` has the `deviance` and the `aic`.
    """

    def __init__(
        self, result: Result, points: _Points | None, family: Any, folders: Folders
    ) -> None:
        self._loss, self._folders = (
            family.get("type") if isinstance(family, Mapping) else family,
            folders,
        )
        self._result, self._points, self._table = result, points, result._solved.table()
        self.summary, self.converged = result.summary, result.converged
        self.parameters: dict[str, float] = self.summary["parameters"]
        self.standard_errors: dict[str, float] = self.summary.get("standard_errors", {})
        self.confidence_intervals: dict[str, list[float]] = self.summary.get(
            "confidence_intervals", {}
        )
        self.p_values: dict[str, float] = self.summary.get("p_values", {})
        self.correlations: dict[str, dict[str, float]] = self.summary.get("correlations", {})
        self.residuals = np.array(self.summary["residuals"])
        self.outliers = np.array(self.summary["outlier_rows"], int) - 1

    def __repr__(self) -> str:
        return self._table

    def __getstate__(self) -> dict[str, Any]:
        """The solve does not travel, so the covariance is taken from it first."""
        is_known = "covariance" in vars(self) or hasattr(self._result, "_solved")
        return {**vars(self), "covariance": self.covariance} if is_known else vars(self)

    @cached_property
    def covariance(self) -> Array:
        """Of the parameters, in their order."""
        count = len(self.standard_errors)
        return _data.from_parts(self._result._solved.covariance()).reshape(count, count)

    def predict(self, data: Any) -> Array:
        """The curve at new rows: a frame or a dict for a formula, and x for a function.

        Under a family, a formula gives the expected response, and a function its own values.
        """
        if self._points is None:
            return self._formula_columns(data, None)["prediction"]
        return np.asarray(self._points.function(_data.as_reals(data), *self.parameters.values()))

    def intervals(self, data: Any, level: float = 0.95) -> dict[str, Array]:
        """The columns that `irls predict --interval` writes, by name."""
        if self._points is None:
            return self._formula_columns(data, level)
        if not self.standard_errors:
            raise _core.Error("intervals need standard errors, and this fit has none")
        values = self.predict(data)
        points = replace(self._points, x=_data.as_reals(data), y=values, sigma=None)
        call = points.call
        curve = points.curve(call, list(self.parameters.values()))
        spreads = {"curve_": _data.from_parts(curve.errors(self.covariance.ravel().tolist()))}
        if "noise" in self.summary and self._points.sigma is None:
            spreads[""] = np.hypot(spreads["curve_"], self.summary["noise"])
        factor = _core.interval_factor(level, self.summary["degrees_of_freedom"])
        columns = {"prediction": values}
        for prefix, spread in spreads.items():
            columns[prefix + "low"] = values - factor * spread
            columns[prefix + "high"] = values + factor * spread
        return columns

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the .npz model of a formula, which `irls predict` reads."""
        if self._points is not None:
            raise _core.Error("only the fit of a formula can be saved, not that of a function")
        self._result.save(path)

    def _formula_columns(self, data: Any, level: float | None) -> dict[str, Array]:
        run = Run(None, self._folders)
        if isinstance(self._loss, Loss):
            run.add_plugin(self._loss)
        columns = run.core.predict_curve(self._result._model, *table_of(data), level)
        return {name: _data.from_parts(parts) for name, parts in columns.items()}


def _points_of(
    function: Callable[..., Any],
    x: Any,
    y: Any,
    sigma: Any,
    is_absolute: bool,
    bounds: Bounds,
    start: Mapping[str, float],
) -> _Points:
    own = list(inspect.signature(function).parameters.values())[1:]
    names = [
        one.name for one in own if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)
    ] or list(start)
    if unknown := [name for name in [*start, *bounds] if name not in names]:
        raise _core.Error(f"unknown parameter {unknown[0]!r}; the function has {', '.join(names)}")
    x, y = _data.as_reals(x), _data.as_reals(y)
    if not names or y.ndim != 1 or y.size == 0 or x.shape[-1:] != y.shape:
        raise _core.Error("a function f(x, a, ...) needs an x and a y with a value for each point")
    sigma = None if sigma is None else np.broadcast_to(_data.as_reals(sigma), y.shape)
    is_sound = np.isfinite(y) & (True if sigma is None else sigma > 0)
    if not is_sound.all():
        raise _core.Error(f"point {np.argmin(is_sound)} needs a finite y and a sigma above 0")
    return _Points(function, names, x, y, sigma, is_absolute, bounds)


def _draws_of(model: Any, data: Any, y: Any) -> list[tuple[Any, Any]]:
    """The data and the y of each draw. Without draws there is one pair."""
    if isinstance(model, str) and isinstance(data, list | tuple) and data:
        return [(table, None) for table in data]
    if isinstance(model, str) or not isinstance(y, list | tuple) or not y or np.ndim(y[0]) != 1:
        return [(data, y)]
    if len(data) != len(y):
        raise _core.Error(f"there are {len(y)} draws of y, so x must be a list of as many")
    return list(zip(data, y, strict=True))


def fit_config(
    family: Any,
    link: str | None,
    penalty: str | None,
    lam: float | None,
    *,
    loss: str | None = None,
    quantile: float | None = None,
    scale: float | None = None,
    graduated: bool = False,
    firth: bool = False,
    errors: str | None = None,
) -> dict[str, Any]:
    """What `irls fit` makes of these options, without the operator's data."""
    table = dict(family) if isinstance(family, Mapping) else {"type": family}
    name = table["type"].name if isinstance(table["type"], Loss) else table["type"]
    options = name or "", link or table.get("link", ""), firth, penalty or "", lam, errors or ""
    config = _core.fit_config(loss or "", quantile, scale, graduated, *options)
    if name:
        config["fit"].update(table)
    return config


def fit_curve(
    model: str | Callable[..., Any],
    data: Any,
    y: Any = None,
    *,
    start: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    loss: str | None = None,
    quantile: float | None = None,
    scale: float | None = None,
    graduated: bool = False,
    sigma: Any = None,
    absolute_sigma: bool = False,
    family: str | Loss | Mapping[str, Any] | None = None,
    link: str | None = None,
    trials: Any = None,
    firth: bool = False,
    penalty: str | None = None,
    lam: float | None = None,
    errors: str | None = None,
    by: str | None = None,
    threads: int | None = None,
    plugin_dirs: Folders = (),
) -> Any:
    """Fits a formula such as "y ~ a*exp(-b*x)" to a frame or a dict, or f(x, a, b) to x and y.

    The options are those of `irls fit`. `start` may leave parameters out. `bounds` maps names to
    pairs in which None is no bound. `sigma` and `trials` are a column's name for a formula, and
    else an array. `family` may be a `Loss`, or a table such as {"type": "tweedie", "power": 1.2}.
    It returns a `CurveFit`, or with `by` a dict that has one for each group. For a formula, `data`
    may be a list of draws of one table, and for a function, `data` and `y` may be lists with an
    item for each draw. Their fits are pooled by Rubin's rules.
    """
    folders = list(plugin_dirs)
    run, start, bounds, points = Run(None, folders), start or {}, bounds or {}, None
    config = fit_config(
        family,
        link,
        penalty,
        lam,
        loss=loss,
        quantile=quantile,
        scale=scale,
        graduated=graduated,
        firth=firth,
        errors=errors,
    )
    draws = _draws_of(model, data, y)
    if isinstance(model, str):
        operator = _core.formula_operator("<data>", model, config["operator"]["outliers"])
        for side, key in enumerate(("low", "high")):
            ends = {name: pair[side] for name, pair in bounds.items()}
            operator[key] = {
                name: end for name, end in ends.items() if end is not None and np.isfinite(end)
            } or None
        config["operator"] = {
            **operator,
            **config["operator"],
            "trials": trials,
            "by": by,
            "start": start or None,
            "sigma": sigma,
            "absolute_sigma": absolute_sigma,
        }
    else:
        if by or penalty:
            raise _core.Error("`by` and `penalty` need a formula, not a function")
        if trials is not None:
            config["fit"] = {**config.get("fit", {}), "trials": trials}
        hints, config["operator"] = config["operator"], "function"
    runs, first = [run, *(Run(None, folders) for _ in draws[1:])], None
    for own, (own_data, own_y) in zip(runs, draws, strict=True):
        if isinstance(model, str):
            own.core.add_table("<data>", *table_of(own_data))
            continue
        points = _points_of(model, own_data, own_y, sigma, absolute_sigma, bounds, start)
        first = first or points.find_start(start, hints["outliers"], hints.get("link", "identity"))
        own.core.add_curve("function", points.curve(own.guarded(points.values), first))
    tomls = [own.config(config) for own in runs]

    def fitted(settings: list[str], prefix: str) -> CurveFit:
        solved = []
        for own, toml in zip(runs, tomls, strict=True):
            # Each draw starts from the first one's end, so that all find the same minimum.
            if len(runs) > 1:
                own.core.start_warm(None if own is run else run.core)
            solved.append(own.wait(partial(own.core.solve, toml, settings, threads or 0)))
        result = Result(solved[0].pooled_with(solved[1:]) if solved[1:] else solved[0])
        return CurveFit(announced(result, 4, prefix), points, family, folders)

    if by is None:
        return fitted([], "")
    fits = {}
    for group in run.core.groups_in("<data>", by):
        try:
            fits[group] = fitted([f"operator.group={run.toml(group, 'by')}"], f"{by} = {group}: ")
        except _core.Error as error:
            raise _core.Error(f"{by} = {group}: {error}") from error
    return fits
