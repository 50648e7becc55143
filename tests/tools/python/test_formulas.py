"""Linear formulas, text columns, robust starts and the search for a start."""

import json
import pickle

import irls
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from driver import ROOT, run


def sites(rows=120):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"x": rng.uniform(1, 5, rows), "z": rng.random(rows), "k": rng.integers(1, 4, rows)}
    )
    frame["site"], frame["arm"] = rng.choice(["oak", "elm", "fir"], rows), rng.choice([*"uv"], rows)
    return frame.assign(y=rng.poisson(np.exp(0.4 * frame.x + (frame.site == "oak"))))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("x + z", None),
        ("1", None),
        ("x*site*arm", None),
        ("site + x:arm - 1", None),
        ("0 + site:arm", None),
        ("site/x", None),
        ("(x + z + site)^2 - x:z", "(x + z + site)**2 - x:z"),
        (". - k", "x + z + site + arm"),
        ("log(x) + I(z^2) + factor(k)", "np.log(x) + I(z**2) + C(k)"),
        ("I(ifelse(x > 2 & site != 'oak', z, 0))", "I(z * ((x > 2) & (site != 'oak')))"),
    ],
)
@pytest.mark.parametrize("family", [None, "gaussian"])
def test_a_linear_formula_has_the_columns_that_statsmodels_gives_it(ours, theirs, family):
    frame = sites()
    peer = smf.ols(f"y ~ {theirs or ours}", frame).fit()
    fit = irls.fit_curve(f"y ~ {ours}", frame, family=family)
    for found, wanted in (fit.parameters, peer.params), (fit.p_values, peer.pvalues):
        np.testing.assert_allclose(sorted(found.values()), sorted(wanted), rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(fit.predict(frame[:2]), peer.fittedvalues[:2])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ a + b*site", r"'site' has text.*Write a\[site\]"),
        ("y ~ x:sight", "unknown column 'sight'"),
        ("y ~ 2*x", r"arithmetic goes inside I\(\)"),
        ("y ~ log(x - 3)", r"log\(x - 3\) is not finite in row"),
        ("site ~ x", "3 different values, and not two"),
        ("y ~ a*(site == 'ash')", "no row has 'ash'"),
        ("cbind(y, k) ~ x", "must be a loss"),
    ],
)
def test_mistakes_are_named(formula, message):
    with pytest.raises(irls.Error, match=message):
        irls.fit_curve(formula, sites())


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x^2", r"Write I\(x\^2\)"),
        ("y ~ x + I(2*x)", r"I\(2\*x\) is left at 0"),
        ("y ~ x + sitte", "the column is 'site'"),
        ("y ~ x + Z", "'Z' is no column"),
    ],
)
def test_likely_slips_are_warned_of(formula, message):
    with pytest.warns(UserWarning, match=message):
        irls.fit_curve(formula, sites(), family="poisson")


def test_a_parameter_differs_by_group_and_by_fits_each_alone(tmp_path):
    frame, formula = sites(), "y ~ a[site]*exp(b[site]*x)"
    together = irls.fit_curve(formula, frame).parameters
    alone = irls.fit_curve("y ~ a*exp(b*x)", frame, by="site")
    wanted = {
        f"{name}[{site}]": value
        for site, fit in alone.items()
        for name, value in fit.parameters.items()
    }
    assert together == pytest.approx(wanted, rel=1e-6) and len(wanted) == 6
    frame.to_csv(tmp_path / "in.csv", index=False)
    done = run(
        tmp_path, "fit", "in.csv", "y ~ a*exp(b*x)", "--by", "site", "-o", "all.csv", "--json"
    )
    assert [json.loads(line)["group"] for line in done.stdout.splitlines()] == ["elm", "fir", "oak"]
    found = pd.read_csv(tmp_path / "all.csv")
    assert dict(
        zip(found.parameter + "[" + found.site + "]", found.value, strict=True)
    ) == pytest.approx(wanted)


def test_a_stored_model_keeps_its_levels_dates_and_link(tmp_path):
    frame = sites().assign(day=pd.date_range("2024-02-20", periods=120))
    frame.to_csv(tmp_path / "in.csv", index=False)
    new = frame[:49:-7].drop(columns="y").assign(site=["ash", *["oak"] * 9])
    new.to_csv(tmp_path / "new.csv", index=False)
    formula = "y ~ x*site + day + factor(k) + offset(log(z))"
    run(tmp_path, "fit", "in.csv", formula, "--family", "poisson", "--model", "m.npz")
    frame["t"], new["t"] = frame.index, new.index
    peer = smf.poisson("y ~ x*site + t + C(k)", frame, offset=np.log(frame.z)).fit(disp=0)
    for model in "m.npz", ROOT / "tests/tools/python/model_v4.npz":
        done = run(tmp_path, "predict", model, "new.csv", "-o", "out.csv", "--interval", 0.9)
        out = pd.read_csv(tmp_path / "out.csv")
        assert "new level" in done.stderr and np.isnan(out.prediction[0])
        np.testing.assert_allclose(
            out.prediction[1:], peer.predict(new[1:], offset=np.log(new.z[1:]))
        )
        assert ((out.curve_low < out.prediction) & (out.prediction < out.curve_high))[1:].all()


def test_the_report_draws_the_path(tmp_path):
    sites().to_csv(tmp_path / "in.csv", index=False)
    run(
        tmp_path,
        "fit",
        "in.csv",
        "y ~ .",
        "--family",
        "poisson",
        "--penalty",
        "lasso",
        "--report",
        "r.html",
    )
    page = (tmp_path / "r.html").read_text()
    assert "The path of λ" in page and page.count("site[oak]") >= 2


