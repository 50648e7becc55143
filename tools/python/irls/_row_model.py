"""A Gaussian model of rows, which fills the holes of new ones and finds their outliers."""

from collections.abc import Callable

import numpy as np

from ._data import Array

# An outlier is this many standard deviations from what the rest of its row predicts.
LIMIT = 4.0
# A row costs the square of the number of factors.
_MOST_FACTORS = 64
# In units of a column's variance.
_LEAST_NOISE = 1e-10


def _refined(root: Array, loadings: Array, noise: Array) -> tuple[Array, Array]:
    """Expectation-maximisation for the covariance `root @ root.T`."""
    total = np.sum(root**2, axis=1)
    for _ in range(20):
        weighed = loadings / noise[:, None]
        doubt = np.linalg.inv(np.eye(loadings.shape[1]) + loadings.T @ weighed)
        scores = root.T @ weighed @ doubt
        products = root @ scores
        loadings = np.linalg.solve(doubt + scores.T @ scores, products.T).T
        noise = np.maximum(total - np.sum(loadings * products, axis=1), _LEAST_NOISE)
    return loadings, noise


def _factors_of(table: Array) -> tuple[Array, Array]:
    """The loadings and each column's noise variance, for a centred table.

    Factors are added while the table, in units of its noise, has more singular values above the
    edge of Marchenko and Pastur, which noise alone would not pass.
    """
    rows, cols = table.shape
    root = np.asarray(np.linalg.qr(table, "r") if rows > cols else table).T / np.sqrt(rows)
    loadings, noise = root[:, :0], np.maximum(np.sum(root**2, axis=1), _LEAST_NOISE)
    while True:
        units, free_rows = np.sqrt(noise)[:, None], rows - 1 - loadings.shape[1]
        directions, values, _ = np.linalg.svd(root / units, full_matrices=False)
        edge = 1 + np.sqrt(cols / free_rows)
        count = min(int(np.sum(values > edge)), cols - 1, rows // 2, rows - 2, _MOST_FACTORS)
        if count <= loadings.shape[1]:
            return loadings, noise
        start = units * directions[:, :count] * np.sqrt(values[:count] ** 2 - 1)
        loadings, noise = _refined(root, start, noise)


class RowModel:
    """Factor analysis of a filled table, so the units of a column do not matter.

    `is_measured` marks the cells that were not filled, which alone have noise.
    """

    def __init__(self, filled: Array, is_measured: Array) -> None:
        rows = len(filled)
        self._centre, spread = filled.mean(axis=0), filled.std(axis=0)
        self._unit = np.where(spread > 1e-12 * abs(self._centre), spread, abs(self._centre))
        self._unit[self._unit == 0] = 1
        self._is_flag = np.isin(filled, (0, 1)).all(axis=0, where=is_measured)
        self._loadings, noise = _factors_of((filled - self._centre) / self._unit)
        count = self.factor_count = self._loadings.shape[1]
        # A new row's residual has the error of the loadings too.
        spare = np.maximum(is_measured.sum(axis=0) - count - 1, 1)
        self._noise = noise * rows / spare * (1 + (count + 1) / spare)

    def filled(self, table: Array) -> Array:
        """With the expected value in each hole."""
        has_holes = np.isnan(table).any(axis=1)
        if not has_holes.any():
            return table
        table, rows = table.copy(), table[has_holes]
        expected = self._in_blocks(rows, lambda z, known: self._fit(z, known / self._noise)[0])
        table[has_holes] = np.where(np.isnan(rows), self._centre + self._unit * expected, rows)
        return table

    def outliers(self, table: Array) -> Array:
        """A column of zeros and ones has none among those values."""
        is_flag = self._is_flag & np.isin(table, (0, 1))
        return np.asarray(self._in_blocks(table, self._outliers) & ~is_flag)

    def _in_blocks(self, table: Array, work: Callable[[Array, Array], Array]) -> Array:
        step = max(1, 2**21 // (table.shape[1] * (1 + self._loadings.shape[1])))
        parts = []
        for first in range(0, len(table), step):
            z = np.clip((table[first : first + step] - self._centre) / self._unit, -1e100, 1e100)
            parts.append(work(np.nan_to_num(z), ~np.isnan(z)))
        return np.concatenate(parts)

    def _fit(self, z: Array, weights: Array) -> tuple[Array, Array]:
        """The expected rows for these inverse variances, and the precision of their scores."""
        weighed = self._loadings.T * weights[:, None, :]
        precision = weighed @ self._loadings + np.eye(self._loadings.shape[1])
        scores = np.linalg.solve(precision, weighed @ z[:, :, None])[:, :, 0]
        return scores @ self._loadings.T, precision

    def _outliers(self, z: Array, known: Array) -> Array:
        # Reweighting for Student's t, whose scale falls from that of the data to that of the noise.
        residual, epsilon, freedom = z, 2.0, 3
        while epsilon**2 > self._noise.min() / 10:
            scales = freedom * (self._noise + epsilon**2)
            residual = z - self._fit(z, known * (freedom + 1) / (scales + residual**2))[0]
            epsilon *= 0.7
        is_outlier = residual**2 > LIMIT**2 * self._noise
        # Each cell against its prediction from the other sound ones.
        for _ in range(2):
            is_sound = known & ~is_outlier
            fitted, precision = self._fit(z, is_sound / self._noise)
            doubt = np.sum(self._loadings @ np.linalg.inv(precision) * self._loadings, axis=2)
            variance = np.maximum(
                self._noise + np.where(is_sound, -doubt, doubt), 1e-6 * self._noise
            )
            is_outlier = (z - fitted) ** 2 > LIMIT**2 * variance
        return np.asarray(known & is_outlier)
