"""Inverse problems: Fourier samples beside PyLops, and with several coils beside SigPy."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import Run, irls, medians, peer, print_columns, print_header, print_row
from problems import Array, relative_error
from suites import Settings

# The head of Shepp and Logan with Toft's contrasts, a column for each ellipse.
LEVELS = [1, -0.8, -0.2, -0.2, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
WIDTHS = [0.69, 0.6624, 0.11, 0.16, 0.21, 0.046, 0.046, 0.046, 0.023, 0.023]
HEIGHTS = [0.92, 0.874, 0.31, 0.41, 0.25, 0.046, 0.046, 0.023, 0.023, 0.046]
CENTRES = [0, -0.0184j, 0.22, -0.22, 0.35j, 0.1j, -0.1j, -0.08 - 0.605j, -0.606j, 0.06 - 0.605j]
DEGREES = [0, 0, -18, 18, 0, 0, 0, 0, 0, 0]
LAMBDAS = [0.002, 0.003, 0.004, 0.006, 0.008]


def phantom(seed: int, side: int) -> tuple[Array, Array]:
    """The head, slightly turned, and its pixels as points of the complex plane."""
    down, across = np.meshgrid(np.linspace(1, -1, side), np.linspace(-1, 1, side), indexing="ij")
    points = (across + 1j * down) * np.exp(1j * np.random.default_rng(seed).uniform(-0.2, 0.2))
    local = (points[..., None] - np.array(CENTRES)) / np.exp(1j * np.radians(DEGREES))
    head: Array = (np.hypot(local.real / WIDTHS, local.imag / HEIGHTS) <= 1) @ np.array(LEVELS)
    return head, points


def write_head(folder: Path, seed: int, side: int, lines: int, preset: str) -> Array:
    """Samples the phantom on radial lines, and returns it."""
    head, _ = phantom(seed, side)
    sampled, steps = np.zeros((side, side), bool), np.arange(1 - side // 2, side // 2)
    for angle in np.pi * np.arange(lines) / lines:
        direction = np.array([np.cos(angle), np.sin(angle)])
        sampled[tuple(np.rint(np.outer(direction / abs(direction).max(), steps)).astype(int))] = (
            True
        )
    np.save(folder / "at.npy", np.argwhere(sampled))
    np.save(folder / "y.npy", np.fft.fft2(head, norm="ortho")[sampled])
    np.save(folder / "truth.npy", head)
    (folder / "config.toml").write_text(
        f'preset = "{preset}"\nfield = "real"\nfit = "exact"\n'
        '[operator]\ntype = "partial-fourier"\n'
        f'rows = {side}\ncols = {side}\nfrequencies = "at.npy"\nmeasurements = "y.npy"\n'
    )
    return head


def write_coils(folder: Path, seed: int, side: int) -> Array:
    """Eight coils on a ring see a phantom with a smooth phase. A sixth of their frequencies, mostly
    low ones, are measured with noise."""
    rng = np.random.default_rng(seed)
    head, points = phantom(seed, side)
    truth: Array = head * np.exp(1j * (points.real + points.imag**2))
    maps = 1 / (points - 1.5 * np.exp(2j * np.pi * np.arange(8) / 8)[:, None, None])
    maps /= np.linalg.norm(maps, axis=0)
    pitch = np.fft.fftfreq(side)
    ranks = rng.random((side, side)) * np.maximum(np.hypot(pitch[:, None], pitch) - 0.04, 0)
    sampled = ranks < np.quantile(ranks, 1 / 6)
    y = np.fft.fft2(maps * truth, norm="ortho")[:, sampled]
    y += 0.01 * rng.standard_normal((*y.shape, 2)) @ [1, 1j]
    for name, array in {"maps": maps, "at": np.argwhere(sampled), "y": y, "truth": truth}.items():
        np.save(folder / f"{name}.npy", array)
    (folder / "config.toml").write_text(
        f'preset = "wavelet"\nshape = [{side}, {side}]\n'
        '[operator]\ntype = "partial-fourier"\naxes = [1, 2]\n'
        'frequencies = "at.npy"\nmeasurements = "y.npy"\n'
        'after = [{ type = "multiply", by = "maps.npy" }]\n'
    )
    return truth


def solve(folder: Path, truth: Array, *flags: Any) -> Run:
    run = irls(1, "run", folder / "config.toml", "-o", folder / "x.npy", *flags)
    run.error = relative_error(np.load(folder / "x.npy"), truth)
    return run


def inverse(settings: Settings) -> None:
    folder = settings.folder
    print_header()
    head = write_head(folder, settings.seed, 256, 22, "total-variation")
    (rough,) = medians(
        settings.repeats, partial(solve, folder, head, "--set", "stop.tolerance=3e-4")
    )
    pylops = peer(1, "split_bregman", folder, 1e-3, 40)
    pylops.error = pylops.result
    print_row("256 × 256 from 22 lines, to 1e-3", rough, "PyLops", pylops)

    print_columns(
        "Preset", "Side", "Lines", "s", "Error", "ms an iteration", "ms an inner step", "MB"
    )
    for preset, side, lines in [
        ("total-variation", 256, 22),
        ("log-variation", 256, 12),
        ("log-variation", 256, 22),
        ("log-variation", 512, 22),
        ("log-variation", 1024, 22),
        ("log-variation", 1024, 88),
    ]:
        head = write_head(folder, settings.seed, side, lines, preset)
        (run,) = medians(settings.repeats if side == 256 else 1, partial(solve, folder, head))
        outer, inner = (
            1e3 * run.seconds / run.result[count] for count in ("iterations", "inner_iterations")
        )
        figures = f"{run.seconds:.3g} | {run.error:.1e} | {outer:.3g} | {inner:.2g}"
        figures += f" | {run.megabytes:.0f}"
        print(f"| `{preset}` | {side} | {lines} | {figures} |", flush=True)


def coils(settings: Settings) -> None:
    """The goal is 2% above the error at which SigPy settles. Each side has its best settings."""
    folder = settings.folder
    print_header()
    truth = write_coils(folder, settings.seed, 256)
    config = (folder / "config.toml").read_text()
    for preset in ("wavelet", "total-variation"):
        # SigPy's total variation is the sum of the absolute differences.
        term = '[[term]]\nregulariser = "entry-lp"\n'
        (folder / "config.toml").write_text(config.replace("wavelet", preset) + term)
        goal, best = peer(1, "tune_sigpy", folder, preset, LAMBDAS).result
        theirs = partial(peer, 1, "tuned_sigpy", folder, preset, best)

        def ours(weight: float, *tolerance: float) -> Run:
            flags = [f"--set=step={{type='splitting', tolerance={t}}}" for t in tolerance]
            return solve(folder, truth, f"--set=fit.lambda={weight}", *flags)

        runs = {(w, t): ours(w, t) for w in LAMBDAS for t in (0.3, 0.03, 0.003)}
        quickest = min(runs, key=lambda key: (max(runs[key].error, goal), runs[key].seconds))
        rough, full, sigpy = medians(
            settings.repeats, partial(ours, *quickest), partial(ours, quickest[0]), theirs
        )
        sigpy.error = sigpy.result
        print_row(f"`{preset}`, to {goal:.3g}", rough, "SigPy", sigpy)
        print_row(f"`{preset}`, default tolerance", full, "SigPy", sigpy)
