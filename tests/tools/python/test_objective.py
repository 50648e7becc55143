"""A config's objective is what is minimised, reported and explained."""

import irls
import numpy as np
import pytest
from driver import ROOT, run
from scipy.optimize import linprog

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def steps_with_spikes(rng):
    y = np.repeat([0.0, 3, 1], 12) + 0.1 * rng.standard_normal(36)
    y[[5, 20, 30]] += 8
    return y


def variation_config(y, **keys):
    return {
        "operator": {"type": "identity", "data": y},
        "term": [{"transform": "difference", "regulariser": "entry-lp", **keys}],
        "fit": {"type": "robust", "regulariser": "entry-lp", **keys},
    }


def least_absolute(matrix, target, above=1.0, below=1.0):
    """The least weighted sum of the parts of matrix @ x - target above and below 0."""
    count, unknowns = matrix.shape
    costs = np.r_[np.zeros(unknowns), above * np.ones(count), below * np.ones(count)]
    bounds = [(None, None)] * unknowns + [(0, None)] * (2 * count)
    system = np.hstack([matrix, -np.eye(count), np.eye(count)])
    return linprog(costs, A_eq=system, b_eq=target, bounds=bounds).fun


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_total_variation_under_an_absolute_fit_is_the_linear_program(rng, unit):
    y = steps_with_spikes(rng)
    least = least_absolute(np.vstack([np.diff(np.eye(36), axis=0), np.eye(36)]), np.r_[[0] * 35, y])
    result = irls.solve(variation_config(unit * y))
    x = result.x / unit
    assert result.converged and not result.summary["warnings"]
    assert abs(np.diff(x)).sum() + abs(x - y).sum() == pytest.approx(least, rel=1e-6)
    assert result.summary["objective"] == pytest.approx(unit * least, rel=1e-6)


def test_normalised_terms_report_their_scales_and_claim_no_gap(rng):
    summary = irls.solve(variation_config(steps_with_spikes(rng), normalised=True)).summary
    first, second = summary["epsilon"]
    assert summary["effective_scales"] == pytest.approx([1, second / first])
    assert "gap" not in summary and any("has faded out" in line for line in summary["warnings"])


def test_settings_that_do_not_act_as_they_read_are_warned_of(rng):
    matrix = rng.standard_normal((30, 60))
    operator = {"type": "dense", "matrix": matrix, "measurements": matrix[:, :3].sum(1)}
    term = {"regulariser": "entry-lp", "smoothing": "decay"}
    penalty = {"type": "penalty", "lambda": 2.0}
    for more, fit, words in (
        ({"normalised": True}, penalty, "has faded out"),
        ({"normalised": True, "regulariser": "entry-log"}, penalty, "fades"),
        ({"scale": 3}, "exact", "term.0.scale` has no effect"),
        ({"extra_rank": 3}, "exact", "no singular values"),
    ):
        config = {"operator": operator, "term": [term | more], "fit": fit}
        (warning,) = irls.solve(config).summary["warnings"]
        assert words in warning


def test_the_scalings_of_huber_and_pinball(rng):
    matrix, y = rng.standard_normal((40, 6)), rng.standard_normal(40)
    operator = {"type": "dense", "matrix": matrix, "measurements": y}
    fit = {"type": "robust", "regulariser": {"type": "pinball", "quantile": 0.8}}
    result = irls.solve({"operator": operator, "term": [{"regulariser": "entry-lp"}], "fit": fit})
    stacked, target = np.vstack([np.eye(6), matrix]), np.r_[np.zeros(6), y]
    least = least_absolute(stacked, target, np.r_[[1] * 6, [0.4] * 40], np.r_[[1] * 6, [1.6] * 40])
    assert result.converged and result.summary["objective"] == pytest.approx(least, rel=1e-5)

    term = {"regulariser": "huber", "smoothing": {"type": "fixed", "epsilon": 0.05}, "scale": 3}
    fit = {"type": "penalty", "lambda": 0.5}
    result = irls.solve({"operator": operator, "term": [term], "fit": fit})
    u = abs(result.x) / (1.345 * 0.05)
    rho = 1.345**2 * 0.05 * np.where(u < 1, u * u / 2, u - 0.5)
    value = 3 * rho.sum() + np.sum((matrix @ result.x - y) ** 2)
    assert result.summary["objective"] == pytest.approx(value) and result.summary["gap"] < 1e-8


def test_the_objective_counts_what_a_partial_svd_leaves_out(rng):
    x = rng.standard_normal((60, 2)) @ rng.standard_normal((2, 50))
    data = np.where(rng.random(x.shape) < 0.6, x + 0.05 * rng.standard_normal(x.shape), np.nan)
    rule = {"type": "fixed", "epsilon": 3.0}
    term = {"regulariser": "schatten", "smoothing": rule, "svd": "partial"}
    result = irls.solve({"operator": {"type": "entries", "data": data}, "term": [term]})
    t = np.linalg.svd(result.x, compute_uv=False)
    value = np.where(t > 3, t - 1.5, t * t / 6).sum()
    assert result.summary["objective"] == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("size", [0.5, 10])
