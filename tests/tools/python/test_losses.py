"""Counts and yes/no data, against statsmodels, scikit-learn and the definition."""

import irls
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import ndimage, optimize, special
from sklearn.linear_model import ElasticNet, LogisticRegression
from sklearn.model_selection import cross_val_score

pytestmark = pytest.mark.filterwarnings("ignore:The .* link function does not respect")
LINKS = sm.families.links
FAMILIES = {
    "logit": ("binomial", "logit", sm.families.Binomial()),
    "probit": ("binomial", "probit", sm.families.Binomial(LINKS.Probit())),
    "poisson": ("poisson", "log", sm.families.Poisson()),
    "additive": ("poisson", "identity", lambda: sm.families.Poisson(LINKS.Identity())),
    "gamma": ("gamma", "log", sm.families.Gamma(LINKS.Log())),
    "inverse": ("gamma", "inverse", sm.families.Gamma),
    "gaussian": ("gaussian", "identity", sm.families.Gaussian()),
    "tweedie": ("tweedie", "log", sm.families.Tweedie(var_power=1.5)),
    "theta": (
        {"type": "negative-binomial", "theta": 2},
        "log",
        sm.families.NegativeBinomial(alpha=0.5),
    ),
}


def table(name, seed=0, rows=300):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"x": rng.normal(1e4, 10, rows), "z": rng.random(rows), "g": rng.choice([*"abc"], rows)}
    )
    mean = np.exp(0.02 * (frame.x - 1e4) + frame.z * (1 + (frame.g == "c")) / 2)
    if name in ("logit", "probit"):
        return frame.assign(y=1 * (rng.random(rows) < mean / (1 + mean)))
    if name in ("poisson", "additive"):
        return frame.assign(y=rng.poisson(4 * mean))
    if name in ("theta", "tweedie"):
        return frame.assign(y=rng.poisson(rng.gamma(2, mean)))
    return frame.assign(y=rng.gamma(5, mean / 5))


def in_our_names(series):
    return {
        name.replace("T.", "").replace("Intercept", "(Intercept)"): value
        for name, value in series.items()
    }


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_agrees_with_statsmodels(name):
    family, link, theirs = FAMILIES[name]
    frame, formula = table(name), "y ~ x + z*g"
    peer = smf.glm(formula, frame, family=theirs() if callable(theirs) else theirs).fit(tol=1e-14)
    fit = irls.fit_curve(formula, frame, family=family, link=link)
    assert fit.converged
    assert fit.parameters == pytest.approx(in_our_names(peer.params), rel=1e-6)
    assert fit.standard_errors == pytest.approx(in_our_names(peer.bse), rel=1e-6)
    assert fit.summary["deviance"] == pytest.approx(peer.deviance)
    np.testing.assert_allclose(fit.predict(frame), peer.fittedvalues, rtol=1e-6)
    if name in ("logit", "probit", "poisson", "additive", "theta"):
        assert fit.summary["aic"] == pytest.approx(peer.aic)
        assert fit.p_values == pytest.approx(in_our_names(peer.pvalues), rel=1e-4)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize("link", ["log", "inverse", "identity"])
def test_the_unit_of_the_response_does_not_matter(unit, link):
    frame = table("gamma")
    plain, scaled = (
        irls.fit_curve("y ~ z + g", frame.assign(y=frame.y * factor), family="gamma", link=link)
        for factor in (1, unit)
    )
    assert scaled.converged
    np.testing.assert_allclose(scaled.predict(frame), unit * plain.predict(frame), rtol=1e-7)


def test_theta_is_that_of_maximum_likelihood():
    frame = table("theta")
    peer = smf.negativebinomial("y ~ z + g", frame).fit(method="newton", disp=0, tol=1e-12)
    fit = irls.fit_curve("y ~ z + g", frame, family="negative-binomial")
    assert fit.summary["theta"] == pytest.approx(1 / peer.params["alpha"], rel=1e-6)
    assert fit.summary["aic"] == pytest.approx(peer.aic)


