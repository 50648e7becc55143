#!/usr/bin/env python3
"""Write the data of the synthetic examples, each with its answer in truth.npy."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Files = dict[str, Array]
Random = np.random.Generator


def structured(rng: Random, rows: int, cols: int, rank: int, support: int) -> Array:
    left = np.zeros((rows, rank))
    left[rng.choice(rows, support, replace=False)] = rng.standard_normal((support, rank))
    return left @ rng.standard_normal((rank, cols))


def gaussian_measurements(rng: Random, truth: Array, count: int) -> Files:
    # Single precision halves the file; the measurements are exact for the rounded values.
    maps = (rng.standard_normal((count, *truth.shape)) / np.sqrt(count)).astype(np.float32)
    return {"A": maps, "y": maps.reshape(count, -1) @ truth.ravel(), "truth": truth}


def sparse_low_rank(rng: Random) -> Files:
    return gaussian_measurements(rng, structured(rng, 32, 8, 2, 6), 70)


def girls(rng: Random) -> Files:
    return gaussian_measurements(rng, structured(rng, 24, 6, 1, 4), 80)


def girls2(rng: Random) -> Files:
    files = gaussian_measurements(rng, structured(rng, 24, 6, 1, 4), 120)
    files["y"][rng.choice(120, 4, replace=False)] += 5 * rng.standard_normal(4)
    return files


def robust_pca(rng: Random) -> Files:
    truth = structured(rng, 50, 40, 2, 50)
    observed = truth + (rng.random(truth.shape) < 0.1) * 20 * rng.standard_normal(truth.shape)
    observed[rng.random(truth.shape) < 0.1] = np.nan
    return {"observed": observed, "truth": truth}


def sparse_vector(rng: Random) -> Files:
    return gaussian_measurements(rng, structured(rng, 160, 1, 1, 8).ravel(), 45)


def joint_sparse(rng: Random) -> Files:
    truth = structured(rng, 100, 5, 5, 10)
    matrix = rng.standard_normal((25, 100))
    return {"A": matrix, "Y": matrix @ truth, "truth": truth}


def blind_deconvolution(rng: Random) -> Files:
    signal_basis, kernel_basis = rng.standard_normal((64, 40)), rng.standard_normal((64, 6))
    signal, kernel = structured(rng, 40, 1, 1, 4).ravel(), rng.standard_normal(6)
    spectrum = np.fft.fft(signal_basis @ signal) * np.fft.fft(kernel_basis @ kernel)
    return {"A": signal_basis, "B": kernel_basis, "y": spectrum, "truth": np.outer(signal, kernel)}


def tomography(rng: Random) -> Files:
    letters = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    state = rng.standard_normal(16) + 1j * rng.standard_normal(16)
    truth = np.outer(state, state.conj()) / np.vdot(state, state)
    strings = np.column_stack(np.unravel_index(rng.choice(256, 100, replace=False), (4,) * 4))
    values = [np.trace(reduce(np.kron, letters[string]) @ truth).real for string in strings]
    return {"strings": strings, "y": np.array(values), "truth": truth}


def noisy_entries(rng: Random, truth: Array, seen: Array) -> Files:
    noise = rng.standard_normal(truth.shape)
    noise *= 0.1 * np.linalg.norm(truth[seen]) / np.linalg.norm(noise[seen])
    return {"observed": np.where(seen, truth + noise, np.nan), "truth": truth}


def multi_stage(rng: Random) -> Files:
    return noisy_entries(rng, structured(rng, 40, 30, 2, 40), rng.random((40, 30)) < 0.5)


def nuclear_norm(rng: Random) -> Files:
    return multi_stage(rng)


def correlation(rng: Random) -> Files:
    factor = rng.standard_normal((70, 3))
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    return noisy_entries(rng, factor @ factor.T, np.triu(rng.random((70, 70)) < 0.4, 1))


def covariance(rng: Random) -> Files:
    factor = rng.standard_normal((70, 3))
    return noisy_entries(rng, factor @ factor.T, np.triu(rng.random((70, 70)) < 0.4))


def sparse_phase_retrieval(rng: Random) -> Files:
    truth = np.zeros(40)
    truth[[3, 17]] = 0.8, -0.6
    probes = rng.standard_normal((40, 40))
    intensities = (probes @ truth) ** 2
    intensities[[5, 20, 31]] += 3.0, -1.0, 2.0
    return {"A": probes, "y": intensities, "truth": truth}


def shapes(side: int) -> Array:
    """A disc, a ring and a bar."""
    down, across = np.meshgrid(np.linspace(-1, 1, side), np.linspace(-1, 1, side), indexing="ij")
    ring = abs(np.hypot(down - 0.25, across - 0.3) - 0.3) < 0.1
    bar = (abs(down + 0.45) < 0.12) & (abs(across + 0.1) < 0.5)
    return np.asarray(0.3 * (np.hypot(down, across) < 0.9) + 0.7 * ring + 0.4 * bar)


def noisy_regression(rng: Random, truth: Array) -> Files:
    maps = rng.standard_normal((60, len(truth))).astype(np.float32)
    return {"A": maps, "y": maps @ truth + 0.2 * rng.standard_normal(60), "truth": truth}


def lasso(rng: Random) -> Files:
    return noisy_regression(rng, 2 * structured(rng, 120, 1, 1, 6).ravel())


def group_lasso(rng: Random) -> Files:
    return noisy_regression(rng, structured(rng, 20, 6, 6, 2).ravel())


def total_variation(rng: Random) -> Files:
    truth, bell = shapes(64), np.exp(-(np.arange(-4, 5) ** 2) / 6)
    bell /= bell.sum()
    blurred = truth
    for axis in (0, 1):
        blurred = np.apply_along_axis(np.convolve, axis, blurred, bell, "same")
    noisy = blurred + 0.01 * rng.standard_normal(truth.shape)
    return {"kernel": np.outer(bell, bell), "y": noisy.astype(np.float32), "truth": truth}


def stack(rng: Random) -> Files:
    """A shell and a ball, blurred most along the first axis as under a microscope."""
    depth, down, across = np.ogrid[-12:12, -20:20, -20:20]
    shell = abs(np.sqrt(depth**2 + (down + 4) ** 2 + (across + 6) ** 2) - 8) < 1.6
    ball = (depth - 2) ** 2 + (down - 10) ** 2 + (across - 10) ** 2 < 30
    truth = (shell + 0.6 * ball).astype(np.float32)
    bells = [np.exp(-(np.arange(-5, 6) ** 2) / (2 * width**2)) for width in (2, 1.2, 1.2)]
    blurred = truth
    for axis, bell in enumerate(bells):
        blurred = np.apply_along_axis(np.convolve, axis, blurred, bell / bell.sum(), "same")
    kernel = reduce(np.multiply.outer, bells)
    noisy = blurred + 0.02 * rng.standard_normal(truth.shape)
    return {"kernel": kernel / kernel.sum(), "y": noisy.astype(np.float32), "truth": truth}


def tucker(rng: Random) -> Files:
    truth = rng.standard_normal((3, 3, 3))
    for length in (20, 24, 16):
        truth = np.tensordot(truth, rng.standard_normal((3, length)), (0, 0))
    return {"observed": np.where(rng.random(truth.shape) < 0.2, truth, np.nan), "truth": truth}


def cube(rng: Random) -> Files:
    """Three materials with a spectrum each, under noise, dead columns and scattered holes."""
    down, across = np.linspace(-1, 1, 40)[:, None], np.linspace(-1, 1, 40)
    disc = np.hypot(down + 0.2, across - 0.3) < 0.5
    maps = np.broadcast_arrays(disc, 1 + np.sin(5 * down + 3 * across**2), across < down / 2 - 0.4)
    spectra = np.exp(-((np.linspace(0, 1, 24) - np.c_[[0.3, 0.5, 0.8]]) ** 2) / 0.15)
    truth = np.einsum("rij,rk->ijk", np.array(maps, float), spectra).astype(np.float32)
    hole = (rng.random(truth.shape) < 0.7) | (rng.random((40, 24)) < 0.15)
    noisy = truth + 0.03 * rng.standard_normal(truth.shape)
    return {"observed": np.where(hole, np.nan, noisy).astype(np.float32), "truth": truth}


def video(rng: Random) -> Files:
    """A ball that flies across a scene whose light changes. The truth is the scene alone."""
    frame, down, across = np.ogrid[:30, :32, :32]
    truth = ((0.2 + 0.6 * shapes(32)) * (1 + 0.1 * np.sin(frame / 3))).astype(np.float32)
    ball = np.hypot(down - 6 - 0.08 * (frame - 15) ** 2, across - frame - 1) < 4
    observed = np.where(ball, 1, truth) + 0.005 * rng.standard_normal(truth.shape)
    return {"observed": observed.astype(np.float32), "truth": truth}


def log_variation(rng: Random) -> Files:
    truth, pitch = shapes(64), np.fft.fftfreq(64)
    at = np.argwhere(rng.random(truth.shape) * np.hypot(pitch[:, None], pitch) < 0.03)
    y = np.fft.fft2(truth, norm="ortho")[tuple(at.T)]
    return {"frequencies": at.astype(np.int16), "y": y, "truth": truth}


def trend_filter(rng: Random) -> Files:
    truth = np.interp(np.arange(400), [0, 90, 170, 300, 399], [0, 3, 1, 1.5, 4])
    return {"observed": truth + 0.3 * rng.standard_normal(400), "truth": truth}


def hankel(rng: Random) -> Files:
    time = np.arange(300)
    truth = np.cos(0.11 * time) + 0.6 * np.exp(-time / 200) * np.sin(0.47 * time)
    return {"observed": np.where(rng.random(300) < 0.2, truth, np.nan), "truth": truth}


def wavelet(rng: Random) -> Files:
    time = np.linspace(0, 1, 1024)
    truth = np.sqrt(time * (1 - time)) * np.sin(2.1 * np.pi / (time + 0.05))
    return {"observed": truth + 0.06 * rng.standard_normal(1024), "truth": truth}


def elastic_net(rng: Random) -> Files:
    """Each column has two near copies, and the truth treats the three alike."""
    truth = np.repeat(2 * structured(rng, 40, 1, 1, 3).ravel(), 3)
    maps = np.repeat(rng.standard_normal((60, 40)), 3, axis=1) + 0.02 * rng.standard_normal(
        (60, 120)
    )
    maps = maps.astype(np.float32)
    return {"A": maps, "y": maps @ truth + 0.2 * rng.standard_normal(60), "truth": truth}


def baseline(rng: Random) -> Files:
    place = np.arange(1000)
    truth = 4 + 3 * np.exp(-place / 400) + np.sin(place / 170)
    centres, widths = rng.uniform(50, 950, (8, 1)), rng.uniform(4, 12, (8, 1))
    peaks = rng.uniform(1, 6, 8) @ np.exp(-(((place - centres) / widths) ** 2) / 2)
    return {"observed": truth + peaks + 0.05 * rng.standard_normal(1000), "truth": truth}


def as_root(factor: Array) -> Array:
    """The same product with its adjoint, from orthogonal columns with positive largest entries."""
    left, values, _ = np.linalg.svd(factor, full_matrices=False)
    largest = left[abs(left).argmax(axis=0), np.arange(len(values))]
    return np.asarray(left * values * abs(largest) / largest).squeeze()


def phase_lift(rng: Random) -> Files:
    probes = (rng.standard_normal((130, 32, 2)) @ [1, 1j]).astype(np.complex64)
    truth = as_root(rng.standard_normal((32, 1, 2)) @ [1, 1j])
    return {"A": probes, "y": abs(probes.conj() @ truth) ** 2, "truth": truth}


def positions(rng: Random) -> Files:
    turns = np.linspace(1, 12, 60)
    points = np.column_stack([turns * np.cos(turns), turns * np.sin(turns)])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    known = np.triu(rng.random(distances.shape) < 0.25, 1)
    return {
        "distances": np.where(known, distances, np.nan),
        "truth": as_root(points - points.mean(axis=0)),
    }


EXAMPLES: list[Callable[[Random], Files]] = [
    sparse_low_rank,
    girls,
    girls2,
    robust_pca,
    sparse_vector,
    joint_sparse,
    blind_deconvolution,
    tomography,
    multi_stage,
    nuclear_norm,
    correlation,
    covariance,
    sparse_phase_retrieval,
    lasso,
    group_lasso,
    total_variation,
    stack,
    tucker,
    cube,
    video,
    log_variation,
    trend_filter,
    hankel,
    wavelet,
    elastic_net,
    baseline,
    phase_lift,
    positions,
]

if __name__ == "__main__":
    for example in EXAMPLES:
        folder = Path(__file__).parent / example.__name__.replace("_", "-")
        folder.mkdir(exist_ok=True)
        for name, array in example(np.random.default_rng(1)).items():
            np.save(folder / f"{name}.npy", array)
