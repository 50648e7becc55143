import html
import math
from functools import cached_property
from os import PathLike, fspath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._data import Array, array_of, from_parts, index_bytes, to_entries, unknown_of
from ._factors import ArrayFactors, Factors, factors_of


class ConvergenceWarning(UserWarning):
    """The solve stopped early, and the result is its last iterate."""


class Result:
    """A solve's outcome. The matrix is formed only when `x` is read.

    `converged` says whether the solve reached an answer, `summary` has the keys of the driver's
    JSON, and `shape` is that of the matrix or array.
    """

    def __init__(self, solved: _core.Solved) -> None:
        self._solved = solved
        self.shape = tuple(solved.shape())
        self.summary: dict[str, Any] = solved.summary()
        self.converged: bool = self.summary["status"] == "converged"

    @cached_property
    def x(self) -> Array:
        """The recovered matrix or array. A matrix with one column is a vector."""
        if hasattr(self, "_solved"):
            values = self._solved.values(False)
            assert values is not None
            return unknown_of(values)
        size, step = math.prod(self.shape), 2**22
        blocks = (np.arange(first, min(first + step, size)) for first in range(0, size, step))
        flat = np.concatenate([self.predict(*np.unravel_index(k, self.shape)) for k in blocks])
        return flat if self.shape[1:] == (1,) else flat.reshape(self.shape)

    @cached_property
    def factors(self) -> Factors | ArrayFactors:
        """The principal components of a matrix, or the higher-order SVD of an array.

        They are found without forming `x`.
        """
        return factors_of(self._model, len(self.shape))

    @cached_property
    def outliers(self) -> Array | None:
        """Under a robust fit, the part of y - A(X) that stands out."""
        values = self._solved.values(True)
        if values is None:
            return None
        flat = array_of(values).ravel()
        return flat.reshape(self.shape) if flat.size == math.prod(self.shape) else flat

    @cached_property
    def components(self) -> dict[str, Array]:
        """If X is a sum of components, each by its name."""
        return {name: unknown_of(part) for name, part in self._solved.components()}

    @cached_property
    def history(self) -> dict[str, Array]:
        """Arrays with a value for each iteration.

        They are `iteration`, `change`, `epsilons` with a column for each term, `objective`,
        `active`, `inner_iterations` and `seconds`. `fit` finds the objective only with a callback.
        """
        names = (
            "iteration",
            "change",
            "epsilons",
            "objective",
            "active",
            "inner_iterations",
            "seconds",
        )
        rows = self._solved.history()
        return {name: np.array([row[n] for row in rows]) for n, name in enumerate(names)}

    def _figures(self) -> dict[str, str]:
        summary = self.summary
        figures = {
            summary["status"]: summary["message"],
            "x": " x ".join(map(str, self.shape))
            + (f" of rank {summary['rank']}" if summary["rank"] else ""),
            "work": "{iterations} iterations of {step} in {solve_seconds:.3g} s".format(**summary),
            "residual": f"{summary['residual']:.3g} of the measurements",
        }
        if "objective" in summary:
            figures["objective"] = f"{summary['objective']:.10g}"
        for key in ("components", "choice", "warnings"):
            if value := summary.get(key):
                figures[key] = value if isinstance(value, str) else "; ".join(value)
        return figures

    def __repr__(self) -> str:
        return "\n".join(f"{name:<10} {text}" for name, text in self._figures().items())

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{name}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
            for name, text in self._figures().items()
        )
        return f"<table>{''.join(rows)}</table>"

    @cached_property
    def _model(self) -> _core.Model:
        return self._solved.model()

    def __getstate__(self) -> dict[str, Any]:
        """A large matrix travels as its model, unless it has been formed."""
        state = {**vars(self), "outliers": self.outliers, "_model": self._model.to_bytes()}
        if hasattr(self, "_solved"):
            state |= {"components": self.components, "history": self.history}
        if math.prod(self.shape) <= 10_000_000:
            state["x"] = self.x
        state.pop("_solved", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _model=_core.Model(state["_model"]))

    def predict(self, rows: ArrayLike, columns: ArrayLike, *more: ArrayLike) -> Array:
        """The values at single cells, from their positions on each axis, counted from 0."""
        if len(more) + 2 != len(self.shape):
            raise _core.Error(f"predict needs positions on each of the {len(self.shape)} axes")
        if more:
            later: Any = (columns, *more)
            try:
                columns = np.ravel_multi_index(later, self.shape[1:])
            except ValueError as error:
                raise _core.Error(
                    f"the positions differ in length, or lie outside the shape {self.shape}"
                ) from error
        return from_parts(self._model.predict(index_bytes(rows), index_bytes(columns)))

    def for_new_users(self, ratings: Any) -> Array:
        """After a fit under the preset `ratings`: every rating of new rows, from their few."""
        model = self._model.for_new_users(to_entries(ratings))
        rows, columns = np.indices((np.shape(ratings)[0], self.shape[1])).reshape(2, -1)
        values = from_parts(model.predict(index_bytes(rows), index_bytes(columns)))
        return values.reshape(-1, self.shape[1])

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the .npz model that `irls predict` reads."""
        self._model.save(fspath(path))
