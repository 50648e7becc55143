"""cmfrec's alternating least squares with a falling λ.

Its Python class always starts afresh, so this calls the C function that the class wraps.
"""

import ctypes
import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from cmfrec import wrapper_double, wrapper_float
from problems import Array, product_at, relative_error

# How many sweeps each λ gets while it halves from 0.1, and how often it halves. The other cases
# start at the final λ.
HALVINGS = {"scarce": (50, 40), "ill": (50, 40), "medium": (5, 10), "large": (5, 10)}
FINAL_LAMBDA = 1e-13


class Als:
    def __init__(
        self, cells: Array, values: Array, rank: int, threads: int, by_cg: bool = False
    ) -> None:
        """It works in the precision of `values`."""
        self.rows, self.cols = np.ascontiguousarray(cells, dtype=np.int32)
        self.values = values
        self.left, self.right = (np.zeros((line.max() + 1, rank), values.dtype) for line in cells)
        self.threads, self.by_cg = threads, by_cg
        library = wrapper_float if values.dtype == np.float32 else wrapper_double
        self.fit = ctypes.CDLL(library.__file__).fit_collective_explicit_als

    def sweep(self, count: int, ridge: float, restart: bool = False) -> float:
        """Returns the seconds that it took."""

        def at(array: Array) -> ctypes.c_void_p:
            return ctypes.c_void_p(array.ctypes.data)

        values, size = self.values.copy(), ctypes.c_size_t
        real = ctypes.c_float if values.dtype == np.float32 else ctypes.c_double
        mean, scaling = np.zeros(1, values.dtype), np.ones(2, values.dtype)
        no_side_data = [None, 0, 0] * 2 + [None, None, None, size(0)] * 2 + [False] * 3 + [0] * 3
        arguments = [
            *[None, None, at(self.left), at(self.right), None, None, None, None],
            *[False, restart, 1, at(mean), None, None],
            *[len(self.left), len(self.right), self.left.shape[1]],
            *[at(self.rows), at(self.cols), at(values), size(values.size), None, None],
            *[False, False, False, real(ridge), None, real(0), None],  # no biases or centring
            *[True, False, False, at(scaling), at(scaling[1:])],  # λ scales with a line's count
            *no_side_data,
            *[real(1)] * 4,
            *[count, self.threads, False, False],
            *[self.by_cg, 3, False, False, False, 100, False, False, False, True],
            *[None] * 9,
        ]
        start = time.perf_counter()
        if self.fit(*arguments) != 0:
            raise RuntimeError("cmfrec failed")
        return time.perf_counter() - start


def schedule(case: str) -> Iterator[tuple[int, float]]:
    sweeps, halvings = HALVINGS.get(case, (0, 0))
    yield from ((sweeps, 0.1 / 2**n) for n in range(halvings))
    while True:
        yield (10 if case in ("scarce", "ill") else 2), FINAL_LAMBDA


def time_to_accuracy(
    case: str, problem: dict[str, Array], rank: int, threads: int, limit: float
) -> tuple[float, dict[str, float]]:
    """Seconds until the error on unseen entries is 1e-9, or until `limit`, with that error and
    what a half-sweep costs.

    The sorting of the entries, which every call repeats, is counted once.
    """
    scale = np.sqrt(np.mean(problem["seen"] ** 2))
    als = Als(problem["seen_cells"], problem["seen"] / scale, rank, threads)
    seconds = als.sweep(0, 0.1, restart=True)
    setup = min(als.sweep(0, 0.1) for _ in range(2))
    error, half_sweeps = 1.0, 0
    for count, ridge in schedule(case):
        seconds += als.sweep(count, ridge) - setup
        half_sweeps += 2 * count
        found = scale * product_at(als.left, als.right, problem["unseen_cells"])
        error = relative_error(found, problem["unseen"])
        if not error > 1e-9 or seconds > limit:
            break
    cost = 1e9 * (seconds - setup) / half_sweeps / als.values.size
    return seconds, {"error": error, "half_sweeps": half_sweeps, "nanoseconds": cost}


def noisy_sweeps(
    problem: dict[str, Array], by_cg: bool, ridges: list[float]
) -> Iterator[tuple[float, float]]:
    """The seconds so far and the error, after a sweep in single precision at each λ."""
    scale = np.sqrt(np.mean(problem["seen"] ** 2))
    values = (problem["seen"] / scale).astype(np.float32)
    als = Als(problem["seen_cells"], values, problem["left"].shape[1], 1, by_cg)
    seconds = als.sweep(0, 0.1, restart=True)
    setup = min(als.sweep(0, 0.1) for _ in range(2))
    for ridge in ridges:
        seconds += als.sweep(1, ridge) - setup
        found = scale * product_at(als.left, als.right, problem["unseen_cells"])
        yield seconds, relative_error(found, problem["unseen"])


def tuned_for_noise(problem: dict[str, Array]) -> dict[str, Any]:
    """The error of least squares from the truth, and the quickest settings within 5% of it."""
    als = Als(problem["seen_cells"], problem["seen"], problem["left"].shape[1], 1)
    als.left[:], als.right[:] = problem["left"], problem["right"]
    als.sweep(15, FINAL_LAMBDA)
    best = relative_error(
        product_at(als.left, als.right, problem["unseen_cells"]), problem["unseen"]
    )
    least, settings = np.inf, {}
    for by_cg, first, factor in itertools.product(
        (True, False), (0.3, 0.1, 0.03), (0.8, 0.65, 0.5)
    ):
        ridges = [first * factor**n for n in range(60)]
        for n, (seconds, error) in enumerate(noisy_sweeps(problem, by_cg, ridges)):
            if error <= 1.05 * best and seconds < least:
                least, settings = seconds, {"by_cg": by_cg, "ridges": ridges[: n + 1]}
            if seconds >= least:
                break
    return {"least_squares": best, **settings}
