"""What Python's plugins, paths and solvers cost, beside compiled plugins and peers."""

from functools import partial
from typing import Any

import irls
import numpy as np
from measure import medians, print_cells, print_columns
from penalised import quickest, relative_gap, timed
from problems import Array
from scipy import sparse
from suites import Settings


class LogDet(irls.Regulariser):
    structure = "singular_values"

    def penalty(self, t: Array, epsilon: float) -> Array:
        return np.log(t)


class Order(irls.Smoothing):
    def next(self, term: irls.Term) -> float:
        return 0.85 * term.largest(10)


class Harmonic(irls.SpectralMean):
    def mean(self, left: Array, right: Array) -> Array:
        return 2 / (1 / left + 1 / right)


def row(task: str, own: float, peer: str, theirs: float) -> None:
    print_cells(task, f"{own:.3g}", peer, f"{theirs:.3g}")


def plugins(settings: Settings, side: int = 10_000) -> None:
    rng = np.random.default_rng(settings.seed)
    u, v = rng.standard_normal((2, side, 10))
    i, j = np.divmod(rng.choice(side**2, 60 * side, replace=False), side)
    data = sparse.csr_array(((u[i] * v[j]).sum(1), (i, j)), (side, side))
    shipped = {"smoothing": {"order": 10}}
    own = {"regulariser": LogDet(), "smoothing": Order(), "weight": Harmonic()}

    def solve(term: dict[str, Any]) -> Any:
        config = {"preset": "harmonic-cg", "operator": {"data": data}, "term": [term]}
        return timed(lambda: irls.solve(config, threads=1))

    runs = medians(settings.repeats, partial(solve, own), partial(solve, shipped))
    assert all(run.result.converged for run in runs)
    row(
        "10,000 x 10,000 with three plugins in Python",
        runs[0].seconds,
        "`harmonic-cg`",
        runs[1].seconds,
    )


def paths(settings: Settings) -> None:
    from sklearn.linear_model import lasso_path

    rng = np.random.default_rng(settings.seed)
    a = rng.standard_normal((1000, 5000))
    for j in range(1, a.shape[1]):
        a[:, j] = 0.6 * a[:, j - 1] + 0.8 * a[:, j]
    y = a @ (rng.standard_normal(5000) * (rng.random(5000) < 0.01)) + rng.standard_normal(1000)
    strengths, by_columns = abs(a.T @ y).max() * np.geomspace(1, 0.01, 30), np.asfortranarray(a)
    operator = {"type": "dense", "matrix": a, "measurements": y}

    def ours(tolerance: float) -> Any:
        config = {"preset": "lasso", "operator": operator, "stop": {"tolerance": tolerance}}
        return timed(
            lambda: [one.x for one in irls.path(config, "fit.lambda", strengths, threads=1)]
        )

    def theirs(tolerance: float) -> Any:
        return timed(
            lambda: lasso_path(
                by_columns, y, alphas=strengths / 1000, tol=tolerance, max_iter=10**5, copy_X=False
            )[1].T
        )

    def is_enough(xs: Any) -> bool:
        return all(
            relative_gap(a, y, s, "lasso", x) <= 1e-6 for s, x in zip(strengths, xs, strict=True)
        )

    own, peer = (
        quickest(settings.repeats, run, 10.0 ** -np.arange(4, 13), is_enough)
        for run in (ours, theirs)
    )
    row("A Lasso path of 30 at 1000 x 5000, to a gap of 1e-6", own, "scikit-learn", peer)


def frames(settings: Settings) -> None:
    from skimage import data, restoration

    rng, photo, weight = np.random.default_rng(settings.seed), data.camera() / 255, 0.1
    ys = np.array([photo[i : i + 128, j : j + 128] for i, j in rng.integers(384, size=(200, 2))])
    ys += 0.1 * rng.standard_normal(ys.shape)

    def cost(xs: Any) -> float:
        steps = [np.diff(xs, axis=axis, append=np.take(xs, [-1], axis)) for axis in (1, 2)]
        return float(weight * np.hypot(*steps).sum() + np.sum((xs - ys) ** 2) / 2)

    def ours(tolerance: float) -> Any:
        config = {
            "preset": "total-variation",
            "operator": {"data": ys[0]},
            "fit": {"lambda": weight},
            "stop": {"tolerance": tolerance},
        }
        return timed(lambda: [one.x for one in irls.Solver(config, threads=1).solve(ys)])

    def theirs(count: int) -> Any:
        return timed(lambda: [restoration.denoise_tv_chambolle(y, weight, 0, count) for y in ys])

    usual = timed(lambda: [restoration.denoise_tv_chambolle(y, weight) for y in ys])
    least = cost(ours(0).result)
    goals = {"scikit-image's default": cost(usual.result), "0.1% of the least": 1.001 * least}
    for name, most in goals.items():

        def is_enough(xs: Any, most: float = most) -> bool:
            return cost(xs) <= most

        own = quickest(settings.repeats, ours, 0.04 * 0.5 ** np.arange(8), is_enough)
        peer = (
            usual.seconds
            if "default" in name
            else quickest(1, theirs, range(100, 2000, 40), is_enough)
        )
        row(f"200 frames of 128 x 128, to the objective of {name}", own, "scikit-image", peer)


def python(settings: Settings) -> None:
    print_columns("Task", "irls: s", "Peer", "s")
    for suite in (plugins, paths, frames):
        suite(settings)
