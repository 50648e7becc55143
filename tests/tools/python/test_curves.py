"""Curve fits, against statsmodels, SciPy and a linear program."""

import json

import irls
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from driver import ROOT, run
from scipy import optimize, stats

DECAY = "y ~ a*exp(-b*x)+c"


def decay(x, a, b, c):
    return a * np.exp(-b * x) + c


def decay_points(seed, count=400):
    rng = np.random.default_rng(seed)
    x, sigma = rng.uniform(0, 900, count), rng.uniform(0.5, 2, count)
    return pd.DataFrame(
        {"x": x, "y": decay(x, 40, 0.004, 7) + sigma * rng.standard_normal(count), "s": sigma}
    )


def values(by_name):
    return list(by_name.values())


def plane(name):
    if name == "stackloss":
        return pd.read_csv(ROOT / "tools/examples/nr-irls/stackloss.csv").set_axis(
            [*"uvwy"], axis=1
        )
    rng = np.random.default_rng(1)
    x = rng.standard_normal((6000 if name == "long" else 80, 3))
    return pd.DataFrame(x, columns=[*"uvw"]).assign(y=1 + x @ [1, 2, 3] + rng.standard_t(2, len(x)))


@pytest.mark.parametrize("name", ["stackloss", "short", "long"])
@pytest.mark.parametrize("loss", ["huber", "tukey"])
def test_losses_and_their_errors_agree_with_statsmodels(loss, name):
    data = plane(name)
    norm = sm.robust.norms.HuberT() if loss == "huber" else sm.robust.norms.TukeyBiweight()
    theirs = sm.RLM(data["y"], sm.add_constant(data[[*"uvw"]]), norm).fit(
        conv="coefs", tol=1e-12, maxiter=500
    )
    ours = irls.fit_curve("y ~ a + b*u + c*v + d*w", data, loss=loss)
    np.testing.assert_allclose(values(ours.parameters), theirs.params, rtol=1e-5)
    np.testing.assert_allclose(values(ours.standard_errors), theirs.bse, rtol=1e-4)


@pytest.mark.parametrize("count", [50, 5000])
@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("most", [np.inf, 35])
def test_bounds_and_sigma_agree_with_curve_fit(most, absolute, count):
    data = decay_points(2, count)
    limits = ([0, 0, -np.inf], [most, np.inf, np.inf])
    best, covariance = optimize.curve_fit(
        decay,
        data["x"],
        data["y"],
        [30, 0.005, 5],
        data["s"],
        absolute,
        bounds=limits,
        xtol=1e-14,
        ftol=1e-14,
        x_scale="jac",
    )
    options = {"bounds": {"a": (0, most), "b": (0, None)}, "absolute_sigma": absolute}
    formula = irls.fit_curve(DECAY, data, sigma="s", **options)
    function = irls.fit_curve(decay, data["x"], data["y"], sigma=data["s"], **options)
    for fit in (formula, function):
        np.testing.assert_allclose(values(fit.parameters), best, rtol=1e-6)
        np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-3)
        np.testing.assert_allclose(fit.residuals, data["y"] - decay(data["x"], *best), atol=1e-4)
    bands = formula.intervals({"x": [1.0, 500]}), function.intervals([1.0, 500])
    np.testing.assert_allclose(bands[0]["curve_low"], bands[1]["curve_low"], rtol=1e-6)


