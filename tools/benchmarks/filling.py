"""Tables, series and photos with no flags, each beside the best of its peers."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import CORES, Run, geometric_mean, irls, peer, print_cells, print_columns
from PIL import Image
from problems import Array, relative_error
from suites import Settings, table_error

PEERS = {
    "tables": ["forest"],
    "series": ["interpolated", "regressed", "KNNImputer", "IterativeImputer"],
    "images": ["biharmonic"],
}


def values_of(path: Path) -> Array:
    """With NaN in the holes."""
    if path.suffix == ".csv":
        return np.asarray(pd.read_csv(path).select_dtypes("number"), float)
    pixels = np.atleast_3d(np.asarray(Image.open(path), float))
    if pixels.shape[2] in (1, 3):
        return pixels
    return np.where(pixels[..., -1:] == 0, np.nan, pixels[..., :-1])


def compare_on(path: Path, kind: str, settings: Settings) -> tuple[Run, Run]:
    """Our run and that of the most accurate peer."""
    threads, given = CORES, values_of(path)
    truth = values_of(path.with_name(f"{path.name.split('-')[0]}-full{path.suffix}"))
    holes, output = np.isnan(given), settings.folder / f"filled{path.suffix}"
    np.save(copy := settings.folder / "given.npy", given)

    def error(found: Array) -> float:
        if kind == "images":
            return relative_error(found[holes], truth[holes])
        return table_error(found, truth, holes)

    def run_peer(name: str) -> Run:
        call = partial(peer, threads, "imputer") if "Imputer" in name else partial(peer, threads)
        run = call(name, path if name == "forest" else copy, result := settings.folder / "x.npy")
        run.error = error(np.load(result))
        return run

    ours = irls(threads, "complete", path, "-o", output, "--seed", settings.seed)
    ours.error = error(values_of(output))
    return ours, min(map(run_peer, PEERS[kind]), key=lambda run: run.error)


def filling(settings: Settings) -> None:
    print_columns("Data", "Error over the peer's", "Worst", "irls: s in all", "Peer: s in all")
    for kind in PEERS:
        paths = sorted((settings.data / kind).glob("*-holes.*")) if settings.data else []
        if not paths:
            continue
        pairs = [compare_on(path, kind, settings) for path in paths]
        ratios = [ours.error / theirs.error for ours, theirs in pairs]
        ranked = sorted(zip(ratios, paths, strict=True), reverse=True)
        worst = [one for one in ranked if one[0] > 1] or ranked[:1]
        seconds = np.sum([(ours.seconds, theirs.seconds) for ours, theirs in pairs], axis=0)
        print_cells(
            f"{len(paths)} {kind}",
            geometric_mean(ratios),
            ", ".join(f"{path.stem.removesuffix('-holes')} {ratio:.2f}" for ratio, path in worst),
            *(f"{total:.3g}" for total in seconds),
        )
