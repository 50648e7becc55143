"""The classes that a plugin in Python derives from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from . import _core
from ._data import Array, unknown_of


class Plugin(ABC):  # noqa: B024
    @property
    def name(self) -> str:
        """What messages and sweeps call it."""
        return str(vars(self).get("name", type(self).__name__))

    @name.setter
    def name(self, name: str) -> None:
        vars(self)["name"] = name


class Regulariser(Plugin):
    """A penalty on the magnitudes t of X, smoothed at a scale ε.

    Set `structure` to "singular_values", "row_norms", "column_norms" or "entries". Whether it is
    convex, how it grows, whether it is flat below ε and its proximal map are found from its values.
    """

    structure: str

    @abstractmethod
    def penalty(self, t: Array, epsilon: float) -> Array:
        """f(t), for an array t. A corner or a cusp at 0 is rounded off below ε for you."""

    def weight(self, t: Array, epsilon: float) -> Array:
        """f'(t) / t. If you leave it out, it is derived from `penalty`."""
        raise NotImplementedError


@dataclass
class Term:
    """What a smoothing rule or a check sees of one term.

    `epsilon` is its ε so far, and starts at infinity. X has `count` magnitudes, `iteration` counts
    from 0, and `exponent` is the regulariser's p. `others` has the other terms.
    """

    _values: Array
    count: int
    epsilon: float
    iteration: int
    exponent: float
    on_residual: bool
    others: Sequence["Term"] = ()

    @property
    def magnitudes(self) -> Array:
        """All of them. A rule that reads them needs a full SVD, unless it sets `order`."""
        return self._values

    def largest(self, k: int = 0) -> float:
        """The magnitude with k larger ones before it, or 0 if there is none."""
        size = len(self._values)
        if k < 0:
            raise _core.Error(f"largest({k}) needs a k of 0 or more")
        return float(np.partition(self._values, size - 1 - k)[size - 1 - k]) if k < size else 0.0


class Smoothing(Plugin):
    """The rule that lowers a term's ε. It keeps no state between calls.

    `order` is the rank or the sparsity that it expects. By default that is the k of the
    `term.largest(k)` that it reads. `floor` is its least ε. Set `falls_to_zero` if ε does that
    whatever X is: a step may then go to that limit at once, without calling the rule.
    """

    order: int | None = None
    floor: float = 0
    falls_to_zero: bool = False

    @abstractmethod
    def next(self, term: Term) -> float:
        """The next ε, which is never raised. One that stays infinite starts at `largest()`."""


class SpectralMean(Plugin):
    """A term's `weight` for singular values, which gives each pair of directions a mean."""

    @abstractmethod
    def mean(self, left: Array, right: Array) -> Array:
        """A value between each left and right scalar weight."""


class Loss(Plugin):
    """How likely a measurement y is, given the value η of A(X). It serves as the `fit`.

    A y outside `low` and `high` is an error. Set `has_dispersion` if the variance has a factor that
    the residuals must show. Each method takes and returns arrays.
    """

    low: float = -np.inf
    high: float = np.inf
    has_dispersion: bool = False

    @abstractmethod
    def value(self, eta: Array, y: Array) -> Array:
        """The negative log-likelihood of each measurement."""

    def slope(self, eta: Array, y: Array) -> Array:
        """Its derivative by η. By default it comes from differences that are 0.001 apart."""
        near, far = (self.value(eta + h, y) - self.value(eta - h, y) for h in (1e-3, 2e-3))
        return np.asarray((8 * near - far) / 12e-3)

    def weight(self, eta: Array, y: Array) -> Array:
        """Its second derivative, or a guess at it. By default it comes from differences too."""
        return np.asarray((self.slope(eta + 1e-3, y) - self.slope(eta - 1e-3, y)) / 2e-3)

    def information(self, eta: Array, y: Array) -> Array:
        """The expected second derivative, for standard errors. By default it is the weight."""
        return self.weight(eta, y)

    def mean(self, eta: Array) -> Array:
        """The expected y, for predictions. By default it is η."""
        return eta

    def start(self, y: Array) -> Array:
        """An η near each y, from which the first weights come. By default it is 0."""
        return np.zeros_like(y)


@dataclass
class Objection:
    """What a check has against a result: a figure, its limit and advice for the user.

    A "fault" starts the next attempt, and stalls the solve if none does better. A "retry" is then
    only a warning, and a "warning" starts no attempt.
    """

    figure: float
    limit: float
    advice: str = ""
    severity: Literal["warning", "retry", "fault"] = "fault"


@dataclass
class Attempt:
    """Where an attempt came to rest: its `terms`, relative `residual` and duality `gap` or None."""

    _loan: _core.Loan
    terms: Sequence[Term]
    residual: float
    gap: float | None

    @cached_property
    def x(self) -> Array:
        """It is formed when it is read, which must be during the call."""
        return unknown_of(self._loan.read("x"))


class Check(Plugin):
    """A test that a result must pass to count as the answer."""

    @abstractmethod
    def examine(self, result: Attempt) -> Objection | None:
        """None if the result passes."""


@dataclass
class State:
    """What a `callback` gets after each iteration.

    It has the `iteration` from 1, the relative `change` of X, the `epsilons` of the terms and the
    `objective`. The rest is worked out when it is read, which must be during the call.
    """

    _loan: _core.Loan
    iteration: int
    change: float
    epsilons: list[float]
    objective: float

    def __repr__(self) -> str:
        figures = ("iteration", "change", "epsilons", "objective")
        return f"State({', '.join(f'{name}={getattr(self, name)}' for name in figures)})"

    @cached_property
    def x(self) -> Array:
        """The iterate, in the shape of `Result.x`."""
        return unknown_of(self._loan.read("x"))

    @cached_property
    def components(self) -> dict[str, Array]:
        """By name, if X is a sum of components."""
        return {name: unknown_of(part) for name, part in self._loan.read("components")}

    @cached_property
    def magnitudes(self) -> list[Array]:
        """Of each term. Entries go down the columns, and a partial SVD has only the largest."""
        return self._arrays("magnitudes")

    @cached_property
    def weights(self) -> list[Array]:
        """The scalar weight of each of those in the next step, which is at most 1."""
        return self._arrays("weights")

    def _arrays(self, name: str) -> list[Any]:
        return [np.frombuffer(values) for values in self._loan.read(name)]
