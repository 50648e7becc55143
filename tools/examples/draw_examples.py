#!/usr/bin/env python3
"""Solve the examples of docs/gallery.md, and draw each one's input and result: DRIVER"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray

HERE = Path(__file__).parent
NAMES = [
    "lasso",
    "group-lasso",
    "total-variation",
    "log-variation",
    "trend-filter",
    "hankel",
    "wavelet",
    "elastic-net",
    "baseline",
]


def what_is_given(folder: Path) -> tuple[str, NDArray[Any]]:
    if (folder / "observed.npy").exists():
        return "Measured", np.load(folder / "observed.npy")
    y = np.load(folder / "y.npy")
    if (folder / "A.npy").exists():
        return "Least squares", np.linalg.pinv(np.load(folder / "A.npy")) @ y
    if not (folder / "frequencies.npy").exists():
        return "Measured", y
    spectrum = np.zeros(np.load(folder / "truth.npy").shape, complex)
    spectrum[tuple(np.load(folder / "frequencies.npy").T)] = y
    return "Zeros for the other coefficients", np.fft.ifft2(spectrum, norm="ortho").real


def draw(name: str, result: NDArray[Any]) -> None:
    figure, panels = pyplot.subplots(1, 2, figsize=(7, 2.6), sharey=True, layout="constrained")
    for panel, (title, values) in zip(
        panels, [what_is_given(HERE / name), (name, result)], strict=True
    ):
        panel.set_title(title, size=10)
        if values.ndim == 2:
            panel.imshow(values, cmap="gray", vmin=0, vmax=1)
            panel.axis("off")
        else:
            panel.plot(np.load(HERE / name / "truth.npy"), color="0.75", label="truth")
            panel.plot(values, ".", markersize=2.5)
    if result.ndim == 1:
        panels[1].legend(frameon=False)
    figure.savefig(HERE.parent.parent / "docs" / "figures" / f"{name}.png", dpi=90)


def draw_positions(driver: str, output: str) -> None:
    subprocess.run([driver, "run", HERE / "positions" / "config.toml", "-o", output], check=True)
    figure, panels = pyplot.subplots(1, 2, figsize=(7, 2.6), layout="constrained")
    panels[0].imshow(np.load(HERE / "positions" / "distances.npy"))
    panels[1].plot(*np.load(output).T, ".-", linewidth=0.5)
    panels[1].set_aspect("equal")
    for panel, title in zip(panels, ["Known distances", "positions"], strict=True):
        panel.set_title(title, size=10)
    figure.savefig(HERE.parent.parent / "docs" / "figures" / "positions.png", dpi=90)


def draw_stack(driver: str, output: str) -> None:
    subprocess.run([driver, "run", HERE / "stack" / "config.toml", "-o", output], check=True)
    figure, panels = pyplot.subplots(
        2, 2, figsize=(4.6, 4), height_ratios=[40, 24], layout="constrained"
    )
    stacks = {"Measured": np.load(HERE / "stack" / "y.npy"), "total-variation": np.load(output)}
    for column, (title, values) in zip(panels.T, stacks.items(), strict=True):
        column[0].set_title(title, size=10)
        for panel, cut in zip(column, [values[13], values[:, 16]], strict=True):
            panel.imshow(cut, cmap="gray", vmin=0, vmax=1)
            panel.set(xticks=[], yticks=[])
    for panel, label in zip(panels[:, 0], ["One slice", "From the side"], strict=True):
        panel.set_ylabel(label)
    figure.savefig(HERE.parent.parent / "docs" / "figures" / "stack.png", dpi=90)


def draw_arrays(driver: str, output: str) -> None:
    subprocess.run([driver, "complete", HERE / "cube" / "observed.npy", "-o", output], check=True)
    band = np.load(HERE / "cube" / "observed.npy")[..., 12]
    cube = {"One band": band, "Filled": np.load(output)[..., 12]}
    subprocess.run([driver, "run", HERE / "video" / "config.toml", "-o", output], check=True)
    frame, scene = np.load(HERE / "video" / "observed.npy")[8], np.load(output)[8]
    video = {"One frame": frame, "Background": scene, "What moves": frame - scene}
    for name, pictures, white in [("cube", cube, 3), ("video", video, 1)]:
        figure, panels = pyplot.subplots(1, len(pictures), figsize=(6, 2.4), layout="constrained")
        for panel, (title, values) in zip(panels, pictures.items(), strict=True):
            panel.imshow(values, cmap="viridis" if name == "cube" else "gray", vmin=0, vmax=white)
            panel.set_title(title, size=10)
            panel.axis("off")
        figure.savefig(HERE.parent.parent / "docs" / "figures" / f"{name}.png", dpi=90)


def draw_photo(driver: str, output: str) -> None:
    path = HERE / "camera" / "camera-holes.csv"
    subprocess.run([driver, "complete", path, "-o", output], check=True)
    figure, panels = pyplot.subplots(1, 2, figsize=(6, 3), layout="constrained")
    for panel, values in zip(
        panels, [np.genfromtxt(path, delimiter=","), np.load(output)], strict=True
    ):
        panel.imshow(np.nan_to_num(values), cmap="gray", vmin=0, vmax=255)
        panel.axis("off")
    figure.savefig(HERE.parent.parent / "docs" / "figures" / "photo.png", dpi=90)


if __name__ == "__main__":
    with tempfile.NamedTemporaryFile(suffix=".npy") as output:
        draw_photo(sys.argv[1], output.name)
        draw_positions(sys.argv[1], output.name)
        draw_stack(sys.argv[1], output.name)
        draw_arrays(sys.argv[1], output.name)
        for example in NAMES:
            subprocess.run(
                [sys.argv[1], "run", HERE / example / "config.toml", "-o", output.name], check=True
            )
            draw(example, np.load(output.name))
