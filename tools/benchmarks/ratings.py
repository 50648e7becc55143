"""Ratings with no flags, beside peers at their tuned settings."""

import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import problems
from measure import BIN, Run, irls, print_header
from problems import Array
from suites import Settings, compare, worker


def compare_on(settings: Settings, name: str, train: Path, test: Path, peers: list[str]) -> None:
    truth, model = pd.read_csv(test).iloc[:, 2].to_numpy(), settings.folder / "model.npz"

    def ours(threads: int, output: Path) -> Run:
        run = irls(threads, "complete", train, "--model", model)
        command: list[Any] = [BIN / "irls", "predict", model, test, "-o", output]
        subprocess.run(command, check=True, capture_output=True)
        return run

    def score(found: Array) -> float:
        return float(np.sqrt(np.mean((found - truth) ** 2)))

    threads = max(settings.threads)
    workers = {one: worker("rater", one, train, test, threads) for one in peers}
    compare(settings, name, ours, workers, score)


def ratings(settings: Settings) -> None:
    print_header()
    train, test = settings.folder / "train.csv", settings.folder / "test.csv"
    for name, case in problems.RATINGS.items():
        if name in settings.cases:
            problems.write_ratings(case, settings.seed, train, test)
            # Gibbs sampling would take an hour on the larger one.
            compare_on(settings, name, train, test, ["LIBMF", "myFM"][: 2 if name == "1m" else 1])
    if settings.data:
        train, test = settings.data / "ratings-train.csv", settings.data / "ratings-test.csv"
        compare_on(settings, "MovieLens", train, test, ["LIBMF", "cmfrec"])
