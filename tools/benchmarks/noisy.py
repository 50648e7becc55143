"""Noisy problems: completion beside cmfrec and least squares, and the cost of choosing lambda."""

import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import problems
import scipy.io
import scipy.ndimage
import scipy.sparse
from completion import quickest_blas
from measure import Run, irls, medians, peer, print_cells, print_columns
from problems import Array, Completion, relative_error
from suites import Settings, complete_at_rank

COMPLETIONS = {
    "thin": Completion(10_000, 10, 3, 2, noise=0.1),
    "loud": Completion(10_000, 5, 10, 1, noise=0.5),
    "graded": Completion(10_000, 10, 5, 10, noise=0.01),
}


def noisy_completion(settings: Settings) -> None:
    variables = quickest_blas(settings)
    columns = ["Case", "Rank, oversampling, noise", "irls: s", "error", "With no rank: s", "error"]
    print_columns(*columns, "cmfrec: s", "error")
    path = settings.folder / "problem.npz"
    for name, case in COMPLETIONS.items():
        problems.write_completion(case, settings.seed, settings.folder)
        tuning = peer(1, "tune_als", path, variables=variables).result
        told, untold, als = medians(
            settings.repeats,
            partial(complete_at_rank, settings.folder, case.rank, 1),
            partial(complete_at_rank, settings.folder, None, 1),
            partial(peer, 1, "tuned_als", path, tuning, variables=variables),
        )
        best = tuning["least_squares"]
        als.error = als.result
        print_cells(
            name,
            f"{case.rank}, {case.oversampling}, {case.noise}",
            *(f"{run.seconds:.3g} | {run.error / best:.3f}" for run in (told, untold, als)),
        )


def solve(settings: Settings, config: str) -> Run:
    (settings.folder / "config.toml").write_text(config)
    return irls(1, "run", settings.folder / "config.toml", "-o", settings.folder / "x.npy")


def weights(settings: Settings) -> None:
    case, folder = dataclasses.replace(COMPLETIONS["thin"], oversampling=6), settings.folder
    problems.write_completion(case, settings.seed, folder)
    rng = np.random.default_rng(settings.seed)
    data = scipy.io.mmread(folder / "observed.mtx")
    sigma = data.copy()
    sigma.data = case.noise * rng.choice([1.0, 5.0], data.nnz, p=[0.7, 0.3])
    data.data += np.sqrt(sigma.data**2 - case.noise**2) * rng.standard_normal(data.nnz)
    for name, matrix in {"uneven.mtx": data, "sigma.mtx": sigma}.items():
        scipy.io.mmwrite(folder / name, matrix, symmetry="general")
    command = ["complete", folder / "uneven.mtx", "--rank", case.rank]
    plain, weighted = medians(
        settings.repeats,
        partial(irls, 1, *command),
        partial(irls, 1, *command, "--set", "fit=exact", "--set", f"fit.sigma={folder}/sigma.mtx"),
    )
    print(f"\nWith a weight for each entry, a completion takes {weighted.seconds:.2g} s", end=" ")
    print(f"against {plain.seconds:.2g} s without.")


def projections(side: int, angles: int) -> Any:
    """The matrix of parallel rays through an image whose rows follow each other."""
    down, across = np.mgrid[:side, :side].reshape(2, -1) - (side - 1) / 2
    parts = []
    for angle in np.linspace(0, np.pi, angles, endpoint=False):
        ray, share = np.divmod(across * np.cos(angle) + down * np.sin(angle) + side, 1)
        cells = np.r_[ray, ray + 1].astype(int), np.tile(np.arange(side * side), 2)
        parts.append(scipy.sparse.csr_array((np.r_[1 - share, share], cells)))
    matrix = scipy.sparse.vstack(parts, format="csr")
    return matrix[np.diff(matrix.indptr) > 0]


def restorations(settings: Settings) -> Iterator[tuple[str, Array, str]]:
    """Writes each problem's files, and gives its name, its truth and its operator."""
    rng, folder = np.random.default_rng(settings.seed), settings.folder
    photo = np.loadtxt(problems.PHOTO, delimiter=",") / 255
    kernel = scipy.ndimage.gaussian_filter(np.pad([[1.0]], 8), 2)
    blurred = scipy.ndimage.convolve(photo, kernel, mode="wrap")
    np.save(folder / "kernel.npy", kernel)
    np.save(folder / "y.npy", blurred + 0.01 * rng.standard_normal(photo.shape))
    yield (
        "Deblurring at 256 × 256",
        photo,
        'type = "convolution", kernel = "kernel.npy", boundary = "periodic"',
    )

    small = photo.reshape(64, 4, 64, 4).mean(axis=(1, 3))
    matrix = projections(64, 30)
    rays = matrix @ small.ravel()
    scipy.sparse.save_npz(folder / "A.npz", matrix)
    np.save(folder / "y.npy", rays + 0.02 * rays.std() * rng.standard_normal(rays.size))
    yield "CT at 64 × 64, from 30 angles", small, 'type = "sparse", matrix = "A.npz", cols = 64'


def chosen_lambda(settings: Settings) -> None:
    print_columns("Total variation", "With no λ: s", "With λ: s", "dB below the best of five λ")
    for name, truth, operator in restorations(settings):
        config = (
            f'preset = "total-variation"\noperator = {{ {operator}, measurements = "y.npy" }}\n'
        )
        chosen = solve(settings, config).result["lambda"]
        errors = []
        for factor in (1, 0.25, 0.5, 2, 4):
            solve(settings, f"{config}fit.lambda = {factor * chosen}")
            errors.append(relative_error(np.load(settings.folder / "x.npy"), truth))
        free, told = medians(
            settings.repeats,
            partial(solve, settings, config),
            partial(solve, settings, f"{config}fit.lambda = {chosen}"),
        )
        loss = 20 * np.log10(errors[0] / min(errors))
        print_cells(name, f"{free.seconds:.3g}", f"{told.seconds:.3g}", f"{loss:.2f}")


def noisy(settings: Settings) -> None:
    noisy_completion(settings)
    weights(settings)
    chosen_lambda(settings)
