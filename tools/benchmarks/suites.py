"""The comparisons. Each prints a Markdown table."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import problems
from measure import (
    BIN,
    Run,
    irls,
    medians,
    peer,
    print_cells,
    print_columns,
    print_header,
    print_row,
)
from problems import Array, Completion, relative_error


@dataclass
class Settings:
    folder: Path
    data: Path | None
    cases: list[str]
    threads: list[int]
    repeats: int
    seed: int
    limit: float
    baseline: Path | None


def complete_at_rank(
    folder: Path, rank: int | None, threads: int, program: Path | None = None
) -> Run:
    model_path = folder / "model.npz"
    flags = [*(["--rank", rank] if rank else []), "--model", model_path]
    run = irls(threads, "complete", folder / "observed.mtx", *flags, program=program)
    model, problem = np.load(model_path), np.load(folder / "problem.npz")
    found = problems.product_at(model["U"] * model["s"], model["V"], problem["unseen_cells"])
    run.error = relative_error(found, problem["unseen"])
    return run


def ranks(settings: Settings) -> None:
    costs = {}
    for rank in (3, 10, 17, 50):
        case = Completion(2000, rank, 5, 2)
        problems.write_completion(case, settings.seed, settings.folder)
        (run,) = medians(settings.repeats, partial(complete_at_rank, settings.folder, rank, 1))
        costs[rank] = f"{1e9 * run.seconds / (case.entries * rank * run.result['iterations']):.1f}"
    print_columns("Rank", *costs)
    print_cells("ns for each entry, unit of rank and iteration", *costs.values())


def fused_pass(settings: Settings) -> None:
    print(subprocess.check_output([BIN / "irls-fused-pass"], text=True))


def compare(
    settings: Settings,
    problem: str,
    ours: Callable[[int, Path], Run],
    peers: dict[str, Callable[[int, Path], Run]],
    score: Callable[[Array], float],
) -> None:
    """Each contender takes a thread count and writes its result to a path."""
    threads, output = max(settings.threads), settings.folder / "result.npy"

    def scored(contender: Callable[[int, Path], Run]) -> Run:
        run = contender(threads, output)
        run.error = score(np.load(output))
        return run

    runs = medians(settings.repeats, *(partial(scored, one) for one in [ours, *peers.values()]))
    for name, theirs in zip(peers, runs[1:], strict=True):
        print_row(problem, runs[0], name, theirs)


def driver(*arguments: Any) -> Callable[[int, Path], Run]:
    return lambda threads, output: irls(threads, *arguments, "-o", output)


def worker(*arguments: Any) -> Callable[[int, Path], Run]:
    return lambda threads, output: peer(threads, *arguments, output)


def table_error(found: Array, truth: Array, holes: Array) -> float:
    return float(np.sqrt(np.mean(((found - truth) / truth.std(axis=0))[holes] ** 2)))


def tables(settings: Settings) -> None:
    print_header()
    for path in sorted(settings.data.glob("*-holes.csv") if settings.data else []):
        name = path.name.removesuffix("-holes.csv")
        is_photo = name == "camera"
        table, truth = (
            pd.read_csv(file, header=None if is_photo else 0).select_dtypes("number").to_numpy()
            for file in (path, path.with_name(f"{name}-full.csv"))
        )
        np.save(copy := settings.folder / "table.npy", table)
        names = ["KNNImputer", "SoftImpute"]
        if table.shape[1] <= 100:  # beyond this it takes minutes
            names.append("IterativeImputer")
        score: Callable[[Array], float] = partial(table_error, truth=truth, holes=np.isnan(table))
        if is_photo:
            score = partial(relative_error, truth=truth)
        peers = {method: worker("imputer", method, copy) for method in names}
        compare(settings, name, driver("complete", path), peers, score)


def others(settings: Settings) -> None:
    print_header()
    path = settings.folder / "data.npy"
    data, truth = problems.corrupted_matrix(settings.seed)
    np.save(path, data)
    ours = driver("complete", path, "--preset", "robust-pca", "--rank", 10)
    peers = {"pyrpca": worker("robust_pca", path)}
    compare(settings, "robust PCA", ours, peers, partial(relative_error, truth=truth))

    data, truth = problems.noisy_correlation(settings.seed)
    np.save(path, data)
    ours = driver("complete", path, "--preset", "correlation", "--noise", 0.1)
    peers = {"CVXPY, SCS": worker("correlation", path)}
    compare(settings, "correlation", ours, peers, partial(relative_error, truth=truth))


def nearest(settings: Settings) -> None:
    print_header()
    path, answer = settings.folder / "data.npy", settings.folder / "answer.npy"
    command = ["complete", path, "--preset", "nearest-correlation", "--set"]
    for name, data in problems.broken_correlations(settings.seed).items():
        np.save(path, data)
        irls(1, *command, "step.tolerance=1e-13", "-o", answer)
        score = partial(relative_error, truth=np.load(answer))
        peers = {"statsmodels": worker("corr_nearest", path, answer, 1e-6)}
        compare(settings, name, driver(*command, "step.tolerance=1e-6"), peers, score)
