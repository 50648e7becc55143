"""Set IRLS_COMPOSITIONS to a count, or to FIRST:COUNT, for a longer run."""

import os
import warnings

import irls
import numpy as np
import pytest
from compositions import composition
from inverse_problems import cost, inverse_problem


def judged_by_answer(seed):
    case = composition(seed)
    return case, lambda x: np.linalg.norm(x.ravel() - case.answer.ravel()) / max(
        np.linalg.norm(case.answer), 1e-3
    ) / 1e-3


def judged_by_cost(seed):
    case, parts = inverse_problem(seed)
    least = cost(parts, case.answer)[0]

    def error(x):
        objective, distance = cost(parts, x)
        return max((objective - least) / max(least, 0.01), distance) / 3e-5

    return case, error


@pytest.mark.parametrize("seed", [2033, 2230, 40399, 50313, 50357])
def test_a_local_minimum_that_fits_the_data_is_not_taken_for_the_answer(seed):
    case, error_over_bound = judged_by_answer(seed)
    with warnings.catch_warnings(action="ignore"):
        result = irls.solve(case.config, threads=1)
    assert error_over_bound(result.x) <= 1 or not result.converged


def test_an_answer_that_a_step_loses_to_rounding_is_found_again():
    case, error_over_bound = judged_by_answer(20096)
    result = irls.solve(case.config, threads=1)
    assert result.converged and error_over_bound(result.x) <= 1


@pytest.mark.parametrize("draw", [judged_by_answer, judged_by_cost])
def test_converged_means_solved(draw):
    *first, count = map(int, os.environ.get("IRLS_COMPOSITIONS", "20").split(":"))
    wrong, unsolved = [], []
    for seed in range(sum(first), sum(first) + count):
        case, error_over_bound = draw(seed)
        with warnings.catch_warnings(action="ignore"):
            result = irls.solve(case.config, threads=1)
        error = error_over_bound(result.x)
        assert np.isfinite([result.summary["objective"], result.summary["optimality"]]).all()
        if not (error <= 1 and result.converged):
            line = f"{case.label}: {error:.2g} times its bound, {result.summary['message']}"
            (wrong if result.converged else unsolved).append(line)
    print(f"{count - len(wrong) - len(unsolved)} of {count} solved", *unsolved, sep="\n")
    assert not wrong, "\n".join(wrong)
    assert len(unsolved) <= 0.05 * count
