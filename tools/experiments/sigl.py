"""Sigl, "Iteratively Reweighted Least Squares: Nonlinear Regression and Low-Dimensional Structure
Learning for Big Data": figures 3.1 to 3.4, and GIRLS on two structures."""

from typing import Any

import irls
import numpy as np
import pandas
from setting import Array, Setting, panels, print_row, relative_error

TARGET = np.array([0, 0.9])


def misfit(x: Array, p: float) -> Array:
    return np.asarray(np.abs(x - TARGET[0]) ** p + np.abs(x**2 - TARGET[1]) ** p)


def iterate(start: float, p: float, iterations: int) -> float:
    """NR-IRLS on the map from x to (x, x²)."""
    operator = {
        "data": pandas.DataFrame({"second": [0, 1], "y": TARGET}),
        "model": "(1 - second) * x + second * x^2",
        "start": {"x": start},
    }
    config = {
        "preset": "nr-irls",
        "operator": operator,
        "fit": {"regulariser": {"p": p}, "smoothing": {"type": "residual-range", "start": 1}},
        "stop": {"max_iterations": iterations},
    }
    return float(irls.solve(config).x[0])


def two_minima(_: Setting) -> Any:
    starts = [0, 0.25, 0.5, 0.75, 1]
    powers = [1.1, 1.3, 1.7, 1.9]
    figures: dict[str, list[tuple[float, float]]] = {
        "3.1: p = 1.1": [(start, 1.1) for start in starts],
        "3.2: p = 1.5": [(start, 1.5) for start in starts],
        "3.3: from 1": [(1, p) for p in powers],
        "3.4: from 0.25": [(0.25, p) for p in powers],
    }
    grid = np.linspace(-0.05, 1.05, 11001)
    figure, axes = panels(4)
    print_row("Figure", "Start", "p", "First step", "After 50", "Local minima")
    for panel, (title, runs) in zip(axes, figures.items(), strict=True):
        for start, p in runs:
            path = np.array([start, *(iterate(start, p, n) for n in (1, 2, 3, 5, 10, 50))])
            curve = misfit(grid, p)
            minima = grid[1:-1][(curve[1:-1] < curve[:-2]) & (curve[1:-1] < curve[2:])]
            print_row(title[:3], start, p, f"{path[1]:.4f}", f"{path[-1]:.4f}", minima.round(4))
            panel.plot(grid, curve, color="0.75", zorder=0)
            (line,) = panel.plot(path, misfit(path, p), ".", label=f"{start}, p = {p}")
            panel.plot(path[-1], misfit(path[-1], p), "*", color=line.get_color(), markersize=12)
        panel.set(title=title, xlabel="x")
        panel.legend(fontsize=7)
    axes[0].set_ylabel("misfit; a star is the result")
    return figure


def two_structures(setting: Setting) -> Any:
    shape, rank, support, trials = (40, 12), 1, 6, 10
    counts = [30, 45, 60, 75, 90, 120, 150, 180]
    figure, axes = panels(2)
    # With p < 1 the rule of the thesis lowers ε so fast that the solve is soon stuck.
    for panel, (p, rule) in zip(axes, [(1.0, "girls"), (0.5, "order")], strict=True):
        low_rank = {
            "regulariser": {"type": "schatten", "p": p, "form": "sum"},
            "weight": "left",
            "smoothing": {"type": rule, "order": rank},
            "normalised": False,
        }
        few_rows = {
            "regulariser": {"type": "row-lp", "p": p, "form": "sum"},
            "smoothing": {"type": rule, "order": support},
            "normalised": False,
        }
        choices = {"both": [low_rank, few_rows], "rank": [low_rank], "rows": [few_rows]}
        print_row(f"Measurements, p = {p}", *choices)
        successes = np.zeros((len(counts), len(choices)), int)
        for row, count in zip(successes, counts, strict=True):
            for _ in range(trials):
                truth = setting.sparse_low_rank(shape, rank, support)
                operator = setting.gaussian_operator(truth, count)
                stop = {"rescue": False, "max_iterations": 300}
                for k, terms in enumerate(choices.values()):
                    x = irls.solve({"operator": operator, "term": terms, "stop": stop}).x
                    row[k] += relative_error(x, truth) < 1e-3
            print_row(count, *row)
        panel.plot(counts, successes / trials, "o-", label=list(choices))
        panel.set(title=f"p = {p}", xlabel="measurements", ylabel="success rate")
        panel.legend()
    return figure
