"""Exact completion: its speed beside cmfrec, its use of a second thread, and how often it fails."""

import itertools
import platform
import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import problems
from measure import Run, irls, medians, peer, print_cells, print_columns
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
    return choices[costs.index(min(costs))]


def completion(settings: Settings) -> None:
    variables = quickest_blas(settings)
    columns = ["Case", "Side, rank, oversampling, condition", "irls: s", "error", "MB"]
    columns += ["cmfrec: s", "MB", "ns an entry"]
    print_columns(*columns, *["baseline: s"] * bool(settings.baseline))
    for name, case in written_cases(settings):
        limit = settings.limit * max(0.25, case.entries / 400_000)
        for count in settings.threads:
            path = settings.folder / "problem.npz"
            ours = partial(complete_at_rank, settings.folder, case.rank, count)
            theirs = partial(peer, count, "als", name, path, count, limit, variables=variables)
            older = [partial(ours, settings.baseline)] if settings.baseline else []
            run, als, *base = medians(settings.repeats, ours, theirs, *older)
            print_cells(
                name if count == 1 else f"{name}, {count} threads",
                f"{case.side}, {case.rank}, {case.oversampling:g}, {case.condition:g}",
                *(f"{run.seconds:.3g}", f"{run.error:.0e}", f"{run.megabytes:.0f}"),
                "> " * (not als.result["error"] <= 1e-9) + f"{als.seconds:.3g}",
                *(f"{als.megabytes:.0f}", f"{als.result['nanoseconds']:.0f}"),
                *(f"{one.seconds:.3g}" for one in base),
            )


def threads(settings: Settings) -> None:
    print_columns("Case", "One thread: s", "Two threads: s", "Two processes: s", "Share")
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
        print_cells(name, *(f"{run.seconds:.3g}" for run in (one, two, pair)), f"{share:.0%}")


def reliability(settings: Settings) -> None:
    print_columns("Case", "Recovered", "Missed in silence", "Restarted")
    for name in ("ill", "scarce"):
        if name not in settings.cases:
            continue
        case, runs = problems.COMPLETIONS[name], []
        for number in range(200):
            problems.write_completion(case, 1000 * settings.seed + number, settings.folder)
            runs.append(complete_at_rank(settings.folder, case.rank, 1))
        missed = [run.result for run in runs if not run.error < 1e-8]
        silent = sum(one["status"] == "converged" and not one["warnings"] for one in missed)
        restarted = sum("restarts" in run.result for run in runs)
        print_cells(name, len(runs) - len(missed), silent, restarted)


def threshold(settings: Settings) -> None:
    levels = (1.3, 1.4, 1.5)
    print_columns("Condition", *levels, "MatrixIRLS needs")
    # From Kümmerle and Mayrink Verdun, "A Scalable Second Order Method for Ill-Conditioned Matrix
    # Completion from Few Samples".
    for condition, published in ((10, 1.5), (1e5, 1.9)):
        counts = dict.fromkeys(levels, 0)
        for level, number in itertools.product(levels, range(10)):
            case = Completion(1000, 5, level, condition)
            problems.write_completion(case, 1000 * settings.seed + number, settings.folder)
            counts[level] += complete_at_rank(settings.folder, case.rank, 1).error < 1e-8
        print_cells(f"{condition:g}", *counts.values(), published)