def test_trials_and_the_sandwich_agree_with_statsmodels():
    rng = np.random.default_rng(1)
    frame = table("logit").assign(n=rng.integers(1, 30, 300))
    frame["y"] = rng.binomial(frame.n, special.expit(frame.z))
    rows = sm.add_constant(frame[["z"]])
    peer = sm.GLM(np.c_[frame.y, frame.n - frame.y], rows, sm.families.Binomial()).fit()
    for formula, trials in ("cbind(y, n - y) ~ z", None), ("y ~ z", "n"):
        fit = irls.fit_curve(formula, frame, family="binomial", trials=trials)
        np.testing.assert_allclose([*fit.standard_errors.values()], peer.bse, rtol=1e-6)
        assert fit.summary["aic"] == pytest.approx(peer.aic)
    for family, theirs in ("poisson", sm.families.Poisson()), (None, sm.families.Gaussian()):
        fit = irls.fit_curve("y ~ z", frame, family=family, errors="sandwich")
        peer = sm.GLM(frame.y, rows, theirs).fit(cov_type="HC0", tol=1e-12)
        np.testing.assert_allclose([*fit.standard_errors.values()], peer.bse, rtol=1e-6)
    with pytest.warns(UserWarning, match="standard errors are too small"):
        irls.fit_curve("y ~ z", frame, family="poisson")


@pytest.mark.parametrize(
    ("family", "value"),
    [("poisson", -1), ("gamma", 0), ("binomial", 2), ("negative-binomial", -3), ("tweedie", -1)],
)
def test_a_response_out_of_range_names_its_row(family, value):
    y = [np.nan, 1, 1, value, 1]
    with pytest.raises(irls.Error, match=f"it is {value} in row 4 of the data"):
        irls.fit_curve("y ~ x", {"x": range(5), "y": y}, family=family)


@pytest.mark.parametrize(
    ("rule", "blamed"),
    [
        ("z > 0.5", "z separates"),
        ("y * (g != 'b')", r"g\[b\] separates"),
        ("z + (x - 1e4) / 30 > 0.5", "x, z together"),
    ],
)
def test_separation_is_named_and_firth_cures_it(rule, blamed):
    frame = table("logit", rows=80)
    frame["y"] = 1 * frame.eval(rule)
    formula = "y ~ x + z + g" if "g" in rule else "y ~ x + z"
    with pytest.warns(irls.ConvergenceWarning, match=blamed):
        assert not irls.fit_curve(formula, frame, family="binomial").standard_errors
    fit = irls.fit_curve(formula, frame, family="binomial", firth=True)
    rows, chances = smf.glm(formula, frame).exog, fit.predict(frame)
    basis = np.linalg.qr(rows * np.sqrt(chances * (1 - chances))[:, None])[0]
    score = np.linalg.qr(rows)[0].T @ (frame.y - chances + (basis**2).sum(1) * (0.5 - chances))
    assert fit.converged and abs(score).max() < 1e-7


def test_certain_outcomes_are_no_separation_if_others_overlap():
    rng = np.random.default_rng(2)
    x = np.r_[rng.standard_normal(100), 500, -500]
    y = 1 * (rng.random(102) < special.expit(x))
    assert irls.fit_curve("y ~ x", {"x": x, "y": y}, family="binomial").converged


def test_a_nonlinear_formula_maximises_the_likelihood():
    rng = np.random.default_rng(3)
    x = np.linspace(0, 10, 200)
    y = rng.poisson(40 * np.exp(-0.6 * x) + 1)
    fit = irls.fit_curve("y ~ a*exp(-b*x)+c", {"x": x, "y": y}, family="poisson", link="identity")
    logged = irls.fit_curve("y ~ log(a*exp(-b*x)+c)", {"x": x, "y": y}, family="poisson")
    a, b, c = fit.parameters.values()
    slopes = np.array([np.exp(-b * x), x * np.exp(-b * x), 1 + 0 * x])
    assert abs(slopes @ (1 - y / (a * slopes[0] + c))).max() < 1e-6
    assert logged.standard_errors == pytest.approx(fit.standard_errors, rel=1e-6)


def wide(seed=0, rows=150, columns=30):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((rows, columns))
    frame = pd.DataFrame(x * 10.0 ** rng.uniform(-3, 3, columns) + 50).add_prefix("x")
    return frame, ((frame - frame.mean()) / frame.std(ddof=0)).to_numpy(), 1 + x[:, :3].sum(1), rng


