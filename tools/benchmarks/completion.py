"""Exact completion: its speed beside cmfrec, its use of a second thread, and how often it fails."""

import itertools
import platform
import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import problems
from measure import Run, irls, medians, peer
from problems import Completion
from suites import Settings, complete_at_rank


def written_cases(settings: Settings, *names: str) -> Iterator[tuple[str, Completion]]:
    for name, case in problems.COMPLETIONS.items():
        if name in settings.cases and (name in names or not names):
            problems.write_completion(case, settings.seed, settings.folder)
            yield name, case


def quickest_blas(settings: Settings) -> dict[str, str]:
    """cmfrec calls BLAS on ten numbers at a time, for which AVX-512 only lowers the clock."""
    if platform.machine() != "x86_64":
        return {}
    problems.write_completion(problems.COMPLETIONS["easy"], settings.seed, settings.folder)
    choices: list[dict[str, str]] = [{}, {"OPENBLAS_CORETYPE": "Haswell"}]
    arguments = ("als", "easy", settings.folder / "problem.npz", 1, 1)
    runs = medians(3, *(partial(peer, 1, *arguments, variables=one) for one in choices))
    costs = [run.result["nanoseconds"] for run in runs]
    print(f"cmfrec takes {costs[0]:.0f} ns for each entry and side with OpenBLAS's own choice of")
    print(f"code, and {costs[1]:.0f} ns with its Haswell code. It gets the quicker.\n")
    return choices[costs.index(min(costs))]


def completion(settings: Settings) -> None:
    print("\n### Completion to an error of 1e-9\n")
    variables = quickest_blas(settings)
    print(
        "| Case | Threads | irls: s | error | MB | cmfrec: s | error | MB | half-sweeps |", end=""
    )
    print(" ns an entry | cmfrec / irls | baseline: s | baseline / irls |")
    print("|---" * 13 + "|", flush=True)
    for name, case in written_cases(settings):
        limit = settings.limit * max(0.25, case.entries / 400_000)
        for count in settings.threads:
            path = settings.folder / "problem.npz"
            ours = partial(complete_at_rank, settings.folder, case.rank, count)
            theirs = partial(peer, count, "als", name, path, count, limit, variables=variables)
            older = [partial(ours, settings.baseline)] if settings.baseline else []
            run, als, *base = medians(settings.repeats, ours, theirs, *older)
            print(
                f"| {name} | {count} | {run.seconds:.3g} | {run.error:.0e} | {run.megabytes:.0f} |",
                f"{als.seconds:.3g} | {als.result['error']:.0e} | {als.megabytes:.0f} |",
                f"{als.result['half_sweeps']} | {als.result['nanoseconds']:.0f} |",
                f"{als.seconds / run.seconds:.1f} |",
                f"{base[0].seconds:.3g} | {base[0].seconds / run.seconds:.2f} |" if base else "| |",
                flush=True,
            )


def threads(settings: Settings) -> None:
    print("\n### A second thread, against a second process\n")
    print("| Case | One thread: s | Two threads: s | Two processes: s | Share of their gain |")
    print("|---" * 5 + "|", flush=True)
    for name, case in written_cases(settings, "medium", "large"):
        command = ["complete", settings.folder / "observed.mtx", "--rank", case.rank]

        def both(command: list[object] = command) -> Run:
            with ThreadPoolExecutor(2) as pool:
                runs = list(pool.map(lambda _: irls(1, *command), range(2)))
            return Run(statistics.mean(run.seconds for run in runs), 0, None)

        one, two, pair = medians(
            settings.repeats, partial(irls, 1, *command), partial(irls, 2, *command), both
        )
        share = pair.seconds / 2 / two.seconds
        times = " | ".join(f"{run.seconds:.3g}" for run in (one, two, pair))
        print(f"| {name} | {times} | {share:.0%} |", flush=True)


def reliability(settings: Settings) -> None:
    print("\n### 200 seeds, to an error of 1e-8\n")
    print("| Case | Recovered | Missed in silence | Restarted | Median s | baseline: median s |")
    print("|---" * 6 + "|", flush=True)
    for name in ("ill", "scarce"):
        if name not in settings.cases:
            continue
        case, runs, older = problems.COMPLETIONS[name], [], []
        for number in range(200):
            problems.write_completion(case, 1000 * settings.seed + number, settings.folder)
            runs.append(complete_at_rank(settings.folder, case.rank, 1))
            if settings.baseline and number < 21:
                older.append(complete_at_rank(settings.folder, case.rank, 1, settings.baseline))
        missed = [run.result for run in runs if not run.error < 1e-8]
        silent = sum(one["status"] == "converged" and not one["warnings"] for one in missed)
        print(
            f"| {name} | {len(runs) - len(missed)} | {silent} |",
            f"{sum('restarts' in run.result for run in runs)} |",
            f"{statistics.median(run.seconds for run in runs):.3g} |",
            f"{statistics.median(run.seconds for run in older):.3g} |" if older else "|",
            flush=True,
        )


def threshold(settings: Settings) -> None:
    print("\n### 1000 x 1000 at rank 5 from few entries: seeds of 10 that reach 1e-8\n")
    levels = (1.3, 1.4, 1.5)
    print("| Condition |", *(f"{level} |" for level in levels), "MatrixIRLS needs |")
    print("|---" * (len(levels) + 2) + "|", flush=True)
    # From Kümmerle and Mayrink Verdun, "A Scalable Second Order Method for Ill-Conditioned Matrix
    # Completion from Few Samples".
    for condition, published in ((10, 1.5), (1e5, 1.9)):
        counts = dict.fromkeys(levels, 0)
        for level, number in itertools.product(levels, range(10)):
            case = Completion(1000, 5, level, condition)
            problems.write_completion(case, 1000 * settings.seed + number, settings.folder)
            counts[level] += complete_at_rank(settings.folder, case.rank, 1).error < 1e-8
        cells = " | ".join(map(str, counts.values()))
        print(f"| {condition:g} | {cells} | {published} |", flush=True)
