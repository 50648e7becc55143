"""Arrays with no flags, beside TensorLy at its best rank, and the cost of large ones."""

import time
from collections.abc import Iterator

import numpy as np
from measure import CORES, geometric_mean, irls, print_cells, print_columns
from problems import Array
from suites import Settings

MOST_CELLS = 400_000


def real_arrays(settings: Settings) -> Iterator[tuple[str, Array]]:
    """With NaN where the truth is not known."""
    from skimage import data
    from tensorly import datasets

    for path in sorted((settings.data / "arrays").glob("*.npz")) if settings.data else []:
        counts = np.asarray(next(iter(np.load(path).values())), float)
        yield path.stem, counts[..., : MOST_CELLS // counts[..., 0].size]
    kinetic = datasets.load_kinetic()
    yield "kinetic", np.where(kinetic.missing_values_position, np.nan, kinetic.tensor)[32:]
    yield "indian pines", np.asarray(datasets.load_indian_pines().tensor, float)[80:, 80:, 1::4]
    yield "IL-2", datasets.load_IL2data().tensor
    yield "serology", datasets.load_covid19_serology().tensor
    yield "faces", data.lfw_subset()[:100]
    yield "coffee", data.coffee()[::3, ::3].astype(float)


def tensorly_fills(given: Array) -> Iterator[Array]:
    """Masked CP and Tucker at each of several ranks."""
    from tensorly import cp_to_tensor, tucker_to_tensor
    from tensorly.decomposition import parafac, tucker

    known = ~np.isnan(given)
    start = np.where(known, given, np.nanmean(given))
    for rank in (2, 4, 8, 16, 32):
        yield cp_to_tensor(parafac(start, rank, mask=known, init="random", random_state=0))
        ranks = [min(rank, length) for length in given.shape]
        yield tucker_to_tensor(tucker(start, ranks, mask=known, n_iter_max=50, random_state=0))


def arrays(settings: Settings) -> None:
    rng, ratios = np.random.default_rng(settings.seed), []
    given_path, output = settings.folder / "given.npy", settings.folder / "filled.npy"
    print_columns("Array", "Holes", "irls: error", "s", "TensorLy: error")
    for number, (name, truth) in enumerate(real_arrays(settings)):
        share = (0.5, 0.8)[number % 2]
        given = np.where(rng.random(truth.shape) < share, np.nan, truth)
        tested = np.isnan(given) & ~np.isnan(truth)
        np.save(given_path, given)
        seconds = irls(1, "complete", given_path, "-o", output).seconds
        ours, *theirs = (
            np.sqrt(np.mean((x - truth)[tested] ** 2))
            for x in (np.load(output), *tensorly_fills(given))
        )
        ratios.append(ours / np.nanmin(theirs))
        print_cells(
            name, f"{share:.0%}", f"{ours:.3g}", f"{seconds:.2g}", f"{np.nanmin(theirs):.3g}"
        )
    print(f"\nThe errors are {geometric_mean(ratios)} of TensorLy's as a geometric mean.")


def large_arrays(settings: Settings) -> None:
    """Smooth waves under noise of 0.1, with 30% of the cells missing."""
    rng = np.random.default_rng(settings.seed)
    given_path, output = settings.folder / "given.npy", settings.folder / "filled.npy"
    print_columns("Cells", "s", "Memory over the array's", "Error")
    for side in (100, 215, 465):
        places, turns = np.arange(side), rng.normal(0, 0.15, (3, 40, 1))
        waves = np.exp(1j * turns * places)
        given = np.lib.format.open_memmap(given_path, "w+", float, (side,) * 3)
        for n in range(side):
            plane = ((waves[1].T * waves[0, :, n]) @ waves[2]).real / np.sqrt(20)
            noisy = plane + 0.1 * rng.standard_normal(plane.shape)
            given[n] = np.where(rng.random(plane.shape) < 0.3, np.nan, noisy)
        given.flush()
        begun = time.perf_counter()
        run = irls(CORES, "complete", given_path, "-o", output)
        misses = (np.load(output, mmap_mode="r")[-1] - noisy)[np.isnan(given[-1])]
        print_cells(
            f"{given.size:,}",
            f"{time.perf_counter() - begun:.1f}",
            f"{1e6 * run.megabytes / given.nbytes:.1f}",
            f"{np.sqrt(np.mean(misses**2)):.3f}",
        )
