"""Penalised regression, denoising and baselines, each beside its peers."""

import itertools
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import Run, irls, medians, print_cells, print_columns
from problems import Array
from scipy import sparse
from suites import Settings
from threadpoolctl import threadpool_limits

GROUP = 5
GAP = 1e-6


def timed(solve: Callable[[], Any]) -> Run:
    with threadpool_limits(1):
        start = time.perf_counter()
        result = solve()
        return Run(time.perf_counter() - start, float("nan"), result)


def solve(folder: Path, config: str, *flags: Any) -> Run:
    (folder / "config.toml").write_text(config)
    run = irls(1, "run", folder / "config.toml", "-o", folder / "x.npy", *flags)
    run.result = np.load(folder / "x.npy").squeeze()
    return run


def quickest(
    repeats: int, run: Callable[[Any], Run], ladder: Iterable[Any], is_enough: Callable[[Any], bool]
) -> float:
    """The seconds at the first setting that is enough. Finding it also warms the peer up."""
    for setting in ladder:
        if is_enough(run(setting).result):
            return medians(repeats, partial(run, setting))[0].seconds
    return float("inf")


def relative_gap(a: Any, y: Array, strength: float, preset: str, x: Array) -> float:
    """The elastic net counts as a Lasso with one more row for each unknown."""
    size, ridge = GROUP if preset == "group-lasso" else 1, strength * (preset == "elastic-net")
    residual = y - a @ x
    squares = residual @ residual + ridge * (x @ x)
    pull = np.linalg.norm((a.T @ residual - ridge * x).reshape(-1, size), axis=1).max()
    share = min(1, strength / pull)
    primal = squares / 2 + strength * np.linalg.norm(x.reshape(-1, size), axis=1).sum()
    return float(1 - (share * (residual @ y) - share**2 * squares / 2) / primal)


def regression_peers(preset: str, alpha: float) -> dict[str, Callable[..., Any]]:
    import skglm
    from sklearn import linear_model

    if preset == "group-lasso":
        return {"skglm": partial(skglm.GroupLasso, GROUP, alpha)}
    name, more = ("Lasso", ()) if preset == "lasso" else ("ElasticNet", (0.5,))
    alpha *= 1 + len(more)
    return {
        "scikit-learn": partial(
            linear_model.ElasticNet, alpha, l1_ratio=(*more, 1)[0], max_iter=10**5, copy_X=False
        ),
        "skglm": partial(getattr(skglm, name), alpha, *more),
    }


def regression_row(settings: Settings, a: Any, y: Array, preset: str) -> None:
    is_dense = isinstance(a, np.ndarray)
    strength = 0.05 * float(abs(a.T @ y).max())
    kind, file = ("dense", "A.npy") if is_dense else ("sparse", "A.npz")
    config = f'preset = "{preset}"\nfit.lambda = {strength}\n'
    config += f'operator = {{ type = "{kind}", matrix = "{file}", measurements = "y.npy" }}\n'
    config += f"term.transform.size = {GROUP}\n" * (preset == "group-lasso")
    by_columns = np.asfortranarray(a) if is_dense else a.tocsc()
    ladder = 10.0 ** -np.arange(2, 13)

    def is_enough(x: Array) -> bool:
        return relative_gap(a, y, strength, preset, x) <= GAP

    def ours(tolerance: float) -> Run:
        return solve(settings.folder, config, "--set", f"stop.tolerance={tolerance}")

    def theirs(model: Callable[..., Any], tolerance: float) -> Run:
        return timed(lambda: model(fit_intercept=False, tol=tolerance).fit(by_columns, y).coef_)

    own = quickest(settings.repeats, ours, ladder, is_enough)
    peers = {
        name: quickest(settings.repeats, partial(theirs, model), ladder, is_enough)
        for name, model in regression_peers(preset, strength / len(y)).items()
        if is_dense or preset != "group-lasso"  # skglm takes many minutes over this one.
    }
    cells = " | ".join(f"{peers[n]:.3g}" if n in peers else "" for n in ("scikit-learn", "skglm"))
    print_cells(f"`{preset}`", kind, f"{own:.3g}", cells)


