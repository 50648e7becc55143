"""Runs one peer in a process of its own, so that its memory can be measured.

    peers.py NAME JSON_ARGUMENTS

It prints [seconds, result] as JSON. Arrays are passed in files, and reading them is not timed.
Each peer imports only what it needs.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import problems
from problems import Array


def timed(solve: Callable[[], Array], output: str) -> tuple[float, None]:
    start = time.perf_counter()
    result = solve()
    seconds = time.perf_counter() - start
    np.save(output, result)
    return seconds, None


def als(case: str, path: str, threads: int, limit: float) -> tuple[float, dict[str, float]]:
    from als import time_to_accuracy

    rank = problems.COMPLETIONS[case].rank
    return time_to_accuracy(case, dict(np.load(path)), rank, threads, limit)


def imputer(name: str, path: str, output: str) -> tuple[float, None]:
    """On standardised columns, where each of them does best."""
    if name == "SoftImpute":
        from fancyimpute import SoftImpute

        method = SoftImpute(verbose=False)
    else:
        from sklearn.experimental import enable_iterative_imputer  # noqa: F401
        from sklearn.impute import IterativeImputer, KNNImputer

        method = KNNImputer() if name == "KNNImputer" else IterativeImputer()
    table = np.load(path)
    mean, spread = np.nanmean(table, axis=0), np.nanstd(table, axis=0)
    return timed(lambda: method.fit_transform((table - mean) / spread) * spread + mean, output)


def forest(path: str, output: str) -> tuple[float, None]:
    """The scheme of missForest: four rounds of 100 trees for each column, categories too."""
    import pandas as pd
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    frame = pd.read_csv(path)
    is_number = np.array([dtype.kind in "if" for dtype in frame.dtypes])
    for name in frame.columns[~is_number]:
        frame[name] = frame[name].astype("category").cat.codes.replace(-1, np.nan)
    holes = frame.isna().to_numpy()

    def fill() -> Any:
        table = frame.fillna(frame.mean().where(is_number, frame.mode().iloc[0])).to_numpy(
            float, copy=True
        )
        for j in 4 * [j for j in np.argsort(holes.sum(0)) if holes[:, j].any()]:
            kind = RandomForestRegressor if is_number[j] else RandomForestClassifier
            others, gaps = np.delete(table, j, 1), holes[:, j]
            trees = kind(n_jobs=-1, random_state=0).fit(others[~gaps], table[~gaps, j])
            table[gaps, j] = trees.predict(others[gaps])
        return table[:, is_number]

    return timed(fill, output)


def _in_time(table: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(table).interpolate(limit_direction="both").to_numpy()


def interpolated(path: str, output: str) -> tuple[float, None]:
    return timed(lambda: _in_time(np.load(path)), output)


def regressed(path: str, output: str) -> tuple[float, None]:
    """A ridge regression on the other series, whose residual is interpolated in time."""
    from sklearn.linear_model import RidgeCV

    def fill() -> Any:
        table = np.load(path)
        rough, fitted = _in_time(table), np.empty_like(table)
        for j, seen in enumerate(~np.isnan(table.T)):
            others = np.delete(rough / rough.std(0), j, 1)
            ridge = RidgeCV(np.logspace(-2, 3, 11)).fit(others[seen], table[seen, j])
            fitted[:, j] = ridge.predict(others)
        return fitted + _in_time(table - fitted)

    return timed(fill, output)


def biharmonic(path: str, output: str) -> tuple[float, None]:
    from skimage.restoration import inpaint_biharmonic

    image = np.load(path)
    holes = np.isnan(image[..., 0])
    return timed(lambda: inpaint_biharmonic(np.nan_to_num(image), holes, channel_axis=2), output)


def rater(name: str, train: str, test: str, threads: int, output: str) -> tuple[float, None]:
    """An id that was not in training gets the mean of the user's ratings."""
    import importlib

    import pandas as pd
    from raters import RATERS

    importlib.import_module({"LIBMF": "libmf.mf"}.get(name, name.lower()))
    known, wanted = (pd.read_csv(path).to_numpy() for path in (train, test))
    (users, user_ids), (items, item_ids) = (pd.factorize(known[:, side]) for side in range(2))
    values = known[:, 2].astype(float)
    start = time.perf_counter()
    predict = RATERS[name](users, items, values, threads)
    seconds = time.perf_counter() - start

    rows = pd.Index(user_ids).get_indexer(wanted[:, 0])
    cols = pd.Index(item_ids).get_indexer(wanted[:, 1])
    means = np.append(np.bincount(users, values) / np.bincount(users), values.mean())
    found = np.where((rows < 0) | (cols < 0), means[rows], predict(rows.clip(0), cols.clip(0)))
    np.save(output, found.clip(values.min(), values.max()))
    return seconds, None


