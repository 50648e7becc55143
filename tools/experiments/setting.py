"""What the experiments share."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray

Array = NDArray[Any]


class Setting:
    def __init__(self, seed: int, data: Path | None) -> None:
        self.random = np.random.default_rng(seed)
        self.data = data

    def sparse_low_rank(self, shape: tuple[int, int], rank: int, support: int) -> Array:
        """A Gaussian matrix of norm 1 with `support` nonzero rows."""
        left = np.zeros((shape[0], rank))
        rows = self.random.choice(shape[0], support, replace=False)
        left[rows] = self.random.normal(size=(support, rank))
        x = left @ self.random.normal(size=(rank, shape[1]))
        return np.asarray(x / np.linalg.norm(x))

    def gaussian_operator(self, truth: Array, count: int) -> dict[str, Any]:
        matrices = self.random.normal(size=(count, *truth.shape)) / count**0.5
        return {"type": "dense", "matrix": matrices, "measurements": np.tensordot(matrices, truth)}


def relative_error(x: Array, truth: Array) -> float:
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))


def panels(count: int) -> Any:
    """A figure and its axes."""
    return pyplot.subplots(1, count, figsize=(min(4 * count, 11), 3), layout="constrained")


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