@pytest.mark.parametrize(
    "term",
    [
        "sqrt(b*x)",
        "log(b+x)",
        "sin(b*x)",
        "cos(b*x)",
        "x^b",
        "(b+x)^3",
        "-1/(b+x)^2",
        "tanh(b*x)",
        "atan2(b,x)",
        "exp(-b*x)",
    ],
)
def test_blocks_of_rows_give_what_single_rows_do(term):
    """A short table is evaluated row by row, and four copies of it in blocks."""
    x = np.linspace(0, 2, 101)
    short = {
        "x": x,
        "y": 2 * eval(term.replace("^", "**"), {**vars(np), "x": x, "b": 0.8})
        + np.cos(40 * x) / 50,
    }
    fits = [
        irls.fit_curve(
            f"y ~ a * ({term})",
            {name: np.tile(column, copies) for name, column in short.items()},
            start={"a": 1, "b": 0.7},
        )
        for copies in (1, 4)
    ]
    np.testing.assert_allclose(*(values(fit.parameters) for fit in fits), rtol=1e-6)
    scaled = [fit.covariance * fit.summary["degrees_of_freedom"] for fit in fits]
    np.testing.assert_allclose(*scaled, rtol=1e-5)


@pytest.mark.parametrize("quantile", [0.1, 0.5, 0.8])
def test_a_quantile_fit_solves_its_linear_program(quantile):
    data = plane("short")
    design, count = sm.add_constant(data[[*"uvw"]]).to_numpy(), len(data)
    costs = np.r_[np.zeros(4), np.full(count, quantile), np.full(count, 1 - quantile)]
    rows = np.c_[design, np.eye(count), -np.eye(count)]
    best = optimize.linprog(
        costs, A_eq=rows, b_eq=data["y"], bounds=4 * [(None, None)] + 2 * count * [(0, None)]
    )
    fit = irls.fit_curve("y ~ a + b*u + c*v + d*w", data, quantile=quantile)
    np.testing.assert_allclose(values(fit.parameters), best.x[:4], atol=1e-4)


@pytest.mark.parametrize(
    "options",
    [{"loss": "cauchy"}, {"loss": "welsch"}, {"loss": "geman-mcclure"}, {"quantile": 0.7}],
)
def test_standard_errors_match_the_scatter_of_repeats(options):
    rng, x = np.random.default_rng(3), np.linspace(0, 1, 301)
    fits = [
        irls.fit_curve("y ~ a*x + b", {"x": x, "y": x + rng.standard_t(3, 301)}, **options)
        for _ in range(60)
    ]
    stated = np.mean([fit.standard_errors["a"] for fit in fits])
    assert 0.75 < stated / np.std([fit.parameters["a"] for fit in fits]) < 1.3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("formula", "truth"), [("y ~ a*x + b", [-0.04, 45]), (DECAY, [40, 0.004, 7])]
)
def test_a_graduated_fit_survives_70_percent_of_outliers(formula, truth, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 900, 300)
    clean = decay(x, *truth) if len(truth) == 3 else np.polyval(truth, x)
    y = np.where(
        rng.random(300) < 0.7, rng.uniform(0, 50, 300), clean + 0.4 * rng.standard_normal(300)
    )
    fit = irls.fit_curve(formula, {"x": x, "y": y}, graduated=True)
    assert abs(fit.predict({"x": x}) - clean).max() < 1 and 0.25 < fit.summary["noise"] < 0.6


def test_a_start_at_the_least_squares_fit_is_still_reweighted():
    data, formula = plane("short"), "y ~ a + b*u + c*v + d*w"
    starts = irls.fit_curve(formula, data).parameters, dict.fromkeys("abcd", 0.0)
    fits = [irls.fit_curve(formula, data, start=start, loss="huber", scale=1) for start in starts]
    np.testing.assert_allclose(*(values(fit.parameters) for fit in fits), rtol=1e-6)


def test_peaks_need_no_start():
    x = np.linspace(300, 700, 200)
    y = 3 + 9 * np.exp(-(((x - 420) / 15) ** 2)) + 4 / (1 + ((x - 600) / 8) ** 2)
    fit = irls.fit_curve("y ~ c + a*exp(-((x-m)/w)^2) + b/(1+((x-n)/v)^2)", {"x": x, "y": y})
    np.testing.assert_allclose(values(fit.parameters), [3, 9, 420, 15, 4, 600, 8], rtol=1e-7)


