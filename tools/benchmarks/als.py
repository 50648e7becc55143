"""cmfrec's alternating least squares with a falling λ.

Its Python class always starts afresh, so this calls the C function that the class wraps.
"""

import ctypes
import time
from collections.abc import Iterator

import numpy as np
from cmfrec import wrapper_double
from problems import Array, product_at, relative_error

# How many sweeps each λ gets while it halves from 0.1, and how often it halves. The other cases
# start at the final λ.
HALVINGS = {"scarce": (50, 40), "ill": (50, 40), "medium": (5, 10), "large": (5, 10)}
FINAL_LAMBDA = 1e-13


class Als:
    def __init__(self, cells: Array, values: Array, rank: int, threads: int) -> None:
        self.rows, self.cols = np.ascontiguousarray(cells, dtype=np.int32)
        self.values = values
        self.left, self.right = (np.zeros((line.max() + 1, rank)) for line in cells)
        self.threads = threads
        self.fit = ctypes.CDLL(wrapper_double.__file__).fit_collective_explicit_als

    def sweep(self, count: int, ridge: float, restart: bool = False) -> float:
        """Returns the seconds that it took."""

        def at(array: Array) -> ctypes.c_void_p:
            return ctypes.c_void_p(array.ctypes.data)

        real, size = ctypes.c_double, ctypes.c_size_t
        values, mean, scaling = self.values.copy(), np.zeros(1), np.ones(2)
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
            *[False, 3, False, False, False, 100, False, False, False, True],  # Cholesky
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
