"""A regulariser in Python is held to the whole contract."""

import irls
import numpy as np
import pytest


class Clamped(irls.Regulariser):
    """Its weight is right only down to ε = 0.001."""

    structure = "entries"

    def penalty(self, t, epsilon):
        return epsilon**2 * np.log1p((t / epsilon) ** 2) / 2

    def weight(self, t, epsilon):
        return 1 / (1 + (t / max(epsilon, 1e-3)) ** 2)


def test_a_weight_that_is_wrong_only_at_a_small_epsilon_is_found():
    with pytest.raises(irls.Error, match="ε = 1e-06"):
        irls.check(Clamped())