def regressions(settings: Settings) -> None:
    rng = np.random.default_rng(settings.seed)
    dense = rng.standard_normal((1000, 5000))
    for j in range(1, dense.shape[1]):
        dense[:, j] = 0.6 * dense[:, j - 1] + 0.8 * dense[:, j]
    thin = sparse.random(20_000, 100_000, 1e-3, "csc", rng=rng, data_rvs=rng.standard_normal)
    np.save(settings.folder / "A.npy", dense)
    sparse.save_npz(settings.folder / "A.npz", thin)
    print_columns("Preset", "Matrix", "irls: s", "scikit-learn: s", "skglm: s")
    for a in (dense, thin):
        is_used = np.repeat(rng.random(a.shape[1] // GROUP) < 0.01, GROUP)
        y = a @ (is_used * rng.standard_normal(a.shape[1])) + rng.standard_normal(a.shape[0]) / 2
        np.save(settings.folder / "y.npy", y)
        for preset in ("lasso", "elastic-net", "group-lasso"):
            regression_row(settings, a, y, preset)


def denoising(settings: Settings) -> None:
    from skimage import data, restoration, transform

    photo, weight = data.camera() / 255, 0.1
    rng = np.random.default_rng(settings.seed)
    y = photo + 0.1 * rng.standard_normal(photo.shape)
    np.save(settings.folder / "y.npy", y)
    config = 'preset = "total-variation"\noperator = { type = "identity", data = "y.npy" }\n'
    config += f"fit.lambda = {weight}"

    def cost(x: Array) -> float:
        steps = [np.diff(x, axis=axis, append=np.take(x, [-1], axis)) for axis in (0, 1)]
        return float(weight * np.hypot(*steps).sum() + np.sum((x - y) ** 2) / 2)

    def ours(tolerance: float) -> Run:
        return solve(
            settings.folder, config, "--set", f"step={{type='splitting', tolerance={tolerance}}}"
        )

    def theirs(count: int) -> Run:
        return timed(lambda: restoration.denoise_tv_chambolle(y, weight, 0, count))

    least = cost(ours(1e-7).result)
    print_columns("Denoising: above the least objective", "irls: s", "scikit-image: s")
    for excess in (1e-2, 1e-3, 1e-4):

        def is_enough(x: Array, most: float = (1 + excess) * least) -> bool:
            return cost(x) <= most

        own = quickest(settings.repeats, ours, excess * 0.7 ** np.arange(-4, 4), is_enough)
        counts = (round(0.2 / excess**0.9 * 1.15**n) for n in itertools.count())
        peer = quickest(settings.repeats, theirs, counts, is_enough)
        print_cells(f"{excess:g}", f"{own:.3g}", f"{peer:.3g}")
    large = transform.resize(photo, (2048, 2048))
    np.save(settings.folder / "y.npy", large + 0.1 * rng.standard_normal(large.shape))
    run = solve(settings.folder, config)
    print(f"\nAt 2048 × 2048 it takes {run.seconds:.3g} s and {run.megabytes:.0f} MB.")


def baselines(settings: Settings) -> None:
    from pybaselines import Baseline

    rng, place = np.random.default_rng(settings.seed), np.arange(1000)
    errors: dict[str, list[float]] = {}
    for _ in range(10):
        truth = 3 * np.exp(-place / rng.uniform(200, 800)) + np.sin(place / rng.uniform(120, 300))
        centres, widths = rng.uniform(50, 950, (10, 1)), rng.uniform(4, 15, (10, 1))
        y = truth + rng.uniform(1, 6, 10) @ np.exp(-(((place - centres) / widths) ** 2) / 2)
        y += 0.05 * rng.standard_normal(len(y))
        np.save(settings.folder / "y.npy", y)
        found = {
            "irls": solve(settings.folder, 'preset = "baseline"\noperator.data = "y.npy"').result
        }
        found |= {
            name: getattr(Baseline(), name)(y)[0] for name in ("asls", "airpls", "arpls", "irsqr")
        }
        for name, x in found.items():
            errors.setdefault(name, []).append(float(np.sqrt(np.mean((x - truth) ** 2))))
    print_columns("Baseline", *errors)
    print_cells("Median error", *(f"{np.median(one):.3f}" for one in errors.values()))


def penalised(settings: Settings) -> None:
    regressions(settings)
    denoising(settings)
    baselines(settings)
