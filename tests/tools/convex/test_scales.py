"""Problems whose parts differ greatly in size. A result that is called converged must be right."""

import cvxpy as cp
import irls
import numpy as np
import pytest
from scipy.optimize import nnls

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SQUARES = {"type": "entry-lp", "p": 2}


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def measured(matrix, y):
    return {"type": "sparse", "matrix": matrix, "measurements": y}


def test_an_entry_with_a_tiny_weight_is_not_set_to_zero(rng):
    matrix, weights = rng.standard_normal((120, 1200)), rng.uniform(0, 10, 1200)
    y = matrix @ np.maximum(rng.standard_normal(1200), 0)
    z = cp.Variable(1200)
    cost = weights @ cp.abs(z) + cp.sum_squares(cp.diff(z, 2)) + cp.norm1(matrix @ z - y)
    least = cp.Problem(cp.Minimize(cost)).solve(solver="CLARABEL")
    terms = [
        {"regulariser": "entry-lp", "weights": weights},
        {"regulariser": SQUARES, "transform": {"type": "difference", "order": 2}},
    ]
    fit = {"type": "robust", "regulariser": "entry-lp"}
    result = irls.solve({"operator": measured(matrix, y), "term": terms, "fit": fit})
    z.value = result.x
    assert result.converged and cost.value == pytest.approx(least, rel=2e-4)
    assert np.mean(result.x == 0) > 0.5


@pytest.mark.parametrize("offset", [1e4, 1e6, 1e7])
@pytest.mark.parametrize("bounds", [{"type": "box"}, {"type": "linear", "matrix": np.eye(10)}])
def test_an_offset_only_moves_the_answer(rng, offset, bounds):
    matrix, y = rng.standard_normal((30, 10)), rng.standard_normal(30)
    expected = nnls(np.r_[matrix, np.sqrt(2) * np.eye(10)], np.r_[y, np.zeros(10)])[0]
    config = {
        "operator": measured(matrix, y + offset * matrix.sum(1)),
        "term": [{"regulariser": SQUARES, "offset": offset}],
        "fit": {"type": "penalty", "lambda": 1.0},
        "constraint": bounds | {"low": offset},
    }
    result = irls.solve(config)
    assert result.converged and result.x - offset == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("decades", [2, 4, 6])
def test_columns_of_many_scales_give_the_same_answer_or_a_failure(rng, decades):
    matrix = rng.standard_normal((100, 20))
    y = matrix @ rng.standard_normal(20)

    def solved(scales):
        fit = {"type": "ball", "radius": 0.9, "relative": True}
        config = {"preset": "lasso", "operator": measured(matrix * scales, y), "fit": fit}
        return irls.solve(config | {"term": [{"weights": scales}], "constraint": "nonnegative"})

    scales = np.logspace(-decades, decades, 20)
    result = solved(scales)
    is_right = np.isclose(result.x @ scales, solved(np.ones(20)).x.sum(), rtol=1e-4)
    assert is_right if result.converged else decades > 2


@pytest.mark.parametrize("weight", [1e3, 1e9])
def test_a_heavy_weight_straightens_a_trend_or_fails(rng, weight):
    y = np.sin(np.arange(300) / 30) + 0.2 * rng.standard_normal(300)
    weights = np.where(np.arange(298) // 50 == 2, weight, 1)
    z = cp.Variable(300)
    cost = 10 * cp.norm1(cp.diff(z, 2)) + cp.sum_squares(z - y) / 2
    cp.Problem(cp.Minimize(cost), [cp.diff(z, 2)[100:150] == 0]).solve(solver="CLARABEL")
    config = {"preset": "trend-filter", "operator": {"data": y}, "fit": {"lambda": 10.0}}
    result = irls.solve(config | {"term": [{"weights": weights}]})
    assert np.allclose(result.x.ravel(), z.value, atol=1e-3) if result.converged else weight > 1e6


@pytest.mark.parametrize("more", [{}, {"constraint": "nonnegative"}])
def test_measurements_of_zero_beside_an_offset(rng, more):
    operator = measured(rng.standard_normal((6, 2)), np.zeros(6))
    config = {"preset": "lasso", "operator": operator, "fit": {"lambda": 0.0}}
    result = irls.solve(config | {"term": [{"offset": 0.3}]} | more)
    assert result.converged and abs(result.x).max() < 1e-12
