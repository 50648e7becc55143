"""Generalised linear models for scikit-learn."""

from typing import Any

import numpy as np
from scipy import sparse, special
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

from . import _core, _data
from ._api import solve
from ._curves import fit_config
from ._data import Array
from ._plugins import Loss
from ._polars import as_pandas
from ._result import Result


def _is_text(column: Any) -> bool:
    if column.dtype.kind in "Mm":
        raise _core.Error(f"X: {column.name} has times. Turn them into numbers, or use fit_curve")
    return column.dtype.kind in "OU" and not _data.numeric_positions(column.to_frame())


class _LinearModel(BaseEstimator):  # type: ignore[misc]
    link: str | None
    penalty: str | None
    lam: float | None
    fit_intercept: bool
    standardise: bool
    seed: int | None
    threads: int | None
    coef_: Array
    intercept_: Any

    def _encoded(self, X: Any, reset: bool) -> tuple[Any, Any]:
        """A frame's numbers, and sparse columns for each level of its text but the first."""
        frame = as_pandas(X)
        if reset:
            texts = (
                [name for name, column in frame.items() if _is_text(column)]
                if _data.is_frame(frame)
                else []
            )
            self.levels_ = {name: frame[name].astype("category").cat.categories for name in texts}
        if not self.levels_:
            return X, None
        validate_data(self, frame, reset=reset, skip_check_array=True)
        blocks: list[Any] = []
        for name, levels in self.levels_.items():
            codes = frame[name].astype("category").cat.set_categories(levels).cat.codes.to_numpy()
            if codes.min() < 0:
                raise _core.Error(
                    f"X: row {codes.argmin()} has a hole or a new level as its {name}"
                )
            skipped = 1 if self.fit_intercept or blocks else 0
            blocks.append(sparse.eye(len(levels), format="csr")[:, skipped:][codes])
        return frame.drop(columns=list(self.levels_)).to_numpy(float), sparse.hstack(blocks, "csr")

    def _training_data(self, X: Any, y: Any, **options: Any) -> tuple[dict[str, Any], Array]:
        X, dummies = self._encoded(X, True)
        options |= {"accept_sparse": "csr", "dtype": float}
        if dummies is None:
            X, y = validate_data(self, X, y, **options)
            return {"sparse" if _data.is_sparse(X) else "matrix": X}, y
        X, y = check_X_y(X, y, ensure_min_features=0, **options)
        return {"matrix": X if X.size else None, "sparse": dummies if dummies.nnz else None}, y

    def _solve(
        self, X: dict[str, Any], y: Array, family: Any, firth: bool = False
    ) -> tuple[Array, Result]:
        """The intercept and then the coefficients."""
        config = fit_config(family, self.link, self.penalty, self.lam, firth=firth)
        config["operator"] = {
            "type": "design",
            **X,
            "measurements": y,
            "intercept": bool(self.fit_intercept),
            "standardise": bool(self.standardise),
        }
        config["step"] = "cholesky" if self.penalty in (None, "ridge") else "coordinate"
        config["stop"]["tolerance"] = 1e-8
        result = solve({**config, "seed": _data.seed_of(self.seed)}, threads=self.threads)
        return np.concatenate(([] if self.fit_intercept else [0], result.x)), result

    def _linear_part(self, X: Any) -> Array:
        check_is_fitted(self)
        X, dummies = self._encoded(X, False)
        if dummies is None:
            X = validate_data(self, X, accept_sparse="csr", dtype=float, reset=False)
        else:
            X = sparse.hstack([check_array(X, ensure_min_features=0), dummies], "csr")
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class IRLSRegressor(RegressorMixin, _LinearModel):  # type: ignore[misc]
    """A generalised linear model, with the `family`, `link`, `penalty` and `lam` of `fit_curve`.

    A penalty is on standardised columns and leaves the intercept free. Its `lam` weighs it against
    the sum of the losses, and is chosen by validation if it is None. After `fit` it has `coef_`,
    `intercept_`, `lam_` and `summary_`. A frame may have categories, which are in `levels_`. In
    `coef_`, each level but the first of each comes after the columns of numbers. With no
    intercept, the first category keeps all its levels.
    """

    def __init__(
        self,
        family: Any = "gaussian",
        *,
        link: str | None = None,
        penalty: str | None = None,
        lam: float | None = None,
        fit_intercept: bool = True,
        standardise: bool = True,
        seed: int | None = 0,
        threads: int | None = None,
    ) -> None:
        self.family = family
        self.link = link
        self.penalty = penalty
        self.lam = lam
        self.fit_intercept = fit_intercept
        self.standardise = standardise
        self.seed = seed
        self.threads = threads

    def fit(self, X: Any, y: Any) -> "IRLSRegressor":
        """X may be sparse."""
        X, y = self._training_data(X, y, y_numeric=True, ensure_min_samples=2)
        x, result = self._solve(X, y, self.family)
        self.intercept_, self.coef_, self.summary_ = float(x[0]), x[1:], result.summary
        self.lam_ = result.summary.get("lambda", self.lam)
        self._mean = _mean_of(self.family, self.link)
        return self

    def predict(self, X: Any) -> Array:
        """The expected response."""
        eta = self._linear_part(X)
        return np.asarray(self._mean(eta))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family != "gaussian"
        return tags