def robust_pca(path: str, output: str) -> tuple[float, None]:
    from pyrpca import rpca_pcp_ialm

    data = np.load(path)
    weight = 1 / np.sqrt(max(data.shape))
    return timed(lambda: rpca_pcp_ialm(data, weight, tol=1e-9, verbose=False)[0], output)


def correlation(path: str, output: str) -> tuple[float, None]:
    """The same three stages as irls takes, at SCS's default accuracy."""
    import cvxpy as cp

    data = np.load(path)
    cells = np.nonzero(~np.isnan(data))

    def solve() -> Array:
        x = cp.Variable(data.shape, PSD=True)
        radius = 0.1 * np.linalg.norm(data[cells])
        rules = [cp.diag(x) == 1, cp.norm(x[cells] - data[cells]) <= radius]
        cost, rho = np.eye(len(data)), 0.0
        for _ in range(3):
            cp.Problem(cp.Minimize(cp.sum(cp.multiply(cost, x))), rules).solve(cp.SCS)
            values, vectors = np.linalg.eigh(x.value)
            rho = 1.25 * rho or 10 / values[-1]
            slopes = ((rho * values.clip(0) + 1) ** -0.5 - 1e-3).clip(0)
            cost = (vectors * slopes) @ vectors.T
        return np.asarray(x.value)

    return timed(solve, output)


def corr_nearest(path: str, answer_path: str, goal: float, output: str) -> tuple[float, None]:
    """It has no tolerance, so an untimed run of Higham's method counts the iterations to `goal`."""
    from statsmodels.stats import correlation_tools

    data, answer = np.load(path), np.load(answer_path)
    x, correction, count = data, 0, 0
    while problems.relative_error(x, answer) > goal and count < 2000:
        values, vectors = np.linalg.eigh(shifted := x - correction)
        x = (vectors * values.clip(0)) @ vectors.T
        correction, count = x - shifted, count + 1
        np.fill_diagonal(x, 1)
    limit = (count + 0.5) / len(data)
    return timed(lambda: correlation_tools.corr_nearest(data, n_fact=limit), output)


