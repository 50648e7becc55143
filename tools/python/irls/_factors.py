"""A result as its factors."""

from dataclasses import dataclass

import numpy as np

from . import _core
from ._data import Array, array_of


@dataclass(eq=False)
class Factors:
    """The principal components of a matrix, which is `mean + scores @ loadings.conj().T`.

    Each component has the `variance` of its scores, and its `share` of the whole. `columns` has the
    names of a frame's columns of numbers.
    """

    scores: Array
    loadings: Array
    mean: Array
    variance: Array
    share: Array
    columns: list[str]


@dataclass(eq=False)
class ArrayFactors:
    """The higher-order SVD of an array, which is the `core` times each of `axes` along its axis.

    For each axis, `singular_values` and `share` have the strength of each column of its factor.
    """

    core: Array
    axes: list[Array]
    singular_values: list[Array]
    share: list[Array]


def factors_of(model: _core.Model, axis_count: int) -> Factors | ArrayFactors:
    if axis_count == 2:
        scores, loadings, mean, variance, share, columns = model.factors()
        arrays = array_of(scores), array_of(loadings), array_of(mean)
        return Factors(*arrays, np.array(variance), np.array(share), columns)
    core, axes = model.factors()
    return ArrayFactors(
        array_of(core),
        [array_of(directions) for directions, _, _ in axes],
        [np.array(values) for _, values, _ in axes],
        [np.array(shares) for _, _, shares in axes],
    )