def test_a_loss_serves_a_matrix_too():
    rng = np.random.default_rng(5)
    truth = rng.standard_normal((60, 2)) @ rng.standard_normal((2, 40))
    y = truth + np.where(rng.random(truth.shape) < 0.05, 20, 0.01) * rng.standard_normal(
        truth.shape
    )
    term = {"regulariser": "log-det", "smoothing": {"type": "order", "order": 2}}
    result = irls.solve(
        {
            "operator": {"type": "entries", "data": y},
            "term": [term],
            "fit": {"type": "robust", "regulariser": "cauchy"},
        }
    )
    assert np.linalg.norm(result.x - truth) < 0.02 * np.linalg.norm(truth)


def test_the_driver_fits_prints_saves_and_predicts(tmp_path):
    data = decay_points(4, 60)
    data["y"] = decay(data["x"], 40, 0.004, 7) + np.cos(np.arange(60))
    data.loc[[6, 40], "y"] += 50
    data.to_csv(tmp_path / "d.csv", index=False)
    fit = ["fit", "d.csv", DECAY, "--loss", "tukey", "--bounds", "b=0:"]
    table = run(tmp_path, *fit, "--report", "r.html").stdout
    assert "Standard error" in table and "rows 7, 41" in table
    assert "95% band" in (tmp_path / "r.html").read_text()
    (tmp_path / "c.toml").write_text(run(tmp_path, *fit, "--print-config").stdout)
    summaries = [
        json.loads(run(tmp_path, *command, "--json").stdout) for command in (fit, ["run", "c.toml"])
    ]
    assert summaries[0]["standard_errors"] == summaries[1]["standard_errors"]

    (tmp_path / "q.csv").write_text("name,x\np,100\nq,\n")
    run(tmp_path, "fit", "d.csv", "y ~ a + b*x", "--model", "m.npz")
    run(tmp_path, "predict", "m.npz", "q.csv", "--interval", 0.9, "-o", "p.csv")
    theirs = sm.OLS(data["y"], sm.add_constant(data["x"])).fit().get_prediction([1, 100])
    ours = pd.read_csv(tmp_path / "p.csv").set_index("name")
    expected = [
        100,
        *theirs.predicted_mean,
        *theirs.conf_int(True, 0.1)[0],
        *theirs.conf_int(False, 0.1)[0],
    ]
    np.testing.assert_allclose(ours.loc["p"], expected)
    assert ours.loc["q"].isna().all()


def test_a_stored_formula_of_version_3_opens(tmp_path):
    """It is y = a x + b through (0, 1), (1, 2), (2, 5) and (3, 6)."""
    (tmp_path / "q.csv").write_text("x\n1.5\n")
    run(
        tmp_path,
        "predict",
        ROOT / "tests/tools/python/model_v3.npz",
        "q.csv",
        "--interval",
        0.9,
        "-o",
        "p.csv",
    )
    row = pd.read_csv(tmp_path / "p.csv").iloc[0]
    assert row["curve_high"] == pytest.approx(3.5 + stats.t.ppf(0.95, 2) * np.sqrt(0.1))


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ([DECAY, "--start", "k=1"], 2, "unknown parameter 'k'"),
        ([DECAY, "--start", "a=50", "--bounds", "a=0:35"], 2, "a = 50 lies outside its bounds"),
        (["y ~ a*log(b*x)", "--start", "a=1,b=-1"], 2, "undefined in row 1"),
        (["z ~ a*x"], 2, "unknown name 'z'"),
        (["y ~ a*X + b"], 2, "uses no column"),
        (["a*x"], 2, "needs the response"),
        ([DECAY, "--loss", "hubert"], 2, "Did you mean 'huber'"),
        (["y ~ a*b*x + c"], 0, "does not tell a and b apart"),
        (["y ~ a*x + 0*b"], 3, "does not depend on b"),
    ],
)
def test_mistakes_are_named(arguments, code, words, tmp_path):
    decay_points(6, 30).to_csv(tmp_path / "d.csv", index=False)
    assert words in run(tmp_path, "fit", "d.csv", *arguments, code=code).stderr