def test_polars_frames_work_as_those_of_pandas_do():
    frame = sites()
    frame.loc[::9, ["x", "site"]] = None
    other = pl.DataFrame(
        {name: [None if pd.isna(one) else one for one in frame[name].tolist()] for name in frame}
    )
    with pytest.warns(UserWarning, match="skipped 14"):
        one, two = (irls.fit_curve("y ~ .", data).parameters for data in (frame, other))
    assert one == two
    filled, wanted = irls.complete(other), irls.complete(frame)
    assert filled.schema == other.schema and filled["site"].to_list() == wanted.site.tolist()
    np.testing.assert_allclose(filled["x"], wanted.x)


@pytest.mark.parametrize(
    ("rows", "columns", "share"), [(60, 1, 0.3), (200, 8, 0.2), (600, 50, 0.1)]
)
def test_tukey_rejects_bad_leverage_points_and_does_not_count_them(rows, columns, share):
    rng = np.random.default_rng(1)
    x, bad = rng.standard_normal((rows, columns)), int(share * rows)
    y, direction = 3 * x.sum(1) + rng.standard_normal(rows), np.abs(rng.standard_normal(columns))
    x[:bad] += 10 * direction / np.linalg.norm(direction)
    frame = pd.DataFrame(x).add_prefix("x").assign(y=y)
    fit, clean = irls.fit_curve("y ~ .", frame, loss="tukey"), irls.fit_curve("y ~ .", frame[bad:])
    assert fit.converged and set(range(bad)) <= set(fit.outliers) and len(fit.outliers) < bad + 6
    for name, error in clean.standard_errors.items():
        assert abs(fit.parameters[name] - clean.parameters[name]) < error
        assert 0.85 < fit.standard_errors[name] / error < 1.25


@pytest.mark.parametrize("origin", [0, 1.7e9, -3e7])
@pytest.mark.parametrize("seed", range(2))
def test_a_period_is_the_one_that_the_sampling_shows(origin, seed):
    rng, t = np.random.default_rng(seed), 3600.0 * np.arange(100)
    y = 3 * np.sin(2 * np.pi * t / 50_000 + seed) + 0.3 * rng.standard_normal(100)
    fit = irls.fit_curve("y ~ a*sin(2*pi*x/P + p) + c", {"x": origin + t, "y": y})
    assert fit.converged and abs(fit.parameters["P"]) == pytest.approx(50_000, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_two_narrow_peaks_are_found(seed):
    rng, x = np.random.default_rng(seed), np.arange(5000.0)
    at = rng.uniform(500, 4500)
    y = 8 * np.exp(-(((x - at) / 6) ** 2)) + 4 * np.exp(-(((x - at + 15) / 7) ** 2))
    formula = "y ~ a*exp(-((x-m)/s)^2) + b*exp(-((x-n)/t)^2) + c"
    found = irls.fit_curve(formula, {"x": x, "y": y + 0.2 * rng.standard_normal(5000)}).parameters
    np.testing.assert_allclose(sorted([found["m"], found["n"]]), [at - 15, at], atol=0.6)


def test_a_threshold_lies_in_the_middle_of_its_gap():
    x = np.arange(3000.0)
    y = np.where(x > 1234, 5, 1) + 0.1 * np.random.default_rng(0).standard_normal(3000)
    fit = irls.fit_curve("y ~ ifelse(x > c, a, b)", {"x": x, "y": y})
    assert fit.converged and fit.parameters["c"] == pytest.approx(1234.5)


def test_the_ends_of_an_interval_differ_in_print():
    x = np.arange(50.0)
    y = 1.7e9 + x + 0.01 * np.random.default_rng(0).standard_normal(50)
    low, _, high = str(irls.fit_curve("y ~ x", {"x": x, "y": y})).splitlines()[1].split()[3:6]
    assert 0.005 < float(high) - float(low) < 0.02


@pytest.mark.parametrize("options", [{}, {"loss": "tukey"}, {"family": "gaussian"}])
def test_a_redundant_column_changes_nothing_else(options):
    frame = sites(30)
    plain = irls.fit_curve("y ~ x + z", frame, **options)
    with pytest.warns(UserWarning, match="is left at 0"):
        fit = pickle.loads(pickle.dumps(irls.fit_curve("y ~ x + I(1 - 2*x) + z", frame, **options)))
    assert fit.converged and fit.standard_errors["z"] == pytest.approx(plain.standard_errors["z"])
    np.testing.assert_allclose(
        fit.intervals(frame)["curve_low"], plain.intervals(frame)["curve_low"], rtol=1e-5
    )


def test_a_date_compares_with_any_day_and_a_passed_column_is_a_category(tmp_path):
    days = pd.date_range("2020-12-20", periods=20, freq="2D")
    kinds = [*"46" * 9, "4", "rotary"]
    frame = pd.DataFrame({"day": days, "kind": kinds, "y": 3 * (days > "2021-01-02") + 1})
    frame.to_csv(tmp_path / "in.csv", index=False)
    done = run(
        tmp_path,
        "fit",
        "in.csv",
        "y ~ I(day > '2021-01-02') + kind",
        "--pass-through",
        "kind",
        "--json",
    )
    np.testing.assert_allclose(
        [*json.loads(done.stdout)["parameters"].values()], [1, 3, 0, 0], atol=1e-9
    )
