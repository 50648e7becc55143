"""Draws, the pooling of their fits, and new rows and users."""

import json
import pickle

import irls
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from driver import run
from scipy import stats
from sklearn.impute import SimpleImputer


def survey(rng, rows=600):
    x = rng.standard_normal(rows)
    full = pd.DataFrame(
        {
            "x": x,
            "y": 0.5 * x + rng.standard_normal(rows),
            "visits": rng.poisson(3 * np.exp(0.3 * x)) * (rng.random(rows) < 0.2),
            "income": np.exp(0.5 * x + rng.standard_normal(rows)).round(3),
            "dose": np.array([2.5, 5, 20])[rng.integers(3, size=rows)],
            "smokes": np.where(rng.logistic(size=rows) < 1.5 * x, "yes", "no"),
        }
    )
    return full, full.mask(rng.random(full.shape) < [0, 0.4, 0.4, 0.4, 0.4, 0.4])


@pytest.fixture(scope="module")
def drawn():
    full, given = survey(np.random.default_rng(0))
    return full, given, irls.draws(given, 40)


def test_draws_keep_the_shape_and_the_values_of_each_column(drawn):
    _, given, tables = drawn
    new = pd.concat(table.where(given.isna()) for table in tables)
    assert abs((new.visits.dropna() == 0).mean() - (given.visits.dropna() == 0).mean()) < 0.04
    assert (new.visits.dropna() % 1 == 0).all() and set(new.dose.dropna()) == {2.5, 5, 20}
    assert new.income.min() > 0 and new.income.round(3).equals(new.income)
    assert stats.ks_2samp(new.income.dropna(), given.income.dropna()).statistic < 0.08
    assert all(table.mask(given.isna()).equals(given) for table in tables)


def test_a_count_that_only_a_mixture_predicts_keeps_its_zeros():
    rng = np.random.default_rng(3)
    x = rng.standard_normal((2000, 2))
    visits = rng.poisson(np.exp(1.5 * abs(x[:, 0]))) * (
        rng.random(2000) < 0.1 + 0.6 * (abs(x[:, 0]) > 1.2)
    )
    given = pd.DataFrame(
        {"a": x[:, 0], "b": x[:, 1], "visits": np.where(rng.random(2000) < 0.3, np.nan, visits)}
    )
    new = pd.concat(table.visits[given.visits.isna()] for table in irls.draws(given, 10))
    assert abs((new == 0).mean() - (visits == 0).mean()) < 0.04


@pytest.mark.parametrize(("formula", "family"), [("y ~ x", None), ("smokes ~ x", "binomial")])
def test_pooling_gives_the_fit_of_the_complete_rows(drawn, formula, family):
    """With holes in the response alone, the other rows say nothing of the slope."""
    _, given, tables = drawn
    pooled = irls.fit_curve(formula, tables, family=family)
    plain = irls.fit_curve(formula, given.dropna(subset=formula.split()[0]), family=family)
    error = plain.standard_errors["x"]
    assert abs(pooled.parameters["x"] - plain.parameters["x"]) < 0.5 * error
    assert 0.87 < pooled.standard_errors["x"] / error < 1.2


