"""Sums of components beside CVXPY."""

import cvxpy as cp
import irls
import numpy as np
import pytest


@pytest.mark.parametrize("seed", range(3))
def test_each_component_has_its_own_terms_and_constraints(seed):
    rng = np.random.default_rng(seed)
    y = rng.standard_normal((7, 7)).cumsum(0)
    seen = rng.random(y.shape) < 0.8
    steps, spikes, low = (cp.Variable(y.shape) for _ in range(3))
    x = steps + spikes + low
    cost = cp.norm1(cp.diff(steps)) + 0.7 * cp.norm1(spikes) + 2 * cp.normNuc(low)
    cost += 0.05 * cp.sum_squares(x) + cp.sum_squares((x - y)[seen]) / 0.4
    least = cp.Problem(cp.Minimize(cost), [spikes >= 0, cp.sigma_max(low) <= 1, x <= 2]).solve(
        "CLARABEL"
    )
    result = irls.solve(
        {
            "operator": {"type": "entries", "data": np.where(seen, y, np.nan)},
            "term": [
                {
                    "component": "steps",
                    "transform": {"type": "difference", "order": 1},
                    "regulariser": "entry-lp",
                },
                {"component": "spikes", "regulariser": "entry-lp", "scale": 0.7},
                {"component": "low", "regulariser": "schatten", "scale": 2},
                {"regulariser": {"type": "entry-lp", "p": 2}, "scale": 0.05},
            ],
            "constraint": [
                {"type": "nonnegative", "component": "spikes"},
                {"type": "spectral-bound", "bound": 1, "component": "low"},
                {"type": "box", "high": 2},
            ],
            "fit": {"type": "penalty", "lambda": 0.2},
        }
    )
    steps.value, spikes.value, low.value = result.components.values()
    assert result.converged and cost.value == pytest.approx(least, rel=1e-6)
    assert spikes.value.min() >= 0 and result.x.max() < 2 + 1e-7