def curve(path: str, loss: str, bend: float, tolerance: float, output: str) -> tuple[float, None]:
    """It is timed warm, after a fit to a few points."""
    from scipy.optimize import least_squares

    start = list(problems.CURVE_START.values())
    limits = dict.fromkeys(["ftol", "xtol", "gtol"], tolerance)

    def fit(points: Any) -> Any:
        x, y = points.T.copy()
        return least_squares(
            lambda p: problems.curve(p, x) - y, start, loss=loss, f_scale=bend, **limits
        ).x

    table = np.load(path)
    fit(table[:: len(table) // 100])
    return timed(lambda: fit(table), output)


def tune_als(path: str) -> tuple[float, dict[str, Any]]:
    from als import tuned_for_noise

    return 0, tuned_for_noise(dict(np.load(path)))


def tuned_als(path: str, settings: dict[str, Any]) -> tuple[float, float]:
    from als import noisy_sweeps

    return list(noisy_sweeps(dict(np.load(path)), settings["by_cg"], settings["ridges"]))[-1]


def split_bregman(folder: str, goal: float, limit: float) -> tuple[float, float]:
    """The seconds and the error of the best of three settings, each given up after `limit`."""
    import pylops

    at, y, truth = (np.load(f"{folder}/{name}.npy") for name in ("at", "y", "truth"))
    sampling = pylops.Restriction(
        truth.size, np.ravel_multi_index(at.T, truth.shape), dtype=complex
    )
    operator = sampling @ pylops.signalprocessing.FFT2D(truth.shape, engine="scipy")
    slopes = [
        pylops.FirstDerivative(truth.shape, axis, kind="forward", dtype=complex) for axis in (0, 1)
    ]

    def attempt(weight: float) -> tuple[float, float]:
        solver, start = pylops.optimization.cls_sparsity.SplitBregman(operator), time.perf_counter()
        x = solver.setup(
            y, slopes, niter_outer=10**6, niter_inner=1, mu=weight, epsRL1s=[0.1, 0.1], tol=0
        )
        error = 1.0
        while error > goal and time.perf_counter() - start < limit:
            x = solver.step(x, iter_lim=5)
            error = problems.relative_error(x.real.reshape(truth.shape), truth)
        return time.perf_counter() - start, error

    return min(map(attempt, (3.0, 30.0, 300.0)), key=lambda end: (max(end[1], goal), end[0]))


def sigpy_course(
    folder: str, preset: str, weight: float, sigma: float, steps: int
) -> list[tuple[float, float]]:
    """The seconds and the error after each step. SigPy has single precision, and is told the norm
    of the operator, which it would otherwise estimate."""
    from sigpy.mri import app

    at, y, maps, truth = (np.load(f"{folder}/{name}.npy") for name in ("at", "y", "maps", "truth"))
    # Its transform has the origin in the middle.
    spectra = np.zeros(maps.shape, np.complex64)
    spectra[:, at[:, 0], at[:, 1]] = y * (-1) ** at.sum(axis=1)
    given = np.fft.fftshift(spectra, axes=(1, 2)), maps.astype(np.complex64), weight

    def method() -> Any:
        if preset == "wavelet":
            return app.L1WaveletRecon(*given, alpha=1, show_pbar=False)
        return app.TotalVariationRecon(*given, sigma=sigma, tau=1 / 9 / sigma, show_pbar=False)

    method().alg.update()  # compiles its kernels
    course, start = [], time.perf_counter()
    solver = method()
    for _ in range(steps):
        solver.alg.update()
        seconds = time.perf_counter() - start
        course.append((seconds, problems.relative_error(solver.x, truth)))
        start = time.perf_counter() - seconds
    return course


def tune_sigpy(folder: str, preset: str, weights: list[float]) -> tuple[float, Any]:
    """A goal 2% above its least final error, and the settings that reach it in the fewest steps."""
    courses = {
        (weight, sigma): [error for _, error in sigpy_course(folder, preset, weight, sigma, 150)]
        for weight in weights
        for sigma in ([1.0] if preset == "wavelet" else [0.01, 0.03, 0.1])
    }
    goal = 1.02 * min(errors[-1] for errors in courses.values())
    steps, (weight, sigma) = min(
        (int(np.argmax(np.array(errors) <= goal)) + 1, key)
        for key, errors in courses.items()
        if min(errors) <= goal
    )
    return 0, [goal, [weight, sigma, steps]]


def tuned_sigpy(
    folder: str, preset: str, settings: tuple[float, float, int]
) -> tuple[float, float]:
    return sigpy_course(folder, preset, *settings)[-1]


PEERS: list[Callable[..., Any]] = [
    als,
    tune_als,
    tuned_als,
    split_bregman,
    tune_sigpy,
    tuned_sigpy,
    imputer,
    rater,
    forest,
    interpolated,
    regressed,
    biharmonic,
    robust_pca,
    correlation,
    corr_nearest,
    curve,
]

if __name__ == "__main__":
    peer = {function.__name__: function for function in PEERS}[sys.argv[1]]
    print(json.dumps(peer(*json.loads(sys.argv[2]))))