def test_the_driver_and_python_pool_by_rubins_rules(drawn, tmp_path):
    tables, names = drawn[2][:5], [f"d{n}.csv" for n in range(5)]
    fits = [smf.ols("y ~ x", table).fit() for table in tables]
    slopes = [fit.params["x"] for fit in fits]
    between = 1.2 * np.var(slopes, ddof=1)
    total = np.mean([fit.bse["x"] ** 2 for fit in fits]) + between
    share = between / total
    freedom = 1 / (share**2 / 4 + 601 / (599 * 598 * (1 - share)))
    expected = stats.t.interval(0.95, freedom, np.mean(slopes), np.sqrt(total))
    for table, name in zip(tables, names, strict=True):
        table.to_csv(tmp_path / name, index=False)
    summary = json.loads(run(tmp_path, "fit", *names, "y ~ x", "--json", "--model", "m.npz").stdout)
    by_function = irls.fit_curve(
        lambda t, a, x: a + x * t, *zip(*((t.x, t.y) for t in tables), strict=True)
    )
    for found in (summary, irls.fit_curve("y ~ x", tables).summary, by_function.summary):
        assert np.allclose(found["confidence_intervals"]["x"], expected, rtol=1e-5)
    assert "Pooled 5 draws" in run(tmp_path, "fit", *names, "y ~ x").stdout
    (tmp_path / "new.csv").write_text("x\n0\n1\n")
    run(tmp_path, "predict", "m.npz", "new.csv", "-o", "p.csv")
    assert np.allclose(pd.read_csv(tmp_path / "p.csv").prediction.diff()[1], np.mean(slopes))
    assert "is an input" in run(tmp_path, "fit", *names, "y ~ x", "-o", names[3], code=2).stderr


def test_tables_that_are_no_draws_of_one_are_named(drawn):
    tables = drawn[2]
    for others in (tables[1], tables[1][300:]):
        with pytest.warns(UserWarning, match="not draws of one table"):
            irls.fit_curve("y ~ x", [tables[0][:300], others])
    with pytest.raises(irls.Error, match="no standard errors"):
        irls.fit_curve("y ~ x + dose", tables[:2], penalty="ridge", lam=1.0)


def test_draws_of_a_gap_wander_as_the_series_does():
    walk = np.random.default_rng(1).standard_normal(1500).cumsum()
    gaps = np.arange(1500) % 250 // 40 == 3
    draws = np.array(irls.draws(np.where(gaps, np.nan, walk)[:, None], 30, series=True))[..., 0]
    assert 0.75 < np.diff(draws)[:, gaps[1:]].std() < 1.35
    # A Brownian bridge of 41 steps has the variance 41/4 in its middle.
    assert 0.65 < draws[:, 140::250].std(0).mean() / np.sqrt(41 / 4) < 1.4


def test_the_imputer_fills_categories_and_marks_holes_as_scikit_learn_does():
    rng = np.random.default_rng(2)
    kind = rng.integers(3, size=300)
    full = pd.DataFrame(
        {
            "size": np.array([0, 8, 4])[kind] + rng.standard_normal(300),
            "colour": np.array(["red", "green", "blue"])[kind],
            "code": np.array([10, 20, 30])[kind],
        }
    )
    given = full.mask(rng.random(full.shape) < [0, 0.2, 0.2])
    imputer = irls.IRLSImputer(categorical_features=["code"], add_indicator=True).fit(given[:200])
    filled = (
        pickle.loads(pickle.dumps(imputer)).set_output(transform="pandas").transform(given[200:])
    )
    assert (filled[["colour", "code"]] == full[["colour", "code"]][200:]).mean().min() > 0.97
    peer = SimpleImputer(strategy="most_frequent", add_indicator=True).fit(given)
    assert list(filled.columns) == list(peer.get_feature_names_out())
    assert np.array_equal(filled.iloc[:, 3:], peer.transform(given[200:])[:, 3:])
    codes = irls.IRLSImputer(categorical_features=[1]).fit_transform(
        given[["size", "code"]].to_numpy()
    )
    assert codes.dtype == float and set(codes[:, 1]) == {10, 20, 30}
    assert set(irls.IRLSImputer().fit_transform(given[["colour"]])[:, 0]) == set(full.colour)
    unseen = imputer.transform(pd.DataFrame({"size": [np.nan], "colour": ["pink"], "code": [20]}))
    assert unseen[0, 1] == "pink" and abs(unseen[0, 0] - 8) < 1.5


