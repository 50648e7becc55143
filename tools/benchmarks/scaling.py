"""How far a completion goes: over MPI ranks, and at a million rows on one machine."""

from functools import partial
from pathlib import Path

import numpy as np
import problems
from measure import CORES, Run, irls, medians, print_columns
from problems import Array, Completion
from suites import Settings, complete_at_rank


def expected_use(case: Completion, ranks: int, run: Run) -> tuple[float, float]:
    """The megabytes that one rank holds and sends, by the formulas of docs/mpi.md."""
    k = case.rank + 3
    record = 32 if k <= 8 else 64 * -(-k // 16)
    memory = 35e6 + (56 * case.entries + 112 * k * 2 * case.side) / ranks + 4 * record * case.side
    iterations, products = run.result["iterations"], run.result["inner_iterations"]
    per_row = record * (6 * iterations + 2 * products) + 2 * k * (k + 1) * iterations
    return memory / 1e6, (ranks - 1) / ranks * case.side * per_row / 1e6


def distance(first: Path, second: Path) -> float:
    """Between the low-rank parts of two models, relative to the first."""

    def factors(path: Path) -> tuple[Array, Array]:
        model = np.load(path)
        return model["U"] * model["s"], model["V"]

    (a, b), (c, d) = factors(first), factors(second)
    triangle = np.linalg.qr(np.hstack([b, d])).R
    return float(np.linalg.norm(np.hstack([a, -c]) @ triangle.T) / np.linalg.norm(a))


def mpi(settings: Settings) -> None:
    print_columns("Case", "Ranks", "s", "From one rank", "MB held", "formula", "MB sent", "formula")
    for name in ("medium", "large"):
        if name in settings.cases:
            compare_ranks(name, settings)


def compare_ranks(name: str, settings: Settings) -> None:
    case, folder = problems.COMPLETIONS[name], settings.folder
    counts = (1, 2, 4) if name == "medium" else (1, 2)
    problems.write_completion(case, settings.seed, folder)

    def on(ranks: int) -> Run:
        flags = ["--rank", case.rank, "--model", folder / f"{ranks}.npz", "--preset", "harmonic-cg"]
        return irls(1, "complete", folder / "observed.mtx", *flags, ranks=ranks)

    runs = medians(settings.repeats, *(partial(on, ranks) for ranks in counts))
    for ranks, run in zip(counts, runs, strict=True):
        held, sent = expected_use(case, ranks, run)
        apart = distance(folder / "1.npz", folder / f"{ranks}.npz")
        row = f"| {name} | {ranks} | {run.seconds:.3g} | {apart:.0e} | {run.megabytes:.0f} |"
        shared = f" {held:.0f} | {run.result.get('bytes_sent', 0) / 1e6:.0f} | {sent:.0f} |"
        print(row + (shared if ranks > 1 else " | | |"), flush=True)


def million(settings: Settings) -> None:
    case = Completion(1_000_000, 5, 4, 10)
    problems.write_completion(case, settings.seed, settings.folder)
    for program in [None, settings.baseline][: 2 if settings.baseline else 1]:
        run = complete_at_rank(settings.folder, case.rank, CORES, program)
        print(
            f"`{program or 'irls'}` ends as `{run.result['status']}` after "
            f"{run.result['iterations']} iterations, with an error of {run.error:.1e}, in "
            f"{run.seconds:.0f} s and {run.megabytes:.0f} MB.",
            flush=True,
        )
