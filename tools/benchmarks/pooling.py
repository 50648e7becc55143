"""How often pooled intervals hold the truth, beside those of R's mice at its defaults."""

import subprocess
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import irls
import numpy as np
import pandas as pd
from measure import CORES, print_cells, print_columns
from suites import Settings

TRIALS, ROWS, DRAWS, SLOPE = 500, 200, 10, 0.5
MICE = """
suppressMessages(library(mice))
files <- commandArgs(TRUE)
all <- read.csv(files[1], stringsAsFactors = TRUE, na.strings = "")
drawn <- lapply(split(all[-1], all$trial), function(table)
  complete(mice(table, m = as.integer(files[2]), maxit = 1, printFlag = FALSE, seed = NA), "long"))
write.csv(do.call(rbind, drawn), files[1], row.names = FALSE)
"""


def table_of(kind: str, rng: np.random.Generator) -> pd.DataFrame:
    """Half of y is missing, more so where x1 is large. The slope of x1 is the one that counts."""
    # The default method gives other samples on other processors, since eigenvalues repeat.
    x = rng.multivariate_normal(np.zeros(3), 0.4 + 0.6 * np.eye(3), ROWS, method="cholesky")
    mean = x @ [SLOPE, 0.5, 0]
    y = {
        "Gaussian": mean + rng.standard_normal(ROWS),
        "skewed": mean + rng.exponential(size=ROWS),
        "log-normal": np.exp(mean + 0.7 * rng.standard_normal(ROWS)),
        "yes/no": np.where(rng.logistic(size=ROWS) < mean, "yes", "no"),
    }[kind]
    frame = pd.DataFrame({"y": y, "x1": x[:, 0], "x2": x[:, 1], "x3": x[:, 2]})
    return frame.assign(y=frame.y.mask(rng.logistic(size=ROWS) < x[:, 0]))


def pooled(kind: str, draws: list[pd.DataFrame]) -> tuple[float, float, float]:
    response = {"log-normal": lambda y: np.log(y), "yes/no": lambda y: 1.0 * (y == "yes")}
    tables = [table.assign(y=response.get(kind, np.asarray)(table.y)) for table in draws]
    family = "binomial" if kind == "yes/no" else None
    fit = irls.fit_curve("y ~ x1 + x2 + x3", tables, family=family, threads=1)
    return fit.parameters["x1"], *fit.confidence_intervals["x1"]


def by_irls(kind: str, table: pd.DataFrame, seed: int) -> tuple[float, float, float]:
    return pooled(kind, irls.draws(table, DRAWS, seed=seed, threads=1))


def by_mice(settings: Settings, tables: list[pd.DataFrame]) -> list[list[pd.DataFrame]]:
    """With one incomplete column, one round of its chained equations is all that they need."""
    path = settings.folder / "mice.csv"
    pd.concat(tables, keys=range(len(tables)), names=["trial"]).droplevel(1).to_csv(path)
    subprocess.run(["Rscript", "-e", MICE, path, str(DRAWS)], check=True)
    drawn = pd.read_csv(path)
    each = [table for _, table in drawn.groupby(np.arange(len(drawn)) // ROWS)]
    return [each[first : first + DRAWS] for first in range(0, len(each), DRAWS)]


def figures(fits: Iterable[tuple[float, float, float]]) -> str:
    slope, low, high = np.array(list(fits)).T
    holds, doubt = np.mean((low <= SLOPE) & (high >= SLOPE)), slope.std() / np.sqrt(len(slope))
    return f"{holds:.1%} | {slope.mean() - SLOPE:+.3f} ± {doubt:.3f} | {np.mean(high - low):.2f}"


def pooling(settings: Settings) -> None:
    print_columns("Column", "irls: held", "bias", "width", "mice: held", "bias", "width")
    rng = np.random.default_rng(settings.seed)
    for kind in ("Gaussian", "skewed", "yes/no", "log-normal"):
        tables = [table_of(kind, rng) for _ in range(TRIALS)]
        with ThreadPoolExecutor(CORES) as pool:
            ours = figures(pool.map(partial(by_irls, kind), tables, range(TRIALS)))
        theirs = figures(pooled(kind, draws) for draws in by_mice(settings, tables))
        print_cells(kind, ours, theirs)
