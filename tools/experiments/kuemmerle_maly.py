"""Kümmerle and Maly, "Recovering Simultaneously Structured Data via Non-Convex Iteratively
Reweighted Least Squares": figure 6."""

from typing import Any

import irls
import numpy as np
from setting import Array, Setting, panels, print_row, relative_error

RANK, SUPPORT = 5, 20


def smoothed_log(magnitudes: Array, epsilon: float) -> float:
    """One part of the paper's objective."""
    above = epsilon**2 * (np.log(np.maximum(magnitudes, epsilon) / epsilon) + 0.5)
    return float(np.where(magnitudes > epsilon, above, magnitudes**2 / 2).sum())


def solve(operator: dict[str, Any], iterations: int) -> Any:
    terms = [{"smoothing": {"order": order}} for order in (RANK, SUPPORT)]
    stop = {"max_iterations": iterations, "rescue": False}
    config = {"preset": "sparse-low-rank", "operator": operator, "term": terms, "stop": stop}
    return irls.solve(config)


def magnitudes_of(x: Array) -> tuple[Array, Array]:
    return np.linalg.svd(x)[1], -np.sort(-np.linalg.norm(x, axis=1))


def trace(operator: dict[str, Any], truth: Array) -> Array:
    """For each of the first 100 iterations, the error and the two parts of the objective."""
    epsilons = np.full(2, np.inf)
    rows = []
    for iterations in range(1, 101):
        result = solve(operator, iterations)
        values, norms = magnitudes_of(result.x)
        epsilons = np.minimum(epsilons, [values[RANK], norms[SUPPORT]]).clip(1e-150)
        parts = map(smoothed_log, (values, norms), epsilons)
        rows.append([relative_error(result.x, truth), *parts])
        if result.summary["status"] != "max_iterations":
            break
    return np.array(rows)


def objectives(setting: Setting) -> Any:
    figure, axes = panels(2)
    print_row("Measurements", "Iterations", "Error", "√objective", "Rises")
    for panel, (columns, count) in zip(axes, [(40, 875), (20, 175)], strict=True):
        truth = setting.sparse_low_rank((128, columns), RANK, SUPPORT)
        error, of_rank, of_rows = trace(setting.gaussian_operator(truth, count), truth).T
        total = of_rank + of_rows
        rises = (np.diff(total) > 1e-9 * total[:-1]).sum()
        print_row(count, len(error), f"{error[-1]:.1e}", f"{total[-1] ** 0.5:.1e}", rises)
        lines = np.c_[error, np.sqrt(np.c_[total, of_rank, of_rows])]
        names = ["relative error", "√objective", "√rank part", "√rows part"]
        panel.semilogy(np.arange(len(lines)) + 1, lines, label=names)
        panel.set(title=f"128 × {columns}, {count} measurements", xlabel="iteration")
    axes[0].legend()

    print_row("Iterations, of more problems with 175 measurements", "Error", "Rank", "Rows")
    for _ in range(5):
        truth = setting.sparse_low_rank((128, 20), RANK, SUPPORT)
        result = solve(setting.gaussian_operator(truth, 175), 600)
        counts = ((part > 1e-3 * part[0]).sum() for part in magnitudes_of(result.x))
        print_row(result.summary["iterations"], f"{relative_error(result.x, truth):.2f}", *counts)
    return figure
