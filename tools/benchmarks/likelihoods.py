"""Generalised linear models beside glum and skglm, from arrays in memory and on one thread."""

from functools import partial
from typing import Any

import irls
import numpy as np
import pandas as pd
from from_python import row
from measure import print_columns
from penalised import quickest, timed
from problems import Array
from scipy import special
from suites import Settings

TOLERANCES = 10.0 ** -np.arange(2, 13)


def draw(family: str, eta: Array, rng: np.random.Generator) -> Array:
    if family == "poisson":
        return 1.0 * rng.poisson(np.exp(eta))
    return np.asarray(rng.random(eta.size) < special.expit(eta), float)


def glum_seconds(settings: Settings, family: str, x: Any, y: Array, wanted: Array) -> float:
    """Until its predictions of the first rows are within 1e-6 of ours."""
    from glum import GeneralizedLinearRegressor

    def fit(tolerance: float) -> Any:
        options = {"family": family, "alpha": 0, "drop_first": True}
        return timed(
            lambda: GeneralizedLinearRegressor(gradient_tol=tolerance, **options).fit(x, y)
        )

    def is_enough(model: Any) -> bool:
        return bool(np.allclose(model.predict(x[: len(wanted)]), wanted, 1e-6, 0))

    return quickest(settings.repeats, fit, TOLERANCES[2:], is_enough)


def tall_fits(settings: Settings) -> None:
    rng = np.random.default_rng(settings.seed)
    x = rng.standard_normal((1_000_000, 50))
    for family in ("binomial", "poisson"):
        y = draw(family, x @ rng.normal(0, 0.1, 50), rng)
        model = irls.IRLSRegressor(family, threads=1)
        own = quickest(settings.repeats, lambda _: timed(partial(model.fit, x, y)), [0], bool)  # noqa: B023
        peer = glum_seconds(settings, family, x, y, model.predict(x[:1000]))
        row(f"{family}, 1,000,000 x 50", own, "glum", peer)


def many_levels(settings: Settings, rows: int = 1_000_000) -> None:
    rng = np.random.default_rng(settings.seed)
    codes, x = rng.integers(1000, size=rows), rng.standard_normal((rows, 10))
    y = draw("poisson", rng.normal(0, 0.3, 1000)[codes] + x @ rng.normal(0, 0.1, 10), rng)
    frame = pd.DataFrame(x).add_prefix("x").assign(g=pd.Categorical(codes))
    fit = partial(irls.IRLSRegressor("poisson", threads=1).fit, frame, y)
    own = quickest(settings.repeats, lambda _: timed(fit), [0], bool)
    peer = glum_seconds(settings, "poisson", frame, y, fit().predict(frame[:1000]))
    row("poisson, 1,000,000 x 10 and a category of 1000 levels", own, "glum", peer)


def logistic_path(settings: Settings, rows: int = 2000, columns: int = 5000) -> None:
    from skglm import SparseLogisticRegression

    rng = np.random.default_rng(settings.seed)
    a = rng.standard_normal((rows, columns))
    y, by_columns = draw("binomial", a[:, :30].sum(1) / 2, rng), np.asfortranarray(a)
    strengths = abs(a.T @ (y - 0.5)).max() * np.geomspace(1, 0.05, 30)

    def ours(tolerance: float) -> Any:
        operator = {"type": "dense", "matrix": a, "measurements": y}
        config = {
            "preset": "lasso",
            "operator": operator,
            "fit": {"type": "binomial"},
            "stop": {"tolerance": tolerance},
        }
        return timed(
            lambda: [one.x for one in irls.path(config, "fit.lambda", strengths, threads=1)]
        )

    def with_skglm(tolerance: float) -> Any:
        model = SparseLogisticRegression(tol=tolerance, fit_intercept=False, warm_start=True)
        return timed(
            lambda: [
                model.set_params(alpha=s / rows).fit(by_columns, y).coef_[0].copy()
                for s in strengths
            ]
        )

    def costs(xs: Any) -> Array:
        eta = np.asarray(xs) @ a.T
        return np.asarray((np.logaddexp(0, eta) - y * eta).sum(1) + strengths * np.abs(xs).sum(1))

    least = costs(ours(1e-10).result)

    def is_enough(xs: Any) -> bool:
        return bool(np.all(costs(xs) <= (1 + 1e-6) * least))

    own = quickest(settings.repeats, ours, TOLERANCES, is_enough)
    peer = quickest(settings.repeats, with_skglm, TOLERANCES[1:], is_enough)
    row("A sparse logistic path of 30 at 2000 x 5000", own, "skglm", peer)


def likelihoods(settings: Settings) -> None:
    print_columns("Task", "irls: s", "Peer", "s")
    for suite in (tall_fits, many_levels, logistic_path):
        suite(settings)
