"""The estimators, against scikit-learn's own."""

import irls
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.utils.estimator_checks import check_estimator


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("options", [{}, {"penalty": "lasso", "lam": 0.1}])
@pytest.mark.parametrize("kind", [irls.IRLSRegressor, irls.IRLSClassifier])
def test_the_estimators_keep_the_contract(kind, options):
    assert check_estimator(kind(**options))


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize("intercept", [True, False])
def test_their_coefficients_are_scikit_learns(form, intercept):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((400, 30)) * (rng.random((400, 30)) < 0.08)
    eta = x[:, :5].sum(1)
    shared = {"solver": "newton-cholesky", "tol": 1e-12, "fit_intercept": intercept}
    counts, labels = rng.poisson(np.exp(eta / 2)), rng.random(400) < special.expit(eta)
    ours = irls.IRLSRegressor("poisson", fit_intercept=intercept).fit(form(x), counts)
    peer = PoissonRegressor(alpha=0, **shared).fit(x, counts)
    np.testing.assert_allclose(ours.predict(form(x)), peer.predict(x), rtol=1e-6)
    for penalty, theirs in (
        ("ridge", shared),
        ("lasso", {**shared, "solver": "saga", "l1_ratio": 1}),
    ):
        ours = irls.IRLSClassifier(
            penalty=penalty, lam=2, standardise=False, fit_intercept=intercept
        )
        peer = LogisticRegression(C=0.5, max_iter=10**5, **theirs).fit(x, labels)
        np.testing.assert_allclose(ours.fit(form(x), labels).coef_, peer.coef_, atol=1e-6)


def test_a_frame_may_have_categories():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"g": rng.choice([*"abc"], 90), "x": rng.random(90)})
    frame["k"], y = pd.Categorical(rng.integers(3, size=90)), rng.poisson(3, 90)
    wanted = irls.fit_curve("y ~ .", frame.assign(y=y), family="poisson").predict(frame)
    model = irls.IRLSRegressor("poisson").fit(frame, y)
    np.testing.assert_allclose(model.predict(frame[:3]), wanted[:3])
    with pytest.raises(irls.Error, match="row 0 has a hole or a new level as its g"):
        model.predict(frame.assign(g="d"))
