"""Starts and lists of attempts."""

import irls
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def sparse_config(rng, count, unit=1.0):
    matrix, x = rng.standard_normal((30, 100)), np.zeros(100)
    x[rng.choice(100, count, replace=False)] = unit * rng.choice([-1, 1], count)
    operator = {"type": "dense", "matrix": matrix, "measurements": matrix @ x}
    return {"operator": operator, "term": [{"regulariser": "entry-log"}]}, x


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_a_near_start_finds_what_the_usual_one_cannot(rng, unit):
    config, x = sparse_config(rng, 20, unit)
    assert not irls.solve(config).converged
    result = irls.solve(config, start=x + 0.01 * unit * rng.standard_normal(100))
    assert result.converged and abs(result.x - x).max() < 1e-8 * unit


@pytest.mark.parametrize("size", [0, 1e-9, 1, 1e9])
def test_a_bad_start_does_no_harm(rng, size):
    config, x = sparse_config(rng, 3)
    result = irls.solve(config, start=size * rng.standard_normal(100))
    assert result.converged and abs(result.x - x).max() < 1e-8


def test_a_start_is_in_the_units_of_the_data(rng):
    x = 50 + rng.standard_normal((40, 2)) @ rng.standard_normal((2, 12))
    data = np.where(rng.random(x.shape) < 0.7, x, np.nan)
    cold = irls.fit(data, preset="soft-dense")
    warm = irls.fit(data, preset="soft-dense", start=cold.x)
    assert warm.summary["iterations"] <= 3 < cold.summary["iterations"]
    np.testing.assert_allclose(warm.x, cold.x, atol=1e-2)


def test_a_start_that_cannot_be_used_is_named(rng):
    config, x = sparse_config(rng, 3)
    with pytest.raises(irls.Error, match="start: has the shape 99, but X is 100 x 1"):
        irls.solve(config, start=x[1:])
    with pytest.raises(irls.Error, match="is complex"):
        irls.solve(config, start=1j * x)
    config |= {"term": [{"regulariser": "entry-lp"}], "step": "splitting"}
    (warning,) = irls.solve(config, start=x).summary["warnings"]
    assert "`start` has no effect" in warning


def test_listed_attempts_are_made_in_turn(rng):
    x = rng.standard_normal((40, 2)) @ rng.standard_normal((2, 30))
    data = np.where(rng.random(x.shape) < 0.5, x + 0.01 * rng.standard_normal(x.shape), np.nan)
    config = {
        "operator": {"type": "entries", "data": data},
        "term": [{"regulariser": "log-det", "smoothing": {"type": "order", "order": 2}}],
        "check": ["exact-fit", "rank-misfit"],
        "attempt": [
            {"step": "levenberg-marquardt"},
            {"step": "mixture"},
            {"step": "alternating", "patience": 8},
            {"step": "tangent-cg", "start": "last"},
            {"start": "random", "repeat": 5},
        ],
    }
    summary = irls.solve(config).summary
    assert (summary["status"], summary["step"], summary["attempts"]) == (
        "converged",
        "tangent-cg",
        2,
    )
    first, second = summary["warnings"]
    assert "needs a nonlinear operator" in first and "whose objective is not" in second


def test_a_step_with_its_own_objective_needs_no_regulariser(rng):
    x = rng.standard_normal((80, 2)) @ rng.standard_normal((2, 6))
    operator = {"type": "entries", "data": np.where(rng.random(x.shape) < 0.9, x, np.nan)}
    result = irls.solve({"operator": operator, "step": "mixture", "stop": {"stages": 30}})
    assert result.converged and not result.summary["warnings"]
    assert np.linalg.norm(result.x - x) < 0.1 * np.linalg.norm(x)