def test_a_logarithm_under_a_penalty_never_converges_to_nothing(rng, size):
    matrix, x = rng.standard_normal((30, 60)) / np.sqrt(30), np.zeros(60)
    x[:3] = size
    operator = {"type": "dense", "matrix": matrix, "measurements": matrix @ x}
    fit = {"type": "penalty", "lambda": 1.0}
    result = irls.solve({"operator": operator, "term": [{"regulariser": "entry-log"}], "fit": fit})
    assert np.isfinite(result.summary["objective"])
    if size > 1:
        assert result.converged and abs(result.x - x).max() < 0.5
    else:
        assert result.summary["status"] == "stalled" and "is zero" in result.summary["message"]


def test_starts_under_tukeys_loss_are_ranked_by_that_loss(rng, tmp_path):
    # Three points lie on y = 5x exactly, which a sum of small powers would prefer to the crowd.
    x = np.linspace(1, 2, 9)
    y = np.where(np.arange(9) % 3 == 0, 5 * x, x + 0.05 * rng.standard_normal(9))
    path = tmp_path / "points.csv"
    np.savetxt(path, np.c_[x, y], delimiter=",", header="x,y", comments="")
    operator = {"type": "formula", "data": path, "response": "y", "model": "a*x", "start": {"a": 5}}
    rule = {"type": "fixed", "epsilon": 0.1}
    fit = {"type": "robust", "regulariser": "tukey", "smoothing": rule}
    result = irls.solve({"operator": operator, "fit": fit, "search": {"starts": 40}})
    assert result.summary["parameters"]["a"] == pytest.approx(1, abs=0.05)


def test_spelling_a_default_out_changes_nothing(rng):
    matrix = rng.standard_normal((30, 50))
    operator = {"type": "dense", "matrix": matrix, "measurements": matrix[:, :3].sum(1)}
    for regulariser, fit in (
        ("entry-lp", {"type": "penalty", "lambda": 0.5}),
        ("entry-log", {"type": "penalty", "lambda": 0.5}),
        ("entry-log", {"type": "robust", "regulariser": "entry-log"}),
    ):
        plain = {"regulariser": regulariser}
        spelt = plain | {"weight": "diagonal", "smoothing": "decay", "scale": 1}
        one, other = (
            irls.solve({"operator": operator, "term": [term], "fit": fit})
            for term in (plain, spelt)
        )
        assert one.summary["config"] == other.summary["config"]
        np.testing.assert_array_equal(one.x, other.x)


@pytest.mark.parametrize("name", ["robust-pca", "lasso", "girls", "sparse-phase-retrieval"])
def test_a_printed_config_gives_the_same_bits_and_no_warning(name, tmp_path):
    config = ROOT / "tools/examples" / name / "config.toml"
    printed = run(tmp_path, "run", config, "--print-config", "-o", "first.npy").stdout
    assert "[[attempt]]" in printed and "check" in printed
    (tmp_path / "printed.toml").write_text(printed)
    assert not run(tmp_path, "run", "printed.toml", "-q", "-o", "second.npy").stderr
    assert (tmp_path / "first.npy").read_bytes() == (tmp_path / "second.npy").read_bytes()


def test_explain_gives_the_constants_and_the_reasons(tmp_path):
    config = ROOT / "tools/examples/lasso/config.toml"
    settings = ["--set", "fit.lambda=0.25", "--set", "term.scale=3"]
    text = run(tmp_path, "explain", config, *settings).stdout
    for words in (
        "3 · Σ f0(t)  +  ‖A(X) − y‖² / (2 · 0.25)",
        "It is convex",
        "duality-gap",
        "is chosen as the cheapest",
        "declines, as it needs a nonlinear operator",
    ):
        assert words in text


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
@pytest.mark.parametrize("factor", [0.8, 1 - 1e-12])
def test_the_gap_bounds_the_error_of_the_objective_without_smoothing(rng, tolerance, factor):
    matrix, y = rng.standard_normal((20, 50)), rng.standard_normal(20)
    config = {
        "operator": {"type": "dense", "matrix": matrix, "measurements": y},
        "term": [{"regulariser": "entry-lp"}],
        "fit": {"type": "penalty", "lambda": 1.0},
    }
    least = irls.solve(config).summary["objective"]
    config["term"][0]["smoothing"] = {"type": "decay", "factor": factor}
    config["attempt"] = [{"start": "initial"}]
    result = irls.solve(config | {"step": "direct", "stop": {"tolerance": tolerance}})
    excess = (abs(result.x).sum() + np.sum((matrix @ result.x - y) ** 2) / 2) / least - 1
    assert result.converged == (factor < 0.9) == (excess < np.sqrt(tolerance))
    assert excess <= 1.1 * result.summary.get("gap", tolerance)
