"""Recover structured matrices from few or noisy measurements."""

from typing import TYPE_CHECKING, Any

from ._api import complete, draws, fit, intervals, solve
from ._core import Error, version
from ._result import ConvergenceWarning, Result

if TYPE_CHECKING:
    from ._imputer import IRLSImputer

__version__ = version
__all__ = [
    "ConvergenceWarning",
    "Error",
    "IRLSImputer",
    "Result",
    "complete",
    "draws",
    "fit",
    "intervals",
    "solve",
]


def __getattr__(name: str) -> Any:
    # scikit-learn is needed only by those who ask for the imputer.
    if name == "IRLSImputer":
        from ._imputer import IRLSImputer

        return IRLSImputer
    raise AttributeError(f"module 'irls' has no attribute {name!r}")
