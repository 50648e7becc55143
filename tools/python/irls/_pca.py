"""Principal components of data with holes and outliers, for scikit-learn."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.decomposition import PCA
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _core
from ._data import Array
from ._imputer import fit_table
from ._row_model import LIMIT, RowModel
from ._run import announced


class IRLSPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """PCA for data with NaNs and, if it is `robust`, with gross errors in single cells.

    It is scikit-learn's `PCA` of the table with those cells filled in, and has its `n_components`,
    `whiten` and attributes. `outliers_` marks the cells of the training data that were replaced.
    """

    def __init__(
        self,
        n_components: int | float | str | None = None,
        *,
        robust: bool = False,
        whiten: bool = False,
        seed: int | None = 0,
        threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.robust = robust
        self.whiten = whiten
        self.seed = seed
        self.threads = threads

    def fit(self, X: Any, y: Any = None) -> "IRLSPCA":
        """`y` is ignored, and so is a row that has only holes and outliers."""
        if not isinstance(self.robust, bool | np.bool_):
            raise _core.Error(f"robust: must be True or False, not {self.robust!r}")
        given = validate_data(
            self, X, dtype=float, ensure_all_finite="allow-nan", ensure_min_samples=2
        )
        is_known = ~np.isnan(given)
        has_values = is_known.any(axis=1)
        if not is_known.any(axis=0).all():
            raise _core.Error(f"X: feature {is_known.any(axis=0).argmin()} has no values")
        if has_values.sum() < 2:
            raise _core.Error("X: only one row has values, and PCA needs two")
        self.outliers_ = np.zeros(given.shape, bool)
        if self.robust:
            self.outliers_[has_values] = self._find_outliers(given[has_values])
        table = np.where(self.outliers_, np.nan, given)[(is_known & ~self.outliers_).any(axis=1)]
        is_measured = ~np.isnan(table)
        if not is_measured.all():
            table = np.where(is_measured, table, self._completed(table))
        self._rows = RowModel(table, is_measured)
        pca = PCA(self.n_components, whiten=self.whiten, svd_solver="full")
        self._pca = pca.set_output(transform="default").fit(table)
        self.components_, self.mean_ = pca.components_, pca.mean_
        self.explained_variance_ = pca.explained_variance_
        self.explained_variance_ratio_ = pca.explained_variance_ratio_
        self.singular_values_, self.noise_variance_ = pca.singular_values_, pca.noise_variance_
        self.n_components_ = self._n_features_out = pca.n_components_
        self.n_samples_ = pca.n_samples_
        return self

    def transform(self, X: Any) -> Array:
        """The scores of new rows, whose holes and outliers are predicted from their other cells."""
        check_is_fitted(self)
        given = validate_data(
            self, X, dtype=[np.float64, np.float32], ensure_all_finite="allow-nan", reset=False
        )
        table = given.astype(float, copy=False)
        if self.robust:
            table = np.where(self._rows.outliers(table), np.nan, table)
        return np.asarray(self._pca.transform(self._rows.filled(table)), given.dtype)

    def inverse_transform(self, X: Any) -> Array:
        """The rows that have these scores."""
        check_is_fitted(self)
        return np.asarray(self._pca.inverse_transform(np.asarray(X)))

    def _completed(self, table: Array) -> Array:
        """As a bare matrix, whose exact rank is then found, or if that leaves doubts as a table."""
        centre, unit = np.nanmean(table, axis=0), np.nanstd(table, axis=0)
        z = (table - centre) / np.where(unit > 1e-12 * abs(centre), unit, np.inf)
        result = fit_table(z, self.seed, self.threads)
        if result.converged and not result.summary["warnings"]:
            return np.asarray(centre + unit * result.x.reshape(z.shape))
        names = [f"x{j}" for j in range(z.shape[1])]
        result = fit_table(table, self.seed, self.threads, names=names)
        return announced(result, stacklevel=4).x.reshape(z.shape)

    def _first_cleaning(self, table: Array) -> tuple[Array, Array]:
        """The cells that are plainly sound, and the table with a guess in each of the others."""
        centre = np.nanmedian(table, axis=0)
        unit = 1.4826 * np.nanmedian(abs(table - centre), axis=0)
        # In a column that is mostly one value, the others need not be errors.
        spread = np.where(unit > 0, unit, np.sqrt(np.nanmean((table - centre) ** 2, axis=0)))
        is_sound = abs(table - centre) <= LIMIT * spread
        guess = np.where(is_sound, table, centre)
        # Robust PCA takes its scale from the median residual, so most cells must have one.
        varies = unit > 0
        most = int(is_sound[:, varies].sum()) // (2 * (len(table) + int(varies.sum())))
        # The medians are not quite the centre, which takes one more direction.
        rank = min(RowModel(guess, is_sound).factor_count + 1, most)
        if rank > 1:
            z = (np.where(is_sound, table, np.nan) - centre)[:, varies] / unit[varies]
            start = fit_table(z, self.seed, self.threads, rank, preset="robust-pca")
            is_sound[:, varies] &= start.outliers == 0
            guess[:, varies] = centre[varies] + unit[varies] * start.x
        return is_sound, np.where(is_sound, table, guess)

    def _find_outliers(self, table: Array) -> Array:
        """A model of the rows and the cells that it is fitted to are updated in turn."""
        is_known = ~np.isnan(table)
        is_sound, cleaned = self._first_cleaning(table)
        for turn in range(10):
            rows, before = RowModel(cleaned, is_sound), is_sound
            is_sound = is_known & ~rows.outliers(table)
            # Most of a column cannot stand out from the rest of it.
            is_sound = np.where(2 * is_sound.sum(axis=0) > is_known.sum(axis=0), is_sound, before)
            if turn > 0 and np.array_equal(is_sound, before):
                break
            cleaned = rows.filled(np.where(is_sound, table, np.nan))
        return np.asarray(is_known & ~is_sound)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
