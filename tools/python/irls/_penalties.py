"""A penalty as its author wrote it, brought into the form that the core takes."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ._core import Error
from ._data import Array

Function = Callable[[Array, float], Array]

# No scale that a penalty has of its own is felt at this ε.
_TINY = 2.0**-80
_SCALES = (2.0**-20, 0.75, 2.0**10)


def _by_differences(f: Function) -> Function:
    def slope(t: Array, epsilon: float) -> Array:
        near, far = (f(t + h * t, epsilon) - f(t - h * t, epsilon) for h in (1e-4, 2e-4))
        return np.asarray((8 * near - far) / (12e-4 * t))

    return slope


def derivative_of(f: Function) -> Function:
    """A complex step gives every digit, but only where `f` is analytic piece by piece."""

    def slope(t: Array, epsilon: float) -> Array:
        return np.asarray(np.imag(f(t + 1e-20j * t, epsilon)) / (1e-20 * t))

    rough, t = _by_differences(f), 0.0537 * 1.9 ** np.arange(12.0)
    with suppress(TypeError, RuntimeWarning):
        expected = rough(t, 1.0)
        if np.allclose(slope(t, 1.0), expected, 1e-6, 1e-8 * np.max(abs(expected))):
            return slope
    return rough


def matched_weight(name: str, penalty: Function, weight: Function) -> Function:
    """Papers often leave a constant factor out of a weight, and the penalty decides it."""
    t = 0.0537 * 1.9 ** np.arange(12.0)
    slopes, stated = _by_differences(penalty)(t, 1.0), t * weight(t, 1.0)
    factor = float(f"{slopes @ stated / (stated @ stated):.8g}")
    if factor > 0 and np.allclose(slopes, factor * stated, 1e-4, 1e-6 * np.max(abs(slopes))):
        return weight if abs(factor - 1) < 1e-4 else lambda t, epsilon: factor * weight(t, epsilon)
    message = f"{name}.weight is not f'(t) / t, so the result does not minimise its penalty"
    warnings.warn(message, stacklevel=2)
    return weight


class Penalty:
    """f with f(0) = 0 and a weight of 1 at 0, and what its values show of it.

    `factor` times the core's objective for it is the objective as it was written.
    """

    def __init__(self, name: str, penalty: Function, weight: Function | None) -> None:
        self._name, self._penalty = name, penalty
        slope = None if weight else derivative_of(penalty)
        self._weight = weight or (lambda t, epsilon: slope(t, epsilon) / t)  # type: ignore[misc]
        # Differences of a penalty that is not 0 at 0 lose their digits near there.
        is_rough = slope is not None and "differences" in slope.__qualname__
        self._least = 1e-3 if is_rough else 1e-20
        self._precision = 1e-4 if is_rough else 1e-9
        nearer, near = self._weight(np.array([1.0, 4.0]) * self._least, 1.0)
        if not (near > 0 and np.isfinite(nearer)):
            raise Error(f"{name}: the penalty must rise from t = 0, but its weight there is {near}")
        # 0 for a parabola at 0, 1 for a corner, and more for a cusp.
        self._steepness = round(float(np.log(nearer / near) / np.log(4)), 2)
        if self._steepness < 0:
            raise Error(f"{name}: the weight must not rise with t, but it does from t = 0")
        self._is_cusp = self._steepness not in (0, 1)
        self._find_traits()

    def _level(self, epsilon: float) -> float:
        """The weight at 0 of the smoothed penalty, before it is normalised."""
        t = epsilon * (1 if self._is_cusp else self._least)
        weight = float(self._weight(np.array([t]), epsilon)[0])
        return weight * self._least if self._steepness == 1 else weight

    def _at(self, function: Function, t: Array, epsilon: float) -> tuple[float, Array]:
        """The function at the point where the normalised one starts, and at each t."""
        if self._steepness == 1:
            t = t - epsilon
        first = epsilon * (1 if self._is_cusp else self._least)
        values = function(np.concatenate(([first], np.maximum(t, first))), epsilon)
        return values[0], values[1:]

    def weights(self, t: Array, epsilon: float) -> Array:
        if epsilon == np.inf:
            return np.ones_like(t)
        level, weights = self._at(self._weight, t, epsilon)
        if self._steepness == 1:
            first = self._least * epsilon
            level, weights = level * first, weights * np.maximum(t - epsilon, first)
            weights = weights / np.maximum(t / epsilon, 1)
        return np.asarray(weights / level)

    def penalties(self, t: Array, epsilon: float) -> Array:
        """A corner or a cusp is replaced below ε by the parabola that has its slope."""
        if epsilon == np.inf:
            return t * t / 2
        first, values = self._at(self._penalty, t, epsilon)
        inside = np.minimum(t, epsilon * (1 if self._steepness > 0 else self._least))
        return np.asarray(inside * inside / 2 + (values - first) / self._level(epsilon))

    def _find_traits(self) -> None:
        ratios = 2.0 ** np.arange(-20, 60.1, 0.25)
        tiny, *others = (self.weights(ratios * e, e) for e in (_TINY, *_SCALES))
        if not np.isfinite([tiny, *others]).all():
            raise Error(f"{self._name}: the weight is not finite at some t and ε")
        self.is_flat = all(
            np.allclose(weights[ratios < 1], 1, 0, self._precision) for weights in (tiny, *others)
        )
        far = tiny[np.searchsorted(ratios, [2.0**30, 2.0**34])]
        growth = 2 + np.log2(far[1] / far[0]) / 4 if far.min() > 0 else 0
        self.exponent = float(np.clip(round(growth, 6), 0, 2))

        # The limit is taken at an ε that each magnitude does not feel.
        t = 2.0 ** np.arange(-60, 40.1, 0.5)
        unit = (self.exponent or 1) * (_TINY**2) ** (self.exponent - 2)
        slopes = unit * t * self.weights(t, _TINY**2) if self.exponent >= 1 else np.zeros(t.size)
        curves = [slopes, *(ratios * weights for weights in (tiny, *others))]
        self.is_convex = self.exponent >= 1 and all(
            np.all(curve[1:] >= curve[:-1] * (1 - self._precision)) for curve in curves
        )
        is_power = np.allclose(slopes, slopes[0] * (t / t[0]) ** (self.exponent - 1), 1e-4, 0)
        self.has_limit = bool(is_power if self.is_convex else self.exponent == 1)

        levels = np.array([self._level(e) for e in _SCALES])
        factors = levels / (self.exponent or 1) / np.array(_SCALES) ** (self.exponent - 2)
        is_constant = np.allclose(factors, factors[0], 1e-4)
        self.factor = float(f"{factors[0]:.12g}") if is_constant else 1.0