@pytest.mark.parametrize(
    ("penalty", "l1", "l2"),
    [("lasso", 1, 0), ("ridge", 0, 1), ("elastic-net", 1, 1), ("group", 1, 0)],
)
def test_penalties_are_on_standardised_columns_with_a_free_intercept(penalty, l1, l2):
    frame, z, eta, rng = wide()
    y = 1 * (rng.random(150) < special.expit(eta))
    peer = LogisticRegression(
        C=1 / (4 * (l1 + l2)), l1_ratio=l1 / (l1 + l2), solver="saga", tol=1e-12, max_iter=10**4
    ).fit(z, y)
    fit = irls.fit_curve("y ~ .", frame.assign(y=y), family="binomial", penalty=penalty, lam=4)
    np.testing.assert_allclose(fit.predict(frame), peer.predict_proba(z)[:, 1], atol=1e-7)
    assert [value == 0 for value in fit.parameters.values()][1:] == list(peer.coef_[0] == 0)
    y = eta + rng.standard_normal(150)
    if l1:
        peer = ElasticNet(20 * (l1 + l2) / 150, l1_ratio=l1 / (l1 + l2), tol=1e-14).fit(z, y)
        fit = irls.fit_curve("y ~ .", frame.assign(y=y), penalty=penalty, lam=20)
        np.testing.assert_allclose(fit.predict(frame), peer.predict(z), atol=1e-7)


@pytest.mark.parametrize("penalty", ["lasso", "ridge", "mcp", "scad"])
def test_the_chosen_lambda_wins_an_independent_validation(penalty):
    frame, _, eta, rng = wide(1, 200, 20)
    y = rng.poisson(np.exp(eta / 3))

    def deviance(lam):
        model = irls.IRLSRegressor("poisson", penalty=penalty, lam=0.9 * lam)
        return -cross_val_score(model, frame, y, cv=10, scoring="neg_mean_poisson_deviance").mean()

    fit = irls.fit_curve("y ~ .", frame.assign(y=y), family="poisson", penalty=penalty)
    assert fit.converged
    assert deviance(fit.summary["lambda"]) < 1.04 * min(map(deviance, np.geomspace(4, 256, 7)))


def test_the_group_penalty_drops_a_category_whole():
    frame = table("poisson").assign(h=np.random.default_rng(5).choice([*"pqrst"], 300))
    fit = irls.fit_curve("y ~ z + g + h", frame, family="poisson", penalty="group", lam=100)
    assert [name for name, value in fit.parameters.items() if value == 0] == [
        f"h[{level}]" for level in "qrst"
    ]


class LogLog(irls.Loss):
    """The complementary log-log."""

    low, high = 0, 1

    def value(self, eta, y):
        return (1 - y) * np.exp(eta) - y * np.log(self.mean(eta))

    def mean(self, eta):
        return -np.expm1(-np.exp(eta))


def bits(eta, rng):
    return 1.0 * (rng.random(eta.shape) < LogLog().mean(eta))


def test_a_loss_in_python_fits_a_formula():
    frame = table("logit")
    peer = smf.glm("y ~ z + g", frame, family=sm.families.Binomial(LINKS.CLogLog())).fit(tol=1e-13)
    fit = irls.fit_curve("y ~ z + g", frame, family=LogLog())
    assert fit.converged and irls.check(LogLog())
    np.testing.assert_allclose(fit.predict(frame), peer.fittedvalues, rtol=1e-7)
    assert fit.summary["aic"] == pytest.approx(peer.aic)


def test_a_loss_in_python_meets_the_conditions_of_the_lasso():
    rng = np.random.default_rng(4)
    a = rng.standard_normal((120, 200))
    y = bits(a[:, :3].sum(1), rng)
    config = {"preset": "lasso", "operator": {"matrix": a, "measurements": y}}
    x = irls.solve({**config, "fit": {"type": LogLog(), "lambda": 8}}).x
    pull = -a.T @ LogLog().slope(a @ x, y) / 8
    np.testing.assert_allclose(pull[x != 0], np.sign(x[x != 0]), atol=1e-7)
    assert abs(pull).max() < 1 + 1e-7 and x[:3].all()


@pytest.mark.parametrize(
    "term",
    [
        {"regulariser": "row-lp", "transform": "gradient"},
        {"regulariser": "schatten"},
        {"regulariser": "log-det", "smoothing": {"type": "order", "order": 1}},
    ],
)
def test_a_loss_in_python_finds_a_block_with_no_lambda(term):
    truth = np.outer(np.repeat([1, -1], 24), np.repeat([0.8, -0.8], 24))
    y = bits(truth, np.random.default_rng(5))
    result = irls.solve(
        {"operator": {"type": "entries", "data": y}, "term": [term], "fit": LogLog()}
    )
    assert result.converged and np.std(result.x - truth) < 0.45


