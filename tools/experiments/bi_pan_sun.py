"""Bi, Pan and Sun, "A multi-stage convex relaxation approach to noisy structured low-rank matrix
recovery": tables 2 and 3, and figures 3 and 4."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import irls
import numpy as np
import pandas
from setting import Array, Setting, panels, print_row, relative_error

SIDE = 1000
METHODS = {"one stage": 1, "two stages": 2, "all stages": None}


class Outcome(NamedTuple):
    error: float
    rank: int
    stages: int
    seconds: float
    converged: bool

    def __str__(self) -> str:
        note = "" if self.converged else ", not converged"
        return f"{self.error:.3f} ({self.rank}), {self.seconds:.1f} s{note}"


def solve(config: dict[str, Any], truth: Array, stages: int | None) -> Outcome:
    result = irls.solve({**config, "stop": {"stages": stages}})
    summary = result.summary
    return Outcome(
        relative_error(result.x, truth),
        summary["rank"],
        summary["iterations"],
        summary["solve_seconds"],
        result.converged,
    )


def with_holes(values: Array, cells: Array, side: int) -> Array:
    matrix = np.full((side, side), np.nan)
    matrix.flat[cells] = values
    return matrix


def upper_cells(setting: Setting, side: int) -> Array:
    """The cells above the diagonal, as positions in the flat matrix, shuffled."""
    return setting.random.permutation(np.flatnonzero(np.triu(np.ones((side, side)), 1)))


def low_rank_product(setting: Setting, rank: int, spread: float) -> Array:
    """L L* for a Gaussian L, with its first eigenvalue about `spread` times the last."""
    factor = setting.random.normal(size=(SIDE, rank))
    factor[:, 0] *= max(spread / 1.15, 1) ** 0.5
    return np.asarray(factor @ factor.T)


def noisy_completion(
    setting: Setting, truth: Array, cells: Array, known: Array, constraints: list[Any]
) -> dict[str, Any]:
    values = truth.flat[cells]
    noise = setting.random.normal(size=len(cells))
    values += 0.1 * np.linalg.norm(values) / np.linalg.norm(noise) * noise
    if len(known):
        fixed = with_holes(truth.flat[known], known, SIDE)
        constraints = [*constraints, {"type": "fixed-entries", "data": fixed}]
    return {
        "preset": "multi-stage",
        "operator": {"data": with_holes(values, cells, SIDE), "symmetry": "hermitian"},
        "constraint": ["psd", *constraints],
        "fit": {"radius": 0.1},
        "step": {"tolerance": 1e-6},
    }


def tabulate(problems: Iterable[tuple[object, int, Array, dict[str, Any]]]) -> Any:
    print_row("Rank", "Known", "Spread", "One stage", "All stages", "Stages")
    errors = []
    for known, rank, truth, config in problems:
        spectrum = np.linalg.eigvalsh(truth)
        first, last = (solve(config, truth, stages) for stages in (1, None))
        print_row(rank, known, f"{spectrum[-1] / spectrum[-rank]:.2f}", first, last, last.stages)
        errors.append((first.error, last.error))
    figure, panel = panels(1)
    panel.plot(np.arange(len(errors)) + 1, errors, "o", label=["one stage", "all stages"])
    panel.set(xlabel="row of the table", ylabel="relative error", ylim=0)
    panel.legend()
    return figure


def correlation_table(setting: Setting) -> Any:
    def problem(rank: int, share: float, known: int, spread: float) -> Any:
        product = low_rank_product(setting, rank, spread)
        truth = product / np.sqrt(np.outer(product.diagonal(), product.diagonal()))
        cells = upper_cells(setting, SIDE)
        sampled = cells[known:][: round(share * (len(cells) - known))]
        config = noisy_completion(setting, truth, sampled, cells[:known], ["unit-diagonal"])
        return known, rank, truth, config

    # The unit diagonal evens out the eigenvalues, so the spreads before it are larger.
    kinds = [(5, 0.0192, (1, 4.6, 9)), (10, 0.0432, (1, 4.6, 10))]
    return tabulate(
        problem(rank, share, known, spread)
        for rank, share, spreads in kinds
        for known in (0, 100)
        for spread in spreads
    )


def covariance_table(setting: Setting) -> Any:
    def problem(rank: int, share: float, known: tuple[int, int], spread: float) -> Any:
        truth = low_rank_product(setting, rank, spread) / SIDE**0.5
        diagonal = setting.random.permutation(SIDE) * (SIDE + 1)
        cells = upper_cells(setting, SIDE)
        free = setting.random.permutation(np.r_[diagonal[known[0] :], cells[known[1] :]])
        bound = (1 + 0.01 * setting.random.random()) * truth.max()
        config = noisy_completion(
            setting,
            truth,
            free[: round(share * len(free))],
            np.r_[diagonal[: known[0]], cells[: known[1]]],
            [{"type": "diagonal-bound", "bound": bound}],
        )
        return f"{known[0]}, {known[1]}", rank, truth, config

    kinds = [(5, 0.0191, (1, 4.3)), (13, 0.0572, (4.7, 7.8))]
    return tabulate(
        problem(rank, share, known, spread)
        for rank, share, spreads in kinds
        for known in ((200, 0), (0, 200), (100, 100))
        for spread in spreads
    )


def estimate_correlations(setting: Setting, estimate: Array, radius: float) -> Any:
    shares = [0.1, 0.2, 0.4, 0.7, 1.0]
    cells = upper_cells(setting, len(estimate))
    print_row("Share", *METHODS)
    rows = []
    for share in shares:
        sampled = cells[: round(share * len(cells))]
        config = {
            "preset": "correlation",
            "operator": {"data": with_holes(estimate.flat[sampled], sampled, len(estimate))},
            "fit": {"radius": radius},
            "step": {"tolerance": 1e-6},
        }
        rows.append([solve(config, estimate, stages) for stages in METHODS.values()])
        print_row(share, *rows[-1])
    figure, axes = panels(3)
    for panel, name in zip(axes, ["error", "rank", "seconds"], strict=True):
        heights = [[getattr(outcome, name) for outcome in row] for row in rows]
        panel.plot(shares, heights, "o-", label=list(METHODS))
        panel.set(xlabel="share of the entries", ylabel=name, ylim=0)
    axes[0].legend()
    return figure


def gene_correlations(setting: Setting) -> Any:
    table = pandas.read_csv(setting.data).select_dtypes("number")
    return estimate_correlations(setting, table.corr().to_numpy(), 0.1)


def rating_correlations(setting: Setting) -> Any:
    """Two users are correlated over the items that both rated, so the matrix is not valid."""
    ratings = pandas.read_csv(setting.data)
    user, item, rating = ratings.columns[:3]
    by_user = ratings.pivot_table(index=item, columns=user, values=rating)
    estimate = by_user.corr(min_periods=3).fillna(0).to_numpy(copy=True)
    np.fill_diagonal(estimate, 1)
    return estimate_correlations(setting, estimate, 0.75)
