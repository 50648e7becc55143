"""Timing irls and the peers in the same way."""

import json
import os
import re
import statistics
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BIN = Path(os.environ["IRLS_BIN"])
CORES = len(os.sched_getaffinity(0))
# A run of this length evens out the machine's drift itself.
LONG_SECONDS = 20
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe"]


@dataclass
class Run:
    seconds: float
    megabytes: float
    result: Any
    error: float = float("nan")


def launch(
    command: list[Any], threads: int, ranks: int = 1, variables: dict[str, str] | None = None
) -> tuple[Any, float]:
    """The JSON on the command's last line of output, and one rank's peak memory."""
    pools = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(threads))
    launcher = [*MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    # A child would inherit this process's peak memory, so GNU time starts it.
    done = subprocess.run(
        [*launcher, "/usr/bin/time", "-f", "peak %M ", *map(str, command)],
        env={**os.environ, **pools, **(variables or {})},
        capture_output=True,
        text=True,
    )
    if not done.stdout:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    kilobytes = max(map(int, re.findall(r"peak (\d+)", done.stderr)))
    return json.loads(done.stdout.splitlines()[-1]), kilobytes / 1000


def irls(threads: int, *arguments: Any, ranks: int = 1, program: Path | None = None) -> Run:
    flags = ["--json", "--quiet", "--threads", threads]
    summary, megabytes = launch([program or BIN / "irls", *arguments, *flags], threads, ranks)
    return Run(summary["solve_seconds"], megabytes, summary)


def peer(threads: int, name: str, *arguments: Any, variables: dict[str, str] | None = None) -> Run:
    script = Path(__file__).with_name("peers.py")
    # Without stored bytecode, each run would spend seconds on its imports.
    python = [sys.executable, "-X", f"pycache_prefix={BIN.parent / 'pycache'}"]
    command = [*python, script, name, json.dumps(arguments, default=str)]
    (seconds, result), megabytes = launch(command, threads, variables=variables)
    return Run(seconds, megabytes, result)


def medians(repeats: int, *contenders: Callable[[], Run]) -> list[Run]:
    """Each contender's run of median time. They take turns, so that drift hits all alike."""
    results = [[contender()] for contender in contenders]
    for _ in range(repeats - 1):
        for contender, runs in zip(contenders, results, strict=True):
            if runs[0].seconds < LONG_SECONDS:
                runs.append(contender())
    chosen = []
    for runs in results:
        middle = statistics.median_low(run.seconds for run in runs)
        chosen.append(next(run for run in runs if run.seconds == middle))
    return chosen


def print_cells(*cells: object) -> None:
    print("|", *(f"{cell} |" for cell in cells), flush=True)


def print_columns(*names: object) -> None:
    """Begins a Markdown table."""
    print()
    print_cells(*names)
    print("|---" * len(names) + "|", flush=True)


def print_header() -> None:
    print_columns("Problem", "irls: s", "error", "MB", "Peer", "s", "error", "MB")


def print_row(problem: str, ours: Run, name: str, theirs: Run) -> None:
    def cells(run: Run) -> tuple[str, ...]:
        return f"{run.seconds:.3g}", f"{run.error:.4g}", f"{run.megabytes:.0f}"

    print_cells(problem, *cells(ours), name, *cells(theirs))


def geometric_mean(ratios: list[float]) -> str:
    return f"{statistics.geometric_mean(ratios):.2f}"
