"""Run irls beside its peers on the same files and thread counts, and print Markdown tables."""

import argparse
import contextlib
import io
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from analysts import analysts
from arrays import arrays, large_arrays
from completion import completion, reliability, threads, threshold
from curves import curves
from filling import filling
from from_python import python
from inverse import coils, inverse
from likelihoods import likelihoods
from measure import BIN, CORES
from noisy import noisy
from pages import write_block
from penalised import penalised
from pooling import pooling
from problems import COMPLETIONS, RATINGS
from ratings import ratings
from scaling import million, mpi
from suites import Settings, fused_pass, nearest, others, ranks, tables


class Echo(io.StringIO):
    """Keeps what is printed, and shows it too."""

    def write(self, text: str) -> int:
        print(text, end="", file=sys.__stdout__, flush=True)
        return super().write(text)


def machine(settings: Settings) -> None:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    version = subprocess.check_output([BIN / "irls", "--version"], text=True).splitlines()[0]
    print(f"The figures are those of {version} with `--seed {settings.seed}`, on", end=" ")
    print(f"{CORES} cores of one {names[0] if names else platform.machine()}.")


# The last four take long, and run only when they are named.
ALL = (
    machine,
    completion,
    threads,
    reliability,
    threshold,
    noisy,
    ranks,
    fused_pass,
    tables,
    filling,
    analysts,
    arrays,
    ratings,
    inverse,
    coils,
    penalised,
    python,
    likelihoods,
    curves,
    others,
    nearest,
    mpi,
    million,
    large_arrays,
    pooling,
)
SUITES = {suite.__name__: suite for suite in ALL}
CASES = [*COMPLETIONS, *RATINGS]


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=[*SUITES, "all"], default=list(SUITES)[:-4])
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--threads", nargs="+", type=int, default=[1])
    parser.add_argument(
        "--repeats", type=int, default=3, help="runs of each; one of over 20 s is not repeated"
    )
    parser.add_argument("--baseline", type=Path, help="another build of the driver to compare with")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--limit", type=float, default=20, help="seconds that cmfrec gets for each 400,000 entries"
    )
    parser.add_argument(
        "--data",
        type=Path,
        help="a folder with NAME-holes.csv and NAME-full.csv, ratings-train.csv and "
        "ratings-test.csv, and more such pairs in tables/, series/ and images/, "
        "arrays in arrays/, and NIST's files in nist/; "
        "without it the tables and the real ratings are left out",
    )
    options = vars(parser.parse_args())
    names, write = options.pop("suites"), options.pop("write")
    with tempfile.TemporaryDirectory() as folder:
        for name in SUITES if "all" in names else names:
            print(f"\n### {name}")
            with contextlib.redirect_stdout(Echo()) as printed:
                SUITES[name](Settings(Path(folder), **options))
            if write:
                write_block(name, printed.getvalue())


if __name__ == "__main__":
    main()
