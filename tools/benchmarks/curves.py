"""Curve fits: NIST's certified problems, data that is mostly outliers, and speed beside SciPy."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import problems
from measure import Run, irls, medians, peer, print_cells, print_columns, print_header, print_row
from problems import Array, relative_error
from suites import Settings


def digits(found: Array, certified: Array) -> float:
    return float(-np.log10(max(abs(found / certified - 1).max(), 1e-11)))


def nist_row(path: Path, points: Path) -> list[float]:
    """The digits of the parameters from both starts, of their errors, and of the sum of squares
    that is reached with no start."""
    text = path.read_text()
    table = np.array([line.split()[2:] for line in re.findall(r"^ +b\d+ =.*", text, re.M)], float)
    heading, *lines = text[text.rindex("Data:") :].splitlines()
    rows = np.array([line.split() for line in lines if line.strip()], float)
    pd.DataFrame(rows, columns=heading.split()[1:]).to_csv(points, index=False)
    ((response, model),) = re.findall(r"^ +(y|log\[y\]) +=(.*?)\+ +e\s*$", text, re.M | re.S)
    squares = float(re.findall(r"Residual Sum of Squares: +(\S+)", text)[0])
    fit = partial(irls, 1, "fit", points, f"{response} ~ {' '.join(model.split())}")
    names = [f"b{j + 1}" for j in range(len(table))]
    results = [
        fit("--start", ",".join(map("{}={}".format, names, start))).result for start in table.T[:2]
    ]
    found = [
        digits(np.array([one["parameters"][name] for name in names]), table[:, 2])
        for one in results
    ]
    errors = np.array([results[1]["standard_errors"][name] for name in names])
    reached = np.sum(np.square(fit().result["residuals"]))
    return [*found, digits(errors, table[:, 3]), float(reached < squares * (1 + 1e-6) + 1e-24)]


def nist(settings: Settings) -> None:
    paths = sorted((settings.data / "nist").glob("*.dat")) if settings.data else []
    rows = {path.stem: nist_row(path, settings.folder / "points.csv") for path in paths}
    tests: dict[str, Callable[[list[float]], bool]] = {
        "parameters with 10 certified digits, from both starts": lambda row: min(row[:2]) >= 10,
        "standard errors with 9": lambda row: row[2] >= 9,
        "the certified sum of squares, with no start": lambda row: row[3] > 0,
    }
    for test, passes in tests.items() if rows else []:
        missed = [name for name, row in rows.items() if not passes(row)]
        count = f"{len(rows) - len(missed)} of {len(rows)}"
        print_cells(f"NIST: {test}", ", not ".join([count, *missed]))


def mostly_outliers(settings: Settings) -> None:
    points = settings.folder / "points.csv"
    for formula in ("y ~ a*x + b", "y ~ a*exp(-b*x) + c"):
        successes = 0
        for seed in range(100):
            rng = np.random.default_rng([settings.seed, seed])
            x = rng.uniform(0, 10, 200)
            clean = (
                5 * np.exp(-rng.uniform(0.2, 1) * x) + 1
                if "exp" in formula
                else rng.uniform(-2, 2) * x
            )
            height, wrong = np.ptp(clean), rng.permutation(200) < 140
            junk = rng.uniform(clean.min() - height / 4, clean.max() + height / 4, 200)
            y = np.where(wrong, junk, clean + 0.01 * height * rng.standard_normal(200))
            pd.DataFrame({"x": x, "y": y}).to_csv(points, index=False)
            fitted = y - irls(1, "fit", points, formula, "--graduated").result["residuals"]
            successes += int(np.sqrt(np.mean((fitted - clean) ** 2)) < 0.01 * height)
        print_cells(f"`{formula}` through 70% outliers, with `--graduated`", f"{successes} of 100")


def speed_row(settings: Settings, count: int, loss: str) -> None:
    """Errors are against the minimum that SciPy finds with tight tolerances."""
    points, output = settings.folder / "points.csv", settings.folder / "x.npy"
    table = np.column_stack(problems.noisy_curve(settings.seed, count))
    pd.DataFrame(table, columns=["x", "y"]).to_csv(points, index=False)
    np.save(copy := settings.folder / "points.npy", table)
    bend = 0.05 * {"huber": 1.345, "cauchy": 2.385}[loss]
    peer(1, "curve", copy, loss, bend, 1e-14, output)
    best = np.load(output)
    start = ",".join(f"{name}={value}" for name, value in problems.CURVE_START.items())

    def ours() -> Run:
        run = irls(
            1,
            "fit",
            points,
            f"y ~ {problems.CURVE}",
            "--start",
            start,
            "--loss",
            loss,
            "--scale",
            0.05,
        )
        run.error = relative_error(np.array(list(run.result["parameters"].values())), best)
        return run

    def theirs() -> Run:
        run = peer(1, "curve", copy, loss, bend, 1e-8, output)
        run.error = relative_error(np.load(output), best)
        return run

    own, scipy = medians(settings.repeats if count < 10**6 else 1, ours, theirs)
    print_row(f"{count:,} points", own, "SciPy", scipy)


def curves(settings: Settings) -> None:
    print_header()
    for count in (200, 10_000, 1_000_000):
        speed_row(settings, count, "huber")
    print_columns("Test", "Passed")
    nist(settings)
    mostly_outliers(settings)
