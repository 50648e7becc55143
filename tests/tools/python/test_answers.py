"""What the summary says about a result: its objective, stalls, rescues and idle settings."""

import irls
import numpy as np
import pytest
from compositions import convex_minimiser
from scipy.optimize import curve_fit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def distance(found, expected):
    return np.linalg.norm(found.ravel() - expected.ravel()) / np.linalg.norm(expected)


def sparse_problem(rng, measurements, nonzero):
    matrix = rng.standard_normal((measurements, 60))
    y = matrix[:, :nonzero] @ rng.standard_normal(nonzero)
    return {"type": "dense", "matrix": matrix, "measurements": y}


def test_a_regulariser_and_a_fit_are_enough_for_the_lasso(rng):
    operator, fit = sparse_problem(rng, 30, 12), {"type": "penalty", "lambda": 2.0}
    matrix, y = operator["matrix"], operator["measurements"]
    result = irls.solve({"operator": operator, "term": [{"regulariser": "entry-lp"}], "fit": fit})
    best = convex_minimiser(matrix, y, (60, 1), "entries", fit).ravel()
    assert result.converged and distance(result.x, best) < 1e-6
    least = abs(best).sum() + np.sum((matrix @ best - y) ** 2) / 4
    assert result.summary["objective"] == pytest.approx(least, rel=1e-6)
    assert result.summary["optimality"] < 1e-5 and not result.summary["warnings"]


def test_a_convex_stall_is_rescued_or_reported(rng):
    x = rng.standard_normal((16, 2)) @ rng.standard_normal((2, 10))
    seen = rng.random(x.shape) < 0.5
    rule = {"type": "decay", "factor": 0.2}
    config = {
        "operator": {"type": "entries", "data": np.where(seen, x, np.nan)},
        "term": [{"regulariser": "schatten", "weight": "arithmetic", "smoothing": rule}],
    }
    matrix = np.eye(x.size)[seen.ravel()]
    best = convex_minimiser(matrix, x[seen], x.shape, "spectrum", {"type": "exact"})
    rescued = irls.solve(config)
    assert rescued.converged and rescued.summary["rescues"] and distance(rescued.x, best) < 1e-4

    stuck = irls.solve(config | {"stop": {"rescue": False}}).summary
    assert stuck["status"] == "stalled" and "stop.rescue" in stuck["message"]
    excess = 1 - np.linalg.norm(best, "nuc") / stuck["objective"]
    assert 1e-4 < excess <= stuck["optimality"]


def test_a_result_that_would_fit_any_data_is_stalled(rng):
    operator = sparse_problem(rng, 12, 30)
    summary = irls.solve({"operator": operator, "term": [{"regulariser": "entry-log"}]}).summary
    assert summary["status"] == "stalled" and "12 measurements" in summary["message"]


def test_settings_that_do_not_act_as_they_read_are_named(rng):
    config = {"operator": sparse_problem(rng, 30, 3)}
    term = {"regulariser": "entry-lp", "smoothing": "decay"}
    penalty = {"type": "penalty", "lambda": 2.0}
    for more, fit, words in (
        ({}, penalty, "fades"),
        ({"scale": 3}, "exact", "term.0.scale` has no effect"),
        ({"extra_rank": 3}, "exact", "no singular values"),
    ):
        (warning,) = irls.solve(config | {"term": [term | more], "fit": fit}).summary["warnings"]
        assert words in warning


def corrupted_problem(rng, stretch, size=1):
    """The config of a sparse vector under outliers, and that vector."""
    matrix, x = rng.standard_normal((70, 100)), np.zeros(100)
    x[:6] = size * rng.standard_normal(6)
    y = matrix @ x + 20 * rng.standard_normal(70) * (np.arange(70) < 5)
    return {
        "operator": {"type": "dense", "matrix": stretch * matrix, "measurements": stretch * y},
        "term": [{"regulariser": "entry-log"}],
        "fit": {"type": "robust", "regulariser": "entry-log"},
    }, x


@pytest.mark.parametrize("stretch", [1e-4, 1, 1e3])
def test_a_robust_fit_does_not_depend_on_the_units_of_the_operator(rng, stretch):
    for _ in range(5):
        config, x = corrupted_problem(rng, stretch)
        result = irls.solve(config)
        assert result.converged and distance(result.x, x) < 1e-6
        assert "balanced = true" in result.summary["config"]


def test_a_robust_fit_that_the_config_weighs_is_left_alone(rng):
    config, _ = corrupted_problem(rng, 1)
    for more, warns in (
        ({"scale": 0.01}, False),
        ({"balanced": False}, False),
        ({"smoothing": "decay"}, True),
    ):
        summary = irls.solve(config | {"fit": config["fit"] | more}).summary
        assert "balanced = true" not in summary["config"]
        assert any("`fit.balanced = true`" in line for line in summary["warnings"]) == warns