def test_new_users_are_served_about_as_well_as_by_refitting(tmp_path):
    rng = np.random.default_rng(3)
    tastes = 0.6 * rng.standard_normal((500, 3)) @ rng.standard_normal((3, 80))
    truth = 3 + tastes + rng.normal(0, 0.4, (500, 1))
    user, item = np.indices(truth.shape).reshape(2, -1)
    rating = (truth + rng.normal(0, 0.5, truth.shape)).ravel()
    cells = pd.DataFrame({"user": user, "item": item, "rating": rating})
    is_known, is_new = rng.random(len(cells)) < 0.2, user >= 450
    parts = {"old": is_known & ~is_new, "all": is_known, "new": is_known & is_new}
    for name, rows in (parts | {"asked": is_new & ~is_known}).items():
        cells[rows].to_csv(tmp_path / f"{name}.csv", index=False)
    errors = []
    for name, flags in (("all", []), ("old", ["--ratings", "new.csv"])):
        run(tmp_path, "complete", f"{name}.csv", "--model", "m.npz")
        run(tmp_path, "predict", "m.npz", "asked.csv", "-o", "p.csv", *flags)
        found = pd.read_csv(tmp_path / "p.csv")
        errors.append(np.std(found.prediction - found.rating))
    assert errors[1] < 1.06 * errors[0]
    run(tmp_path, "predict", "m.npz", "--ratings", "new.csv", "--top", 3, "-o", "top.csv")
    top = pd.read_csv(tmp_path / "top.csv")
    assert len(top) == 150 and top.merge(cells[parts["new"]]).empty
    given = np.where(is_known, rating, np.nan).reshape(truth.shape)
    rows = irls.fit(given[:450], 8, preset="ratings").for_new_users(given[450:])
    assert np.std(rows - truth[450:]) < 0.5


def test_draws_of_a_category_keep_the_effects_of_its_middle_levels():
    rng = np.random.default_rng(4)
    level, x = rng.integers(5, size=1500), rng.standard_normal(1500)
    frame = pd.DataFrame({"x": x, "y": x + 2 * level + rng.standard_normal(1500)})
    frame["g"] = pd.Series(np.array(list("abcde"))[level]).mask(rng.random(1500) < 0.4)
    fit = irls.fit_curve("y ~ x + g", irls.draws(frame, 8))
    effects = [fit.parameters[f"g[{name}]"] for name in "bcde"]
    np.testing.assert_allclose(effects, [2, 4, 6, 8], atol=0.3)


@pytest.mark.parametrize("decimals", [0, 3])
def test_fills_and_draws_follow_a_line_beyond_the_known_values(decimals):
    rng = np.random.default_rng(5)
    x = rng.standard_normal(800)
    y = (20 + 2 * x + 0.5 * rng.standard_normal(800)).round(decimals)
    frame = pd.DataFrame({"x": x, "y": np.where(x > 0.3, np.nan, y)})
    assert np.std(irls.complete(frame).y - y) < 0.5
    assert irls.fit_curve("y ~ x", irls.draws(frame, 8)).parameters["x"] == pytest.approx(2, 0.08)


def test_no_fill_passes_an_end_at_which_many_values_lie():
    rng = np.random.default_rng(6)
    x = rng.standard_normal(500)
    y = np.minimum(90 + 8 * x + rng.standard_normal(500), 100)
    frame = pd.DataFrame({"x": x, "y": np.where(rng.random(500) < 0.3, np.nan, y)})
    assert irls.complete(frame).y.max() <= 100


def test_draws_of_a_category_are_as_sure_as_its_fill(tmp_path):
    rng = np.random.default_rng(7)
    subject = np.repeat(np.arange(200), 5)
    arm = pd.Series(np.array(["control", "treated"])[rng.integers(2, size=200)][subject])
    frame = pd.DataFrame({"subject": subject, "y": rng.standard_normal(1000)})
    frame["arm"] = arm.mask(rng.random(1000) < 0.2)
    frame.to_csv(tmp_path / "in.csv", index=False)
    done = run(tmp_path, "complete", "in.csv", "-o", "out.csv", "--draws", 1)
    assert "'subject' was read as ids" in done.stderr
    assert (pd.read_csv(tmp_path / "out-draw-1.csv").arm != arm).sum() <= 4
