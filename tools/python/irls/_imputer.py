from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _core, _data
from ._data import Array
from ._result import Result
from ._run import Run, announced


def fit_table(
    table: Array,
    seed: int | None,
    threads: int | None,
    rank: int | None = None,
    lam: float | None = None,
    *,
    preset: str | None = None,
    names: Sequence[str] = (),
) -> Result:
    """Its rows are not times, and named columns have units of their own. It gives no warnings."""
    run, settings = Run(None, ()), [f"seed={_data.seed_of(seed)}"]
    run.core.add_entries("X", _data.to_entries(table), names, [])
    options = preset, rank, lam, None, settings, threads or 0, False, False
    return Result(run.wait(lambda: run.core.complete("X", *options, [], False)))


class IRLSImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills NaNs from a model of the rows, with its settings chosen by validation.

    `rank` and `lam` fix what would be chosen. As in scikit-learn's own imputers, a feature with no
    value in the training data is dropped.
    """

    def __init__(
        self,
        rank: int | None = None,
        lam: float | None = None,
        seed: int | None = 0,
        threads: int | None = None,
    ) -> None:
        self.rank = rank
        self.lam = lam
        self.seed = seed
        self.threads = threads

    def fit(self, X: Any, y: Any = None) -> "IRLSImputer":
        """Learns the model of the rows. `y` is ignored."""
        table = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan")
        self.kept_features_ = ~np.isnan(table).all(axis=0)
        table = table[:, self.kept_features_]
        names = [f"x{j}" for j in np.flatnonzero(self.kept_features_)]
        result = fit_table(table, self.seed, self.threads, self.rank, self.lam, names=names)
        announced(result, stacklevel=3)
        self.summary_ = result.summary
        # The model file's bytes pickle, and every later release opens them.
        self.model_bytes_ = result._model.to_bytes()
        return self

    def transform(self, X: Any) -> Array:
        """Fills the NaNs of new rows, without refitting."""
        check_is_fitted(self)
        table = validate_data(
            self, X, dtype=[np.float64, np.float32], ensure_all_finite="allow-nan", reset=False
        )
        table = table[:, self.kept_features_]
        filled = _core.Model(self.model_bytes_).fill_rows(_data.to_entries(table))
        return _data.array_of(filled).astype(table.dtype, copy=False)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the features that are kept."""
        return np.asarray(super().get_feature_names_out(input_features)[self.kept_features_])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
