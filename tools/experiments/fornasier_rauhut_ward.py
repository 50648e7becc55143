"""Fornasier, Rauhut and Ward, "Low-rank matrix recovery via iteratively reweighted least squares
minimization": the setting of figure 3.6, on our own photo."""

from pathlib import Path
from typing import Any

import irls
import numpy as np
from setting import Setting, panels, print_row, relative_error

RANK, SHARE = 20, 0.3


def photo(setting: Setting) -> Any:
    truth = np.loadtxt(Path(__file__).parents[1] / "examples/camera/camera-full.csv", delimiter=",")
    observed = np.where(setting.random.random(truth.shape) < SHARE, truth, np.nan)
    left, values, right = np.linalg.svd(truth)
    settings = {"stop.max_iterations": 200}
    pictures = {
        "The photo": truth,
        f"Best of rank {RANK}": left[:, :RANK] * values[:RANK] @ right[:RANK],
        f"{SHARE:.0%} of the pixels": np.nan_to_num(observed),
        "IRLS-M": irls.complete(observed, RANK, preset="irls-m", settings=settings).clip(0),
    }
    figure, axes = panels(len(pictures))
    for panel, (title, picture) in zip(axes, pictures.items(), strict=True):
        print_row(title, f"{relative_error(picture, truth):.4f}")
        panel.imshow(picture, cmap="gray", vmin=0, vmax=truth.max())
        panel.set_title(title)
        panel.axis("off")
    return figure
