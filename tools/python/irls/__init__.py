"""Recover structured matrices from few or noisy measurements."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ._api import complete, draws, fit, intervals, solve
from ._core import Error, version
from ._curves import CurveFit, fit_curve
from ._factors import ArrayFactors, Factors
from ._many import Solver, path
from ._plugins import (
    Attempt,
    Check,
    Loss,
    Objection,
    Regulariser,
    Smoothing,
    SpectralMean,
    State,
    Term,
)
from ._result import ConvergenceWarning, Result
from ._study import Sweep, check, explain, sweep

if TYPE_CHECKING:
    from ._estimators import IRLSClassifier, IRLSRegressor
    from ._imputer import IRLSImputer
    from ._pca import IRLSPCA

__version__ = version
__all__ = [
    "ArrayFactors",
    "Attempt",
    "Check",
    "ConvergenceWarning",
    "CurveFit",
    "Error",
    "Factors",
    "Loss",
    "Objection",
    "Regulariser",
    "Result",
    "Smoothing",
    "Solver",
    "SpectralMean",
    "State",
    "Sweep",
    "Term",
    "check",
    "complete",
    "draws",
    "explain",
    "fit",
    "fit_curve",
    "intervals",
    "path",
    "solve",
    "sweep",
]
if find_spec("sklearn"):
    __all__ += ["IRLSClassifier", "IRLSImputer", "IRLSPCA", "IRLSRegressor"]


def __getattr__(name: str) -> Any:
    # scikit-learn is needed only by those who ask for an estimator.
    if name == "IRLSImputer":
        from ._imputer import IRLSImputer

        return IRLSImputer
    if name == "IRLSPCA":
        from ._pca import IRLSPCA

        return IRLSPCA
    if name in ("IRLSClassifier", "IRLSRegressor"):
        from . import _estimators

        return getattr(_estimators, name)
    raise AttributeError(f"module 'irls' has no attribute {name!r}")
