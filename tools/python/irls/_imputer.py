from collections import Counter
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _core, _data
from ._data import Array
from ._polars import as_pandas
from ._result import Result
from ._run import Run, announced
from ._tables import Texts, is_hole


def fit_table(
    table: Array,
    seed: int | None,
    threads: int | None,
    rank: int | None = None,
    lam: float | None = None,
    *,
    preset: str | None = None,
    names: Sequence[str] = (),
    categories: Texts | None = None,
) -> Result:
    """Its rows are not times, and named columns have units of their own. It gives no warnings."""
    run, settings, texts = Run(None, ()), [f"seed={_data.seed_of(seed)}"], categories or []
    roles = [(field, "category") for _, field, _ in texts]
    run.core.add_entries("X", _data.to_entries(table), names, texts, roles)
    options = preset, rank, lam, None, settings, threads or 0, False, False
    return Result(run.wait(lambda: run.core.complete("X", *options, [], False)))


def _is_text(column: Array) -> bool:
    """Text that spells a number is a number, as it is to scikit-learn."""
    try:
        [float(value) for value in column if isinstance(value, str) and not is_hole(value)]
    except ValueError:
        return True
    return False


class IRLSImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills NaNs from a model of the rows, with its settings chosen by validation.

    `rank` and `lam` fix what would be chosen. As in scikit-learn's own imputers, a feature with no
    value in the training data is dropped, and `add_indicator` appends a column that marks the holes
    of each feature that had any. Text, pandas' categories, and the `categorical_features`, which
    are positions, names or a mask, get only values that they had in the training data.
    """

    def __init__(
        self,
        rank: int | None = None,
        lam: float | None = None,
        seed: int | None = 0,
        threads: int | None = None,
        *,
        categorical_features: Any = None,
        add_indicator: bool = False,
    ) -> None:
        self.rank = rank
        self.lam = lam
        self.seed = seed
        self.threads = threads
        self.categorical_features = categorical_features
        self.add_indicator = add_indicator

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An imputer of an earlier release has no categories and no indicators."""
        earlier: dict[str, Any] = {"categorical_features": None, "add_indicator": False}
        if "model_bytes_" in state:
            earlier |= {"categories_": {}, "indicator_features_": np.zeros(0, int)}
        super().__setstate__(earlier | state)

    def _named_categories(self, X: Any, count: int) -> set[int]:
        named = np.ravel([] if self.categorical_features is None else self.categorical_features)
        if named.dtype.kind == "b":
            if len(named) != count:
                raise _core.Error(f"categorical_features: a mask needs {count} values")
            return set(np.flatnonzero(named).tolist())
        places: dict[Any, int] = {j: j % count for j in range(-count, count)}
        if named.dtype.kind not in "iu":
            places = {name: j for j, name in enumerate(getattr(X, "columns", []))}
        if unknown := [name for name in named.tolist() if name not in places]:
            raise _core.Error(f"categorical_features: {unknown[0]!r} is no column of the data")
        return {places[name] for name in named.tolist()}

    def _find_categories(self, X: Any) -> set[int]:
        if _data.is_frame(X):
            if dates := [name for name, dtype in X.dtypes.items() if dtype.kind in "mM"]:
                raise _core.Error(f"the column {dates[0]!r} holds times; irls.complete takes those")
            kinds = [str(dtype) for dtype in X.dtypes]
            found = {j for j, kind in enumerate(kinds) if kind in ("category", "boolean")}
            texts = [j for j, dtype in enumerate(X.dtypes) if dtype.kind in "OSU"]
            found |= {j for j in texts if _is_text(np.asarray(X.iloc[:, j], object))}
            return found | self._named_categories(X, X.shape[1])
        if _data.is_sparse(X) or np.asarray(X).ndim != 2:
            return set()
        cells = np.asarray(X)
        texts = [j for j in range(cells.shape[1]) if cells.dtype.kind in "OSU"]
        return {j for j in texts if _is_text(cells[:, j])} | self._named_categories(
            X, cells.shape[1]
        )

    def _checked(self, X: Any, has_categories: bool, reset: bool) -> tuple[Array, Array]:
        """The cells, and which of them are holes."""
        if not has_categories:
            kinds: list[type] = [np.float64] if reset else [np.float64, np.float32]
            cells = validate_data(self, X, dtype=kinds, ensure_all_finite="allow-nan", reset=reset)
            return cells, np.isnan(cells)
        X = X.astype(object) if _data.is_frame(X) else X
        cells = validate_data(self, X, dtype=object, ensure_all_finite=False, reset=reset)
        holes = np.vectorize(is_hole, [bool])(cells)
        return np.where(holes, np.nan, cells), holes

    def _split(self, cells: Array) -> tuple[list[int], Array, Texts]:
        """The places and the values of the numbers, and each category's codes as text."""
        kept = [int(j) for j in np.flatnonzero(self.kept_features_)]
        places, texts = [j for j in kept if j not in self.categories_], []
        for j, levels in self.categories_.items():
            codes = {level: f"c{n}" for n, level in enumerate(levels)}
            texts.append((f"x{j}", j, [codes.get(value) for value in cells[:, j]]))
        # The model needs a column of numbers.
        numbers = cells[:, places].astype(float) if places else np.zeros((len(cells), 1))
        if np.isinf(numbers).any():
            raise _core.Error("the data has an infinite value")
        return places, numbers, texts

    def fit(self, X: Any, y: Any = None) -> "IRLSImputer":
        """Learns the model of the rows. `y` is ignored."""
        X = as_pandas(X)
        categorical = self._find_categories(X)
        cells, holes = self._checked(X, bool(categorical), reset=True)
        self.kept_features_ = ~np.asarray(holes.all(axis=0))
        self.indicator_features_ = np.flatnonzero(holes.any(axis=0) & self.add_indicator)
        # The commonest level stands first.
        self.categories_ = {
            j: [level for level, _ in Counter(cells[~holes[:, j], j]).most_common()]
            for j in sorted(categorical)
            if self.kept_features_[j]
        }
        places, numbers, texts = self._split(cells)
        names, options = (
            [f"x{j}" for j in places] or ["zero"],
            (self.seed, self.threads, self.rank, self.lam),
        )
        result = fit_table(numbers, *options, names=names, categories=texts)
        announced(result, stacklevel=3)
        self.summary_ = result.summary
        # The model file's bytes pickle, and every later release opens them.
        self.model_bytes_ = result._model.to_bytes()
        return self

    def transform(self, X: Any) -> Array:
        """Fills the NaNs of new rows, without refitting. With text, the result holds objects."""
        check_is_fitted(self)
        has_categories = bool(self.categories_)
        cells, holes = self._checked(as_pandas(X), has_categories, reset=False)
        places, numbers, texts = self._split(cells)
        values, found = _core.Model(self.model_bytes_).fill_rows(_data.to_entries(numbers), texts)
        filled = np.array(cells)
        filled[:, places] = _data.array_of(values)[:, : len(places)]
        chosen = {
            j: np.array([int(name[1:]) for name in names])[codes] for j, names, codes in found
        }
        for j, levels in self.categories_.items():
            for row in np.flatnonzero(holes[:, j]):
                filled[row, j] = levels[chosen[j][row] if j in chosen else 0]
        marks = holes[:, self.indicator_features_].astype(float)
        filled = np.hstack([filled[:, self.kept_features_], marks]).astype(cells.dtype, copy=False)
        is_numeric = all(
            isinstance(level, Real) for own in self.categories_.values() for level in own
        )
        return filled.astype(float) if has_categories and is_numeric else filled

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the features that are kept, and then those of the indicators."""
        names = super().get_feature_names_out(input_features)
        marks = [f"missingindicator_{name}" for name in names[self.indicator_features_]]
        return np.array([*names[self.kept_features_], *marks], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
