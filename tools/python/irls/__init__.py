"""Recover structured matrices from few or noisy measurements."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ._api import complete, draws, fit, intervals, solve
from ._core import Error, version
from ._curves import CurveFit, fit_curve
from ._many import Solver, path
from ._plugins import Attempt, Check, Objection, Regulariser, Smoothing, SpectralMean, State, Term
from ._result import ConvergenceWarning, Result
from ._study import Sweep, check, explain, sweep

if TYPE_CHECKING:
    from ._imputer import IRLSImputer

__version__ = version
__all__ = [
    "Attempt",
    "Check",
    "ConvergenceWarning",
    "CurveFit",
    "Error",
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
    __all__ += ["IRLSImputer"]


def __getattr__(name: str) -> Any:
    # scikit-learn is needed only by those who ask for the imputer.
    if name == "IRLSImputer":
        from ._imputer import IRLSImputer

        return IRLSImputer
    raise AttributeError(f"module 'irls' has no attribute {name!r}")
