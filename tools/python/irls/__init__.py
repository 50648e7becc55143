"""Recover structured matrices from few or noisy measurements."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ._api import complete, draws, fit, intervals, solve
from ._core import Error, version
from ._curves import CurveFit, fit_curve
from ._result import ConvergenceWarning, Result

if TYPE_CHECKING:
    from ._imputer import IRLSImputer

__version__ = version
__all__ = [
    "ConvergenceWarning",
    "CurveFit",
    "Error",
    "Result",
    "complete",
    "draws",
    "fit",
    "fit_curve",
    "intervals",
    "solve",
]
if find_spec("sklearn"):
    __all__ += ["IRLSImputer"]


def __getattr__(name: str) -> Any:
    # scikit-learn is needed only by those who ask for the imputer.
    if name == "IRLSImputer":
        from ._imputer import IRLSImputer

        return IRLSImputer
    raise AttributeError(f"module 'irls' has no attribute {name!r}")