def _mean_of(family: Any, link: str | None) -> Any:
    table = family if isinstance(family, dict) else {"type": family}
    if isinstance(table["type"], Loss):
        return table["type"].mean
    usual = {"gaussian": "identity", "binomial": "logit"}.get(table["type"], "log")
    inverses = {
        "identity": np.asarray,
        "log": np.exp,
        "inverse": np.reciprocal,
        "logit": special.expit,
        "probit": special.ndtr,
    }
    return inverses[link or table.get("link", usual)]


class IRLSClassifier(ClassifierMixin, _LinearModel):  # type: ignore[misc]
    """Logistic or probit regression. With more than two classes, each is fitted against the rest.

    The options and attributes are those of `IRLSRegressor`, and `firth` adds Firth's penalty. By
    default there is no penalty, so classes that are separated give a warning.
    """

    def __init__(
        self,
        *,
        link: str | None = None,
        penalty: str | None = None,
        lam: float | None = None,
        firth: bool = False,
        fit_intercept: bool = True,
        standardise: bool = True,
        seed: int | None = 0,
        threads: int | None = None,
    ) -> None:
        self.link = link
        self.penalty = penalty
        self.lam = lam
        self.firth = firth
        self.fit_intercept = fit_intercept
        self.standardise = standardise
        self.seed = seed
        self.threads = threads

    def fit(self, X: Any, y: Any) -> "IRLSClassifier":
        """X may be sparse. `summary_` and `lam_` have an item for each row of `coef_`."""
        X, y = self._training_data(X, y)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) < 2:
            raise _core.Error("y has only one class, and a classifier needs two")
        labels = self.classes_[1:] if len(self.classes_) == 2 else self.classes_
        fits = [self._solve(X, 1.0 * (y == label), "binomial", self.firth) for label in labels]
        x = np.array([values for values, _ in fits])
        self.intercept_, self.coef_ = x[:, 0], x[:, 1:]
        self.summary_ = [result.summary for _, result in fits]
        self.lam_ = [summary.get("lambda", self.lam) for summary in self.summary_]
        return self

    def decision_function(self, X: Any) -> Array:
        """η for each class, or for the second of two."""
        eta = self._linear_part(X)
        return eta[:, 0] if len(self.classes_) == 2 else eta

    def predict_proba(self, X: Any) -> Array:
        """The chance of each class. Those of several classes are scaled to add up to 1."""
        eta = self.decision_function(X)
        eta = np.column_stack([-eta, eta]) if eta.ndim == 1 else eta
        logarithm = special.log_ndtr if self.link == "probit" else special.log_expit
        return np.asarray(special.softmax(logarithm(eta), axis=1))

    def predict(self, X: Any) -> Array:
        """The likeliest class."""
        eta = self.decision_function(X)
        return np.asarray(self.classes_[1 * (eta > 0) if eta.ndim == 1 else eta.argmax(1)])
