"""Hands a user's plugin to the core, with what can be found out about it."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from . import _core
from ._data import Array, WrongType
from ._penalties import Penalty, matched_weight
from ._plugins import (
    Attempt,
    Check,
    Loss,
    Objection,
    Plugin,
    Regulariser,
    Smoothing,
    SpectralMean,
    Term,
)

# It keeps a function alive for the core, and notes what that raises.
Guard = Callable[[Callable[..., Any]], Callable[..., Any]]

KINDS: dict[str, type[Plugin]] = {
    "regulariser": Regulariser,
    "smoothing": Smoothing,
    "weight": SpectralMean,
    "check": Check,
    "fit": Loss,
}
_STRUCTURES = ["singular_values", "row_norms", "column_norms", "entries"]
_SEVERITIES = ["warning", "retry", "fault"]


def _on_arrays(plugin: Plugin, method: str) -> Callable[..., Array]:
    """Both sides of an `np.where` are computed, so NumPy's warnings would say nothing."""
    function = getattr(plugin, method)

    def call(first: Array, *others: Any) -> Array:
        with np.errstate(all="ignore"):
            values = np.asarray(function(first, *others))
        # One number is a constant weight. Anywhere else it is a sum that was taken by mistake.
        is_constant = values.ndim == 0 and method == "weight"
        if values.dtype.kind not in "fiucb" or not (is_constant or values.shape == first.shape):
            raise _core.Error(
                f"{plugin.name}.{method} must return a number for each of the {first.size} that it "
                f"is given, and returned {np.array2string(values, threshold=6)}"
            )
        return values if values.ndim else np.full(first.shape, values)

    return call


def _on_bytes(function: Callable[..., Array]) -> Callable[..., bytes]:
    def call(*arguments: Any) -> bytes:
        arrays = (np.frombuffer(one).copy() if isinstance(one, bytes) else one for one in arguments)
        with np.errstate(all="ignore"):
            return np.asarray(function(*arrays), float).tobytes()

    return call


def _add_regulariser(core: _core.Run, name: str, plugin: Regulariser, guard: Guard) -> None:
    structure = getattr(plugin, "structure", None)
    if structure not in _STRUCTURES:
        raise _core.Error(f"{name} needs a `structure`, which is one of {_STRUCTURES}")
    has_weight = getattr(plugin.weight, "__func__", None) is not Regulariser.weight
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        # What is found out here must stay true if the user then changes a parameter.
        plugin = copy(plugin)
        penalty = _on_arrays(plugin, "penalty")
        weight = matched_weight(name, penalty, _on_arrays(plugin, "weight")) if has_weight else None
        f = Penalty(name, penalty, weight)
    core.add_regulariser(
        name,
        guard(_on_bytes(f.penalties)),
        guard(_on_bytes(f.weights)),
        _STRUCTURES.index(structure),
        f.exponent,
        f.is_flat,
        f.is_convex,
        f.has_limit,
        f.factor,
    )


def _term_of(members: tuple[Any, ...], others: list[tuple[Any, ...]]) -> Term:
    term = Term(np.frombuffer(members[0]), *members[1:])
    term.others = [_term_of(other, []) for other in others]
    return term


class _WatchedTerm(Term):
    """It notes how far down the magnitudes a rule reads."""

    depth = 0

    @property
    def magnitudes(self) -> Array:
        self.depth = self.count
        return self._values

    def largest(self, k: int = 0) -> float:
        self.depth = max(self.depth, k)
        return super().largest(k)


def _depth_of(rule: Smoothing) -> int | None:
    """None if it reads all of them, or a share."""
    depths = set()
    for count, epsilon, iteration in ((1000, np.inf, 0), (1500, 1.0, 1), (1000, 1e-9, 999)):
        term = _WatchedTerm(1 / np.arange(1.0, count + 1), count, epsilon, iteration, 0, False)
        try:
            with np.errstate(all="ignore"):
                rule.next(term)
        except IndexError:  # It looks for a term or a magnitude that this trial lacks.
            return None
        depths.add(term.depth)
        if term.depth == count:
            return None
    return max(depths) if len(depths - {0}) <= 1 else None


def _follows_a_schedule(rule: Smoothing) -> bool:
    """Whether the iteration alone takes ε to 0, so that X at rest on the way is not the end."""
    with suppress(ArithmeticError, IndexError, TypeError), np.errstate(all="ignore"):
        magnitudes = 1 / np.arange(1.0, 1001)
        early, late = (rule.next(Term(magnitudes, 1000, 1.0, n, 0, False)) for n in (1, 5000))
        return bool(late < 1e-12 * early)
    return False


def _add_smoothing(core: _core.Run, name: str, rule: Smoothing, guard: Guard) -> None:
    def next_epsilon(members: tuple[Any, ...], others: list[tuple[Any, ...]]) -> float:
        term = _term_of(members, others)
        epsilon = rule.next(term)
        if epsilon == np.inf:
            epsilon = rule.next(replace(term, epsilon=term.largest()))
        if (
            np.ndim(epsilon) > 0
            or not isinstance(epsilon, int | float | np.number)
            or not epsilon >= 0
        ):
            raise _core.Error(f"{name}.next must return one number of 0 or more, not {epsilon!r}")
        return float(epsilon)

    depth = _depth_of(rule) if rule.order is None else rule.order
    vanishes = rule.falls_to_zero or _follows_a_schedule(rule)
    core.add_smoothing(
        name, guard(next_epsilon), depth or None, depth is None, vanishes, rule.floor
    )


def _add_mean(core: _core.Run, name: str, plugin: SpectralMean, guard: Guard) -> None:
    mean = _on_arrays(plugin, "mean")
    left, right = np.array([1, 0.3, 1e-4, 0.5]), np.array([0.2, 1, 0.7, 1e-6])
    values = mean(left, right)
    is_left, is_right = np.array_equal(values, left), np.array_equal(values, right)
    core.add_mean(name, guard(_on_bytes(mean)), is_left, is_right)


def _add_check(core: _core.Run, name: str, check: Check, guard: Guard) -> None:
    def examine(loan: _core.Loan, terms: list[Any], residual: float, gap: float | None) -> Any:
        found = check.examine(Attempt(loan, [_term_of(term, []) for term in terms], residual, gap))
        if found is None:
            return None
        if not isinstance(found, Objection) or found.severity not in _SEVERITIES:
            raise WrongType(f"{name}.examine must return None or an irls.Objection, not {found!r}")
        return found.figure, found.limit, found.advice, _SEVERITIES.index(found.severity)

    core.add_check(name, guard(examine))


def _add_loss(core: _core.Run, name: str, loss: Loss, guard: Guard) -> None:
    def ask(what: str, eta: Array, y: Array) -> Array:
        if what == "at":
            return np.concatenate([ask(part, eta, y) for part in ("value", "slope", "weight")])
        return _on_arrays(loss, what)(*{"mean": (eta,), "start": (y,)}.get(what, (eta, y)))

    core.add_loss(name, guard(_on_bytes(ask)), loss.low, loss.high, loss.has_dispersion)


def add_plugin(core: _core.Run, name: str, plugin: Plugin, guard: Guard) -> None:
    if isinstance(plugin, Regulariser):
        _add_regulariser(core, name, plugin, guard)
    elif isinstance(plugin, Smoothing):
        _add_smoothing(core, name, plugin, guard)
    elif isinstance(plugin, SpectralMean):
        _add_mean(core, name, plugin, guard)
    elif isinstance(plugin, Loss):
        _add_loss(core, name, plugin, guard)
    elif isinstance(plugin, Check):
        _add_check(core, name, plugin, guard)
