"""Random convex compositions beside CVXPY. Set IRLS_CONVEX to FIRST:COUNT for a longer run."""

import os
import warnings

import irls
import pytest
from convex_problems import Problem

FIRST, COUNT = map(int, os.environ.get("IRLS_CONVEX", "0:90").split(":"))


@pytest.mark.parametrize("seed", range(FIRST, FIRST + COUNT))
def test_the_result_is_the_minimiser(seed):
    problem = Problem(seed)
    with warnings.catch_warnings(action="ignore"):
        result = irls.solve(problem.config, threads=1)
        least = problem.least_cost()
    cost, violation = problem.cost_and_violation(result.x)
    label = f"{', '.join(problem.words)}: {result.summary['step']}, {result.summary['message']}"
    assert cost - least < 1e-5 * max(least, 1e-2) and violation < 1e-6, label
    assert result.converged, label
    assert result.summary["objective"] == pytest.approx(cost, rel=1e-6, abs=1e-7), label
