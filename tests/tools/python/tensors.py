"""Arrays of a known multilinear rank."""

import numpy as np


def product(core, factors):
    for axis, factor in enumerate(factors):
        core = np.moveaxis(np.tensordot(factor, core, (1, axis)), 0, axis)
    return core


def low_rank_array(shape, ranks, kind=float, seed=0):
    rng = np.random.default_rng(seed)

    def draw(*lengths):
        values = rng.standard_normal(lengths)
        return values + 1j * rng.standard_normal(lengths) if kind is complex else values

    return product(draw(*ranks), [draw(*pair) for pair in zip(shape, ranks, strict=True)])


def with_holes(array, share=0.3, seed=1):
    return np.where(np.random.default_rng(seed).random(array.shape) < share, np.nan, array)
