"""Seeded problems with known answers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[Any]
PHOTO = Path(__file__).parents[1] / "examples/camera/camera-full.csv"


@dataclass(frozen=True)
class Completion:
    """A square matrix with a geometric spectrum, sampled at a multiple of its freedom."""

    side: int
    rank: int
    oversampling: float
    condition: float
    # Line k is drawn with a weight of k to the power of minus this.
    skew: float = 0.0
    # Over the root mean square of the entries.
    noise: float = 0.0

    @property
    def entries(self) -> int:
        return int(self.oversampling * self.rank * (2 * self.side - self.rank))


COMPLETIONS = {
    "scarce": Completion(100, 8, 1.2, 10),
    "easy": Completion(2000, 10, 5, 2),
    "ill": Completion(1000, 5, 2, 1e5),
    "skewed": Completion(5000, 10, 5, 10, skew=0.7),
    "medium": Completion(10_000, 10, 3, 100),
    "large": Completion(100_000, 10, 3, 100),
}


def distinct(values: Array) -> Array:
    ordered = np.sort(values)
    return np.asarray(ordered[np.diff(ordered, prepend=-1) != 0])


def sample_cells(case: Completion, rng: np.random.Generator) -> Array:
    """Row-major cell numbers, topped up until every line has more than the rank."""
    n = case.side
    odds = [rng.permutation(np.arange(1, n + 1) ** -case.skew) for _ in range(2)]
    cells = np.zeros(0, dtype=np.int64)
    while (lacking := case.entries - cells.size) > 0:
        rows, cols = (rng.choice(n, lacking, p=weight / weight.sum()) for weight in odds)
        cells = distinct(np.r_[cells, rows * n + cols])
    while True:
        thin_rows, thin_cols = (
            np.flatnonzero(np.bincount(line, minlength=n) <= case.rank) for line in divmod(cells, n)
        )
        if thin_rows.size == thin_cols.size == 0:
            return cells
        across = thin_rows * n + rng.integers(n, size=thin_rows.size)
        down = rng.integers(n, size=thin_cols.size) * n + thin_cols
        cells = distinct(np.r_[cells, across, down])


def write_completion(case: Completion, seed: int, folder: Path) -> None:
    """Writes observed.mtx, and the same entries with unseen ones in problem.npz."""
    rng = np.random.default_rng(seed)
    n = case.side
    left, right = (np.linalg.qr(rng.standard_normal((n, case.rank)))[0] for _ in range(2))
    left = left * np.geomspace(n, n / case.condition, case.rank)
    seen = sample_cells(case, rng)
    others = rng.integers(n * n, size=20_000)
    unseen = others[seen[np.searchsorted(seen, others) % seen.size] != others]
    arrays: dict[str, Any] = {}
    for name, cells in {"seen": seen, "unseen": unseen}.items():
        rows, cols = divmod(cells, n)
        arrays[f"{name}_cells"] = np.array([rows, cols], dtype=np.int32)
        arrays[name] = product_at(left, right, arrays[f"{name}_cells"])
    if case.noise:
        arrays["seen"] += case.noise * np.linalg.norm(left) / n * rng.standard_normal(seen.size)
    np.savez(folder / "problem.npz", left=left, right=right, **arrays)
    observed = scipy.sparse.coo_array((arrays["seen"], tuple(arrays["seen_cells"])), (n, n))
    scipy.io.mmwrite(folder / "observed.mtx", observed, symmetry="general")


def product_at(left: Array, right: Array, cells: Array) -> Array:
    return np.asarray(sum(a[cells[0]] * b[cells[1]] for a, b in zip(left.T, right.T, strict=True)))


def relative_error(found: Array, truth: Array) -> float:
    return float(np.linalg.norm(found - truth) / np.linalg.norm(truth))


@dataclass(frozen=True)
class Ratings:
    """Shaped like MovieLens: a few users and items have most of the ratings."""

    users: int
    items: int
    count: int


RATINGS = {"1m": Ratings(6000, 3700, 1_000_000), "10m": Ratings(70_000, 10_700, 10_000_000)}


def write_ratings(case: Ratings, seed: int, train: Path, test: Path) -> None:
    """Half stars from biases, 40 ever weaker tastes and noise. A tenth is the test."""
    import pandas as pd

    rng = np.random.default_rng(seed)
    odds = [rng.lognormal(0, 1.0, case.users), rng.lognormal(0, 1.4, case.items)]
    cells = np.zeros(0, dtype=np.int64)
    while (lacking := case.count - cells.size) > 0:
        users, items = (rng.choice(side.size, lacking, p=side / side.sum()) for side in odds)
        cells = distinct(np.r_[cells, users * case.items + items])
    users, items = divmod(cells, case.items)
    strengths = np.arange(1, 41) ** -0.7
    tastes = rng.standard_normal((case.users, 40)) * strengths / (2 * np.linalg.norm(strengths))
    stars = product_at(tastes, rng.standard_normal((case.items, 40)), np.array([users, items]))
    stars += rng.normal(3.5, 0.4, case.users)[users] + rng.normal(0, 0.45, case.items)[items]
    stars = np.round(2 * rng.normal(stars, 0.72)).clip(1, 10) / 2
    table = pd.DataFrame({"user": users + 1, "item": items + 1, "rating": stars})
    held_out = rng.random(case.count) < 0.1
    table[~held_out].sample(frac=1, random_state=seed).to_csv(train, index=False)
    table[held_out].to_csv(test, index=False)


def corrupted_matrix(seed: int) -> tuple[Array, Array]:
    """500 x 500 of rank 10 with a tenth grossly wrong, and the truth."""
    rng = np.random.default_rng(seed)
    truth = rng.standard_normal((500, 10)) @ rng.standard_normal((10, 500))
    return truth + (rng.random(truth.shape) < 0.1) * 30 * rng.standard_normal(truth.shape), truth


def noisy_correlation(seed: int) -> tuple[Array, Array]:
    """A fifth of the upper triangle of a 120 x 120 matrix of rank 4 at 10% noise, and the truth."""
    rng = np.random.default_rng(seed)
    factor = rng.standard_normal((120, 4))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    truth = factor @ factor.T
    seen = np.triu(rng.random(truth.shape) < 0.2, 1)
    return np.where(seen, truth + 0.05 * rng.standard_normal(truth.shape), np.nan), truth


def broken_correlations(seed: int) -> dict[str, Array]:
    """1000 x 1000: uniform entries, and the pairwise correlations of a table with holes."""
    import pandas as pd

    rng = np.random.default_rng(seed)
    upper = np.triu(rng.uniform(-1, 1, (1000, 1000)), 1)
    table = rng.standard_normal((300, 10)) @ rng.standard_normal((10, 1000))
    table += 2 * rng.standard_normal(table.shape)
    table[rng.random(table.shape) < 0.3] = np.nan
    return {
        "uniform": upper + upper.T + np.eye(1000),
        "pairwise": pd.DataFrame(table).corr().to_numpy(),
    }


CURVE = "a * exp(-b * x) + c * exp(-((x - d) / w)^2)"
CURVE_START = {"a": 4.0, "b": 0.5, "c": 1.0, "d": 5.5, "w": 1.5}
CURVE_TRUTH = np.array([5.0, 0.3, 2.0, 6.0, 1.0])


def curve(parameters: Array, x: Array) -> Array:
    a, b, c, d, w = parameters
    return np.asarray(a * np.exp(-b * x) + c * np.exp(-(((x - d) / w) ** 2)))


def noisy_curve(seed: int, count: int) -> tuple[Array, Array]:
    """Points of the curve, with noise of 0.05 and a tenth grossly wrong."""
    rng = np.random.default_rng(seed)
    x = np.linspace(0, 10, count)
    noise = rng.standard_normal(x.size) * np.where(rng.random(x.size) < 0.1, 3, 0.05)
    return x, curve(CURVE_TRUTH, x) + noise