def test_photons_under_total_variation_meet_a_plain_minimiser():
    rng = np.random.default_rng(6)
    kernel = np.outer([1, 2, 1], [1, 2, 1]) / 16

    def blur(x):
        return ndimage.convolve(x, kernel, mode="wrap")

    y = 1.0 * rng.poisson(blur(np.kron(rng.uniform(2, 20, (4, 4)), np.ones((11, 11)))))

    def cost(flat):
        x = flat.reshape(y.shape)
        down, across = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
        norms, mean = np.sqrt(down**2 + across**2 + 1e-6), np.maximum(blur(x), 1e-9)
        pull = np.diff(down / norms, axis=0, prepend=0) + np.diff(across / norms, axis=1, prepend=0)
        value = special.kl_div(y, mean).sum() + 0.2 * norms.sum()
        return value, (blur(1 - y / mean) - 0.2 * pull).ravel()

    best = optimize.minimize(
        cost,
        np.full(y.size, 10.0),
        jac=True,
        bounds=[(0, None)] * y.size,
        method="L-BFGS-B",
        options={"maxiter": 1500},
    )
    operator = {"type": "convolution", "kernel": kernel, "boundary": "periodic", "measurements": y}
    fit = {"type": "poisson", "link": "identity", "lambda": 0.2}
    result = irls.solve(
        {
            "preset": "total-variation",
            "operator": operator,
            "fit": fit,
            "constraint": ["nonnegative"],
        }
    )
    assert result.converged
    assert cost(result.x.ravel())[0] == pytest.approx(best.fun, rel=3e-4)
    assert result.summary["objective"] == pytest.approx(best.fun, rel=1e-3)


@pytest.mark.parametrize("value", [lambda r: special.huber(1, r), lambda r: np.logaddexp(r, -r)])
def test_a_loss_that_is_straight_at_the_start_reaches_its_minimum(value):
    class Robust(irls.Loss):
        def value(self, eta, y):
            return value(eta - y)

    x = np.linspace(0, 10, 100)
    y = 50 + x + np.random.default_rng(0).standard_t(3, 100)
    best = optimize.minimize(lambda b: value(b[0] + b[1] * x - y).sum(), [50, 1], tol=1e-10).x
    fit = irls.fit_curve("y ~ x", {"x": x, "y": y}, family=Robust())
    assert fit.converged and irls.check(Robust())
    np.testing.assert_allclose([*fit.parameters.values()], best, rtol=1e-5)


@pytest.mark.parametrize("firth", [False, True])
def test_a_loss_in_python_needs_no_start_for_large_counts(firth):
    class Counts(irls.Loss):
        def value(self, eta, y):
            return np.exp(eta) - y * eta

    frame = table("poisson").eval("y = 1000 * y")
    own, shipped = (
        irls.fit_curve("y ~ z", frame, family=one, firth=firth, errors="sandwich")
        for one in (Counts(), "poisson")
    )
    assert own.converged and own.parameters == pytest.approx(shipped.parameters)


@pytest.mark.parametrize(
    ("formula", "family", "link"),
    [
        ("z + g", "poisson", None),
        ("z + g", "tweedie", None),
        ("z + g", "gaussian", "log"),
        ("a[g] + k*z", "poisson", None),
    ],
)
def test_a_level_with_only_zeros_is_named(formula, family, link):
    frame = table("poisson").eval("y = y * (g != 'b')")
    with pytest.warns(irls.ConvergenceWarning, match=r"\[b\] separates"):
        irls.fit_curve(f"y ~ {formula}", frame, family=family, link=link)


def test_validation_compares_likelihoods_where_theta_is_estimated():
    frame, _, eta, rng = wide(2, 400, 3)
    frame["y"] = rng.poisson(rng.gamma(1.5, np.exp(eta / 2) / 1.5))
    free, fixed = (
        irls.fit_curve(
            "y ~ .", frame, family={"type": "negative-binomial", **keys}, penalty="ridge"
        )
        for keys in ({}, {"theta": 1.5})
    )
    np.testing.assert_allclose(np.log(free.predict(frame)), np.log(fixed.predict(frame)), atol=0.1)


def test_the_path_reaches_the_data_from_far_away():
    frame, _, eta, _ = wide(3, 100, 3)
    fit = irls.fit_curve("y ~ .", frame.assign(y=1e9 * eta), penalty="elastic-net")
    np.testing.assert_allclose(fit.predict(frame) / 1e9, eta, atol=0.05)