@pytest.mark.parametrize("balanced", [False, True])
def test_a_rest_while_epsilon_is_above_every_magnitude_is_no_answer(rng, balanced):
    # The outliers swell the first iterate, and with it the first ε.
    config, x = corrupted_problem(rng, 0.1, size=0.02)
    config["fit"]["balanced"] = balanced
    result = irls.solve(config)
    assert result.converged and distance(result.x, x) < 1e-6

    cut_short = irls.solve(config | {"stop": {"max_iterations": 25}}).summary
    assert cut_short["status"] == "max_iterations" and "still falling" in cut_short["message"]


def test_a_convex_rest_under_magnitudes_that_the_data_fixes_is_no_answer():
    # x + 2y = 1 has its least 1-norm at (0, 1/2). The third entry starts ε far above both.
    operator = {"type": "dense", "matrix": np.array([[1.0, 2, 0], [0, 0, 1]])}
    operator["measurements"] = np.array([1.0, 50])
    term = {"regulariser": "entry-lp", "smoothing": "decay"}
    result = irls.solve({"operator": operator, "term": [term], "step": "direct"})
    assert result.converged
    np.testing.assert_allclose(result.x.ravel(), [0, 0.5, 50], atol=1e-5)


@pytest.mark.parametrize("regulariser", ["entry-lp", "row-log"])
def test_a_sparse_term_leaves_a_row_with_no_values_at_zero(regulariser):
    data = np.array([[3, 4], [np.nan, np.nan], [0, 0], [1, 2]])
    operator = {"type": "entries", "data": data}
    result = irls.solve({"operator": operator, "term": [{"regulariser": regulariser}]})
    np.testing.assert_allclose(result.x, np.nan_to_num(data), atol=1e-9)


@pytest.mark.parametrize("seed", [257, 819, 4928])
def test_robust_pca_returns_to_a_line_that_it_gave_up(seed):
    # On these seeds δ falls to rounding before one line is fitted.
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((50, 2)) @ rng.standard_normal((2, 40))
    data = x + (rng.random(x.shape) < 0.1) * 10 * rng.standard_normal(x.shape)
    operator, term = {"type": "identity", "data": data}, {"smoothing": {"order": 2}}
    result = irls.solve({"preset": "robust-pca", "operator": operator, "term": [term]})
    assert result.converged and distance(result.x, x) < 1e-8


def test_a_column_that_is_merely_large_raises_no_doubt(rng):
    x = rng.standard_normal((50, 2)) @ rng.standard_normal((2, 20))
    x[:, 3] *= 500
    operator, term = {"type": "identity", "data": x}, {"smoothing": {"order": 2}}
    result = irls.solve({"preset": "robust-pca", "operator": operator, "term": [term]})
    assert 0.999 < np.sum(np.linalg.svd(x)[2][:2, 3] ** 2) < 1 - 1e-6
    assert result.converged and distance(result.x, x) < 1e-8


def test_noisy_robust_pca_stops_at_the_noise(rng):
    x = rng.standard_normal((200, 2)) @ rng.standard_normal((2, 40))
    data = x + 0.01 * rng.standard_normal(x.shape) + 9 * (rng.random(x.shape) < 0.05)
    result = irls.fit(data, rank=2, preset="robust-pca")
    assert result.converged and result.summary["iterations"] < 100
    to_the_end = irls.fit(data, rank=2, preset="robust-pca", settings={"stop.noise": 0})
    assert distance(result.x, x) < 1.1 * distance(to_the_end.x, x) < 0.01


@pytest.mark.parametrize("repeats", [0, 1])
def test_a_real_image_from_thousands_of_fourier_coefficients(rng, repeats):
    x = np.zeros((72, 72))
    x.flat[rng.choice(x.size, 20, replace=False)] = 1 + rng.random(20)
    places = rng.choice(x.size, 2600, replace=False)
    at = np.divmod(np.append(places, places[:repeats]), 72)
    operator = {"type": "partial-fourier", "rows": 72, "cols": 72}
    operator |= {"frequencies": np.transpose(at), "measurements": np.fft.fft2(x, norm="ortho")[at]}
    term = {"regulariser": "entry-log", "smoothing": {"type": "order", "order": 25}}
    result = irls.solve({"field": "real", "operator": operator, "term": [term]})
    assert result.converged and distance(result.x, x) < 1e-9


def test_a_start_at_which_an_exponential_underflows(rng, tmp_path):
    t = np.linspace(300, 5000, 30)
    y = 40 * np.exp(-t / 900) + 5 + 0.2 * rng.standard_normal(30)
    np.savetxt(
        path := tmp_path / "points.csv", np.c_[t, y], delimiter=",", header="t,y", comments=""
    )
    operator = {"type": "formula", "data": str(path), "response": "y", "model": "a*exp(-k*t)+c"}
    operator["start"] = {"a": 1, "k": 1, "c": 1}
    best, _ = curve_fit(lambda t, a, k, c: a * np.exp(-k * t) + c, t, y, [40, 1e-3, 5])
    result = irls.solve({"operator": operator})
    assert result.converged
    found = [result.summary["parameters"][name] for name in "akc"]
    np.testing.assert_allclose(found, best, rtol=1e-5)
    stuck = irls.solve({"operator": operator, "stop": {"rescue": False}}).summary
    assert stuck["status"] == "stalled" and "`start`" in stuck["message"]
