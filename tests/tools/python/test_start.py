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


@pytest.mark.parametrize("step", ["direct", "cg", "pcg", "tangent-cg", "columns"])
@pytest.mark.parametrize("transform", [None, "hankel"])
def test_a_start_does_not_take_the_place_of_the_data(rng, step, transform):
    x = np.cos(0.3 * np.arange(60))[:, None] * (1 if transform else rng.standard_normal(12))
    data = np.where(rng.random(x.shape) < 0.7, x, np.nan)
    rule = {"type": "order", "order": 2 if transform else 1}
    term = {"regulariser": "log-det", "smoothing": rule, "transform": transform}
    if transform and step in ("cg", "tangent-cg", "columns"):
        step = "auto"
    term |= {"weight": "right"} if step == "columns" else {}
    config = {"operator": {"type": "entries", "data": data}, "term": [term], "step": step}
    result = irls.solve(config, start=1.0005 * x)
    assert result.converged and abs(result.x.reshape(x.shape) - x).max() < 1e-7


def test_a_start_does_not_take_the_place_of_known_frequencies(rng):
    x = np.zeros((16, 16))
    x[4:10, 5:12] = 1
    at = np.divmod(np.r_[0, 1 + rng.choice(255, 120, replace=False)], 16)
    operator = {"type": "partial-fourier", "rows": 16, "cols": 16, "frequencies": np.transpose(at)}
    operator["measurements"] = np.fft.fft2(x, norm="ortho")[at]
    config = {"preset": "log-variation", "operator": operator, "fit": "exact"}
    result = irls.solve(config, start=1.0005 * x)
    assert result.converged and abs(result.x - x).max() < 1e-5 and not result.summary["warnings"]


def test_a_start_leaves_the_nuclear_norm_what_it_is(rng):
    x = rng.standard_normal((12, 2)) @ rng.standard_normal((2, 10))
    data = np.where(rng.random(x.shape) < 0.7, x, np.nan)
    cold, warm = (irls.fit(data, preset="nuclear-norm", noise=0.1, start=s) for s in (None, x))
    np.testing.assert_array_equal(cold.x, warm.x)
    assert "`start` has no effect" in warm.summary["warnings"][0]


def test_a_tiny_start_under_a_penalty_is_no_start(rng):
    config, x = sparse_config(rng, 3)
    config["fit"] = {"type": "penalty", "lambda": 0.01}
    result = irls.solve(config, start=1e-9 * rng.standard_normal(100))
    assert result.converged and abs(result.x - x).max() < 0.01


@pytest.mark.parametrize("step", ["splitting", "coordinate"])
def test_a_step_that_solves_the_limit_does_not_lag_behind_epsilon(rng, step):
    config, _ = sparse_config(rng, 3)
    config |= {"term": [{"regulariser": "entry-lp"}], "fit": {"type": "penalty", "lambda": 1.0}}
    summary = irls.solve(config | {"step": step}).summary
    assert (summary["status"], summary["step"], summary["attempts"]) == ("converged", step, 1)


def test_a_shortcut_for_another_method_is_left_out_unless_it_is_kept(rng):
    x = rng.standard_normal((40, 2)) @ rng.standard_normal((2, 30))
    data = np.where(rng.random(x.shape) < 0.6, x, np.nan)
    settings = {"term.weight": "geometric", "shortcut.patience": 5}
    summary = irls.fit(data, 2, settings=settings).summary
    assert summary["step"] == "tangent-cg" and "`shortcut` has no effect" in summary["warnings"][0]
    summary = irls.fit(data, 2, settings=settings | {"shortcut.stands_for": ""}).summary
    assert summary["step"] == "alternating" and not summary["warnings"]
